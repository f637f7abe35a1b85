// Replies that get through, and errors that say what to do.
import { once } from "node:events";
import { createServer, request } from "node:http";
import { admin, expect, test } from "../support/fixtures.js";
import { streamedText, userMessage } from "../support/natter.js";
import { filePart, pixel, saveAs, scanned } from "../support/office.js";
import { Provider } from "../support/provider.js";

const refuse = (status, error, headers) => (call) => call.answer(status, { error }, undefined, headers);

test.describe("each kind of error shows in the page", () => {
  test.use({ env: { NATTER_PROVIDER_TIMEOUT: "3" } });
  for (const [kind, script, calls, advice] of [
    ["auth", refuse(401, { message: "Bad key" }), 1, "An admin must replace it"],
    ["quota", refuse(429, { type: "insufficient_quota" }, { "retry-after": "0" }), 1, "Top it up"],
    ["rate_limit", refuse(429, { code: "rate_limit_exceeded" }, { "retry-after-ms": "10" }), 4, "Wait a moment"],
    ["overloaded", refuse(503, { message: "Busy" }), 4, "pick another model"],
    ["context_length", refuse(400, { code: "context_length_exceeded" }), 1, "Shorten your message"],
    ["content_filter", refuse(400, { code: "content_filter" }), 1, "Try rewording"],
    ["timeout", () => {}, 2, "stopped answering"],
    ["network", (call) => call.response.destroy(), 4, "broke off"],
    ["invalid", refuse(400, { message: "Unsupported value: 'temperature'" }), 1, "Chat settings"],
  ]) {
    test(`${kind}, after ${calls} of the provider's`, async ({ tab, natter, provider }) => {
      provider.script = script;
      await tab.send("hello");
      await expect(tab.reply.getByRole("alert")).toContainText(advice);
      expect([(await natter.chat(tab.chatId)).messages[1].metadata.error.kind, provider.calls.length]).toEqual([kind, calls]);
      (await provider.next(() => tab.button("Retry").click())).say("Now.").finish();
      await expect(tab.messages).toHaveText(["hello", "Now."]);
    });
  }
});

test("a retry waits as long as it is told to, shows on every device, and can be stopped", { tag: "@both" }, async ({ tab, provider }) => {
  const first = await provider.next(() => tab.send("hello"));
  const second = await provider.next(() => refuse(429, {}, { "retry-after": "2" })(first));
  expect(second.at - first.at).toBeGreaterThanOrEqual(2000);
  await expect(tab.reply).toContainText("Trying again now (1 of 3)");
  second.say("Through");
  await expect(tab.reply).toHaveText("Through");
  second.finish();
  await tab.expectStatus("done");

  provider.script = refuse(429, {}, { "retry-after": "50" });
  await tab.send("again");
  await expect(tab.reply).toContainText(/The provider is limiting requests. Trying again in [3-5]\d s \(1 of 3\)/);
  await tab.reload();
  await expect(tab.reply).toContainText(/Trying again in [1-4]\d s/);
  await tab.button("Stop").click();
  await tab.expectStatus("stopped");
  await expect(tab.reply).not.toContainText("Trying");

  provider.script = refuse(429, {}, { "retry-after": "3600" });
  await tab.button("Continue").click();
  await expect(tab.reply.getByRole("alert")).toContainText("a wait of 60 minutes");
  expect(provider.calls).toHaveLength(4);
});

