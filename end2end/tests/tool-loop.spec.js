// The model and its tools in turn, on every protocol.
import { existsSync, readFileSync, readdirSync } from "node:fs";
import { admin, expect } from "../support/fixtures.js";
import { callOnce, calling, overStdio, resultsIn, test, withServers } from "../support/mcp.js";
import { streamedText, userMessage } from "../support/natter.js";
import { PROTOCOLS, play, speaking } from "../support/protocols.js";

const recordings = new URL("../../../shared/recordings/", import.meta.url);

const start = (natter, provider, protocol, server) => withServers(natter, { own: { url: server.url } }, speaking(provider, protocol));

/** The events of each response in a recording. */
function responses(name) {
  const events = readFileSync(new URL(name, recordings), "utf8").trim().split("\n").map((line) => JSON.parse(line));
  const begins = (event, at) => at === 0 || (name.endsWith("responses.jsonl") && (event.type === "response.created" || event.id !== events[at - 1].id));
  return events.reduce((all, event, at) => (begins(event, at) ? all.push([event]) : all.at(-1).push(event), all), []);
}

/** What a provider wants back: Anthropic's and Gemini's signatures, and OpenAI's encrypted reasoning. */
const stateIn = (events) => [
  events.map((event) => event.delta?.signature ?? "").join(""),
  ...events.flatMap((event) => event.candidates?.[0].content?.parts ?? []).map((part) => part.thoughtSignature),
  ...events.filter(({ type }) => type === "response.output_item.done").map(({ item }) => item.encrypted_content),
].filter(Boolean);

for (const [folder, protocol] of Object.entries(PROTOCOLS)) {
  test(`the recorded tool loops of ${folder} run through the app, and their state goes back intact`, async ({ natter, provider, browsers, servers }) => {
    test.skip(!existsSync(recordings), "there are no recordings in ../shared/recordings");
    const names = ["json", "weather", "updateIssueList", "writeItems", "getWeather", "read_theme", "read_screen", "nonUsefulTool", "webSearchTool"];
    const calculator = ({ a, b, op }) => (op === "add" ? a + b : a * b);
    const server = await servers.scripted({ ...Object.fromEntries(names.map((name) => [name, () => `${name} has run`])), calculator }, { asking: ["calculator"] });
    await start(natter, provider, protocol, server);
    const files = readdirSync(new URL(folder, recordings)).filter((name) => /tool-|tools-4|vertex/.test(name));
    const [tab, states] = [await browsers.signedIn(), []];
    for (const file of files) {
      const all = responses(`${folder}/${file}`);
      // No recording of Anthropic's has both, so one's signed thinking goes ahead of another's call.
      if (folder === "anthropic") all[0].splice(1, 0, ...responses("anthropic/thinking-signature.jsonl")[0].filter(({ index }) => index === 0));
      const [first, ran] = [provider.calls.length, server.calls.length];
      provider.script = (call) => play(call, all[provider.calls.length - first - 1] ?? protocol.says("All done."));
      await tab.newChat();
      await tab.send(file);
      // With a wait for the user between its steps, the state also goes through the database.
      for (let step = 1; file.includes("tools-4") && step < 4; step++) await tab.button("Approve", tab.reply.locator(".call").nth(step - 1)).click();
      await expect(tab.replyText.last()).toContainText(file.includes("tools-4") ? "570" : "All done.");
      await tab.expectStatus("done");
      await expect(tab.reply.locator(".call summary small")).toHaveText(server.calls.slice(ran).map(() => /\d m?s$/));
      const requests = provider.calls.slice(first + 1).map(({ body }) => body);
      requests.forEach((body, step) => {
        const [calls, results] = protocol.pairs(body);
        expect([results, protocol.last(body)], file).toEqual([calls, true]);
        for (const state of all.slice(0, step + 1).flatMap(stateIn)) states.push(expect(JSON.stringify(body), file).toContain(JSON.stringify(state)));
      });
      expect(protocol.pairs(requests.at(-1))[0].length, file).toBe(server.calls.length - ran);
      expect(server.calls.length, file).toBeGreaterThan(ran);
      if (file.startsWith("deepseek")) expect(requests[0].messages[1].reasoning_content).toBe(all[0].map(({ choices }) => choices[0]?.delta.reasoning_content ?? "").join(""));
      if (file.includes("tools-4")) expect(requests[2].input.slice(1).map((item) => item.output ?? item.type)).toEqual(["reasoning", "function_call", "19", "function_call", "57", "function_call", "570"]);
    }
    expect(files.length).toBeGreaterThan(2);
    expect(states.length > 0).toBe(folder !== "openai-chat");
  });

  test(`Stop cancels a call, and the chat goes on, on ${folder}`, async ({ natter, provider, browsers, servers }) => {
    const server = await servers.scripted({ slow: () => new Promise(() => {}) });
    await start(natter, provider, protocol, server);
    const tab = await browsers.signedIn();
    play(await provider.next(() => tab.send("Take your time")), protocol.calls("slow"));
    await expect(tab.reply).toContainText("Running…");
    await expect.poll(() => server.calls.length).toBe(1);
    await tab.button("Stop").click();
    await tab.expectStatus("stopped");
    await expect.poll(() => [server.calls[0].signal.aborted, natter.sql("SELECT outcome FROM audit WHERE kind = 'tool_call'")]).toEqual([true, "cancelled"]);
    const next = await provider.next(() => tab.send("Never mind"));
    const [calls, results] = protocol.pairs(next.body);
    expect([calls.length, results]).toEqual([1, calls]);
    expect(JSON.stringify(next.body)).toMatch(/The user stopped this call.*Never mind/);
    play(next, protocol.says("Fine."));
    await expect(tab.replyText).toHaveText("Fine.");
    expect(server.calls.length).toBe(1);
  });
}