test.describe("the fallback model", () => {
  test.use({ env: { NATTER_FALLBACK_MODEL: "mock-large" } });
  const models = (provider) => provider.calls.splice(0).map((call) => call.body.model);

  test("answers for one that is overloaded, says so, and leaves the chat with its own", { tag: "@both" }, async ({ tab, natter, provider }) => {
    provider.script = (call) => (call.body.model === "mock" ? refuse(529, {})(call) : call.say("Standing in.").finish());
    await tab.ask("hello");
    await tab.reload();
    await expect(tab.reply).toContainText("mock was not available, so this went to mock-large.");
    await expect(tab.replyText).toHaveText("Standing in.");
    expect((await natter.chat(tab.chatId)).messages[1].metadata.model).toBe("openai/mock-large");
    expect(models(provider)).toEqual(["mock", "mock", "mock-large"]);

    provider.script = (call) => call.say("Back.").finish();
    await tab.ask("again");
    await expect(tab.reply).toHaveText("Back.");
    expect(models(provider)).toEqual(["mock"]);
  });

  test("is not asked after a bad key or in mid-reply, and has no fallback itself", async ({ natter, provider }) => {
    for (const [script, asked] of [
      [refuse(401, {}), ["mock"]],
      [(call) => call.say("half").event({ error: { code: 503 } }), ["mock"]],
      [refuse(503, {}, { "retry-after": "0" }), ["mock", "mock", ...Array(4).fill("mock-large")]],
    ]) {
      provider.script = script;
      expect((await natter.ask("c", "hello")).at(-1).type).toBe("error");
      expect(models(provider)).toEqual(asked);
    }
  });
});

test("an outage moves a reply to another provider's protocol", async ({ fresh, provider }) => {
  const down = await new Provider().start();
  down.stop();
  Object.assign(fresh.env, { ANTHROPIC_BASE_URL: down.url, OPENAI_BASE_URL: provider.url, NATTER_DEFAULT_MODEL: "anthropic/claude", NATTER_FALLBACK_MODEL: "mock" });
  fresh.token = fresh.addUser(admin);
  expect(streamedText(await (await fresh.start()).ask("c", "hello"))).toBe("You said: hello");
});

test("text before a lone </think> moves into the reasoning, and only the answer goes back", { tag: "@both" }, async ({ tab, provider }) => {
  const call = await provider.next(() => tab.send("6 * 7?"));
  call.say("Six times seven.");
  await expect(tab.replyText).toHaveText("Six times seven.");
  call.say("</th", "ink>", "42");
  for (const after of [() => call.finish(), () => tab.reload(), () => tab.ask("Sure?")]) {
    await expect(tab.replyText).toHaveText("42");
    await expect(tab.reply.locator(".reasoning .markdown")).toHaveText("Six times seven.");
    await expect(tab.reply).not.toContainText("think>");
    await after();
  }
  expect(provider.calls[1].body.messages[1]).toEqual({ role: "assistant", content: "42" });
});

const long = (turn) => `turn${turn} ${"word ".repeat(150)}`;
const size = (call) => call.body.messages.map((message) => message.content).join(" ").split(" ").length;

for (const [says, error] of [["its size", { message: "This model's maximum context length is 1000 tokens" }], ["nothing more", { code: "context_length_exceeded" }]]) {
  test(`an overflow that says ${says} is trimmed, and the next turns start from the same summary`, { tag: "@both" }, async ({ natter, provider }) => {
    provider.title = "THE SUMMARY";
    provider.script = (call) => (size(call) > 1000 ? refuse(400, error)(call) : call.say("ok").finish("stop", { prompt_tokens: size(call), completion_tokens: 1 }));
    for (let turn = 0; turn < 20; turn++) expect(streamedText(await natter.ask("c", long(turn)))).toBe("ok");
    expect(provider.calls).toHaveLength(21);
    const starts = provider.calls.slice(7).map((call) => call.body.messages[0].content);
    expect(starts.filter((start) => !start.includes("THE SUMMARY"))).toEqual([]);
    expect(new Set(starts).size).toBeLessThanOrEqual(starts.length / 2);
    // Each turn is in a summary or in the request, and each summary builds on the one before.
    const asked = provider.background.map((body) => body.messages[0].content).filter((text) => text.includes("Sum up"));
    const all = [...asked, JSON.stringify(provider.calls.at(-1).body)].join();
    expect(Array.from({ length: 20 }, (_, turn) => `turn${turn} `).filter((turn) => !all.includes(turn))).toEqual([]);
    expect(asked.at(-1)).toContain("THE SUMMARY");
    expect((await natter.chat("c")).messages).toHaveLength(40);
  });
}

test("the page shows where the summary starts, says when there is none, and forgets it with a deleted message", async ({ tab, natter, provider }) => {
  await natter.fn("save_model", { model: "mock", settings: { context: 800 } }, await natter.cookie(admin));
  provider.script = (call) => call.say("ok").finish("stop", null);
  provider.title = "<b>Words</b> were said.";
  for (const turn of [0, 1, 2, 3]) await tab.ask(long(turn));
  await expect(tab.page.locator(".cut + article")).toContainText("turn3");
  await tab.button("Read the summary").click();
  await expect(tab.dialog).toContainText("<b>Words</b> were said.");
  await tab.confirm("Close");

  await tab.button("Delete", tab.messages.first()).click();
  await expect(tab.messages).toHaveCount(6);
  expect(natter.sql("SELECT count(*) FROM summaries")).toBe("0");
  provider.title = "";
  await tab.ask(long(4));
  await expect(tab.page.locator(".cut")).toHaveText("The messages above no longer fit, and the model does not get them.");
  expect(provider.calls.at(-1).body.messages).toEqual([{ role: "user", content: long(4) }]);
});

test("a refused extra is left out, and a model that cannot see is remembered", async ({ natter, provider }) => {
  provider.script = (call) => {
    if (call.body.stream_options) return refuse(400, { message: "Unknown field: stream_options" })(call);
    return JSON.stringify(call.body).includes("image_url") ? refuse(500, { message: "image input is not supported" })(call) : call.say("ok").finish();
  };
  const picture = { ...userMessage("look"), parts: [filePart("dot.png", pixel)] };
  expect((await natter.ask("c", picture)).at(-1).errorText).toContain("cannot see pictures");
  expect(streamedText(await natter.ask("c", "never mind"))).toBe("ok");
  expect(provider.calls).toHaveLength(3);
});

const withFile = (bytes) => ({ ...userMessage("look"), parts: [filePart("file", bytes)] });
let scan;

for (const [status, message] of [[400, "Unsupported content"], [400, "image input is not supported"], [413, "Request Entity Too Large"]]) {
  test(`a file refused with "${message}" spoils neither later turns nor pictures in other chats`, async ({ natter, provider }) => {
    provider.script = (call) => (JSON.stringify(call.body).includes("application/pdf") ? refuse(status, { message })(call) : call.say("ok").finish());
    expect((await natter.ask("c", withFile((scan ??= scanned(saveAs("bill.txt", "Total 58", "pdf")[0]))))).at(-1).type).toBe("error");
    for (const turn of [0, 1, 2]) expect(streamedText(await natter.ask("c", long(turn)))).toBe("ok");
    expect(provider.calls.at(-1).body.messages[0].content).toContain("turn0");
    expect(streamedText(await natter.ask("d", withFile(pixel)))).toBe("ok");
    expect(JSON.stringify(provider.calls.at(-1).body)).toContain("image_url");
  });
}

test("an output cap is renamed, and cut to size, for a server that refuses it", async ({ natter, provider }) => {
  provider.script = (call) => {
    if (call.body.max_tokens) return refuse(400, { message: "Use 'max_completion_tokens' instead" })(call);
    return call.body.max_completion_tokens > 1000 ? refuse(400, { message: "maximum context length is 1000 tokens" })(call) : call.say("ok").finish();
  };
  const prompt = { chat: "c", id: "p", reply: "r", text: "hi", settings: { max_output_tokens: 5000 } };
  await natter.errand({ send: prompt }, await natter.cookie(admin));
  await expect.poll(async () => (await natter.chat("c")).messages[1].metadata.status).toBe("done");
  await expect.poll(() => provider.background[0]?.max_completion_tokens).toBeGreaterThan(0);
  expect(provider.calls).toHaveLength(3);
});

test("requests go through the proxy that the variables name", async ({ fresh, provider }) => {
  const seen = [];
  const proxy = createServer((incoming, outgoing) => {
    seen.push(incoming.url);
    incoming.pipe(request(provider.url + incoming.url.split("/v1")[1], { method: incoming.method, headers: incoming.headers }, (answer) => answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers))));
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  Object.assign(fresh.env, { HTTP_PROXY: `http://127.0.0.1:${proxy.address().port}`, OPENAI_BASE_URL: provider.url });
  fresh.token = fresh.addUser(admin);
  expect(streamedText(await (await fresh.start()).ask("c", "hello"))).toBe("You said: hello");
  expect(seen).toContain(`${provider.url}/chat/completions`);
  proxy.close().closeAllConnections();
});