test("arguments show as they stream, calls run side by side, and steps stay apart", { tag: "@both" }, async ({ natter, provider, browsers, servers }) => {
  let meet;
  const met = new Promise((resolve) => (meet = resolve));
  await withServers(natter, { own: { url: (await servers.scripted({ first: () => met, second: () => (meet("met"), "<b>two</b>") })).url } });
  const tab = await browsers.signedIn();
  let call = await provider.next(() => tab.send("Go"));
  const piece = (index, more, name) => call.say({ tool_calls: [{ index, id: name, function: { name, arguments: more } }] });
  call.say("Let me see.");
  piece(0, '{"city": "Zür', "first");
  await expect(tab.reply.locator(".call pre")).toHaveText('{"city": "Zür');
  await tab.reload();
  piece(0, 'ich"}');
  await expect(tab.reply.locator(".call pre")).toHaveText('{"city": "Zürich"}');
  call = await provider.next(() => piece(1, "", "second").finish("tool_calls"));
  expect(resultsIn(call)).toEqual(["met", "<b>two</b>"]);
  await expect(tab.reply.getByRole("status", { name: "Thinking" })).toBeVisible();
  call = await provider.next(() => piece(0, "{}", "second").finish("tool_calls"));
  expect(call.body.messages.map((one) => one.tool_calls?.length ?? one.role)).toEqual(["user", 2, "tool", "tool", 1, "tool"]);
  call.say("Done.").finish();
  await expect(tab.replyText).toHaveText(["Let me see.", "Done."]);
  await expect(tab.reply.locator(".call pre").last()).toHaveText("<b>two</b>");
  expect(await tab.details()).toMatchObject({ Input: "33 tokens", Output: "21 tokens" });
});

test("faults go back to the model, and a tool's picture to the user", async ({ natter, provider }) => {
  await withServers(natter, { everything: overStdio }, { NATTER_TOOL_SECONDS: "3" });
  callOnce(provider, ["get-sum", { a: "two" }], ["echo", "{oops"], ["none", {}], ["trigger-long-running-operation", { duration: 600 }], ["get-tiny-image", {}], ["echo", { message: "x".repeat(99_000) }]);
  await natter.ask("c", "Go");
  const results = resultsIn(provider.calls[1]);
  const expected = [/schema.*(\/a .*number.*"b" is a required|"b" is a required.*\/a .*number)/, /not a JSON object/, /no tool of this name/, /more than 3 s/, /user now sees/, /^Echo: x{49000,50000}… \[the rest/];
  expect(results).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
  const { url } = (await natter.chat("c")).messages[1].parts.find(({ type }) => type === "file");
  expect((await natter.api(new URL(url, natter.url).pathname)).headers.get("content-type")).toBe("image/png");
});

test("a reply's rounds and cost are capped, and a tool that keeps failing is taken away", async ({ natter, provider, servers }) => {
  const server = await servers.scripted({ again: () => "more", broken: () => Promise.reject(new Error("No luck")) });
  await withServers(natter, { own: { url: server.url } });
  const cookie = await natter.cookie(admin);
  const run = async (id, script) => {
    const first = provider.calls.length;
    provider.script = script;
    await natter.ask(id, "Go");
    return [provider.calls.slice(first).map(({ body }) => body.tool_choice ?? body.tools.length), (await natter.call("load_branch", { chat: id }, cookie)).messages[1]];
  };
  await natter.call("save_tool_settings", { values: [["tool_steps", "4"]] }, cookie);
  const [requests, stubborn] = await run("a", (call) => calling(call, ["again", {}], ["broken", {}]));
  expect([requests, server.calls.length]).toEqual([[2, 2, 2, 1, "none"], 7]);
  expect(stubborn).toMatchObject({ status: "done", finish: "length", details: { notes: [expect.stringContaining("4 rounds")] } });

  await natter.call("save_tool_settings", { values: [["tool_dollars", "0.50"]] }, cookie);
  const dear = (call) => (call.body.tool_choice ? call.say("Enough.") : call.say({ tool_calls: [{ function: { name: "again" } }] })).finish("stop", { prompt_tokens: 1, completion_tokens: 1, cost: 0.3 });
  expect(await run("b", dear)).toMatchObject([[2, 2, "none"], { finish: "stop", details: { cost: 900_000_000, notes: [expect.stringContaining("$0.50")] } }]);
});

test("a model that refuses tools answers without them, and a failure between steps is retried", async ({ natter, provider, servers }) => {
  const server = await servers.scripted({ look: () => "seen" });
  await withServers(natter, { own: { url: server.url } });
  let call = await provider.next(() => void natter.post("c", userMessage("Look")));
  call = await provider.next(() => calling(call, ["look", {}]));
  call = await provider.next(() => call.answer(503, {}));
  call.say("I have looked.").finish();
  await expect.poll(async () => (await natter.chat("c")).messages[1].metadata.status).toBe("done");
  provider.script = (one) => (one.body.tools ? one.answer(400, { error: { message: "small does not support tools" } }) : one.say(one.body.messages[1].content).finish());
  expect(streamedText(await natter.ask("c", "And?", { model: "mock-large" }))).toBe("[The tool look was called with {}, and gave \"seen\"]\n\nI have looked.");
  expect(server.calls.length).toBe(1);
});

test("when results outgrow the context the older ones are cut, and a call that was cut off says so", async ({ natter, provider, servers }) => {
  await withServers(natter, { own: { url: (await servers.scripted({ look: () => "word ".repeat(2000) })).url } });
  const lengths = (call) => call.body.messages.filter(({ role }) => role === "tool").map(({ content }) => (content.length > 1000 ? "long" : "cut"));
  provider.script = (call) => {
    if (lengths(call).filter((one) => one === "long").length > 1) return call.answer(400, { error: { code: "context_length_exceeded" } });
    if (lengths(call).length < 3) return calling(call, ["look", {}]);
    call.say({ tool_calls: [{ function: { name: "look", arguments: '{"te' } }] }).finish("length");
  };
  await natter.ask("c", "Go");
  expect(provider.calls.map(lengths).slice(2)).toEqual([["long", "long"], ["cut", "long"], ["cut", "cut", "long"]]);
  expect((await natter.chat("c")).messages[1].parts.at(-2).errorText).toContain("smaller pieces");
});
