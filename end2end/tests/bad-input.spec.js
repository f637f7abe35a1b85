// Bad input gets a clear error, and nothing is lost.
import { admin, expect, test } from "../support/fixtures.js";
import { form, functions } from "../support/functions.js";
import { streamedText, textOf, userMessage } from "../support/natter.js";

const both = { tag: "@both" };
const guarded = Object.entries({ ...functions.own, ...functions.chat, ...functions.admin });

async function expectRefusal(pending, status, words = "") {
  const response = await pending;
  const body = await response.json();
  expect({ url: response.url, status: response.status, body }).toMatchObject({ status });
  const error = response.url.includes("/fn/") ? body : body.error;
  expect(error).toMatchObject({ kind: expect.stringMatching(/^(auth|invalid)$/), message: expect.stringContaining(words) });
}

test("another user's ids lead nowhere, on any route or server function", both, async ({ natter, provider }) => {
  const [call] = await Promise.all([provider.next(), natter.post("secret", userMessage("classified", "prompt"))]);
  const [token, owner] = [natter.addUser("bob@example.com"), natter.sql(`SELECT id FROM users WHERE email = '${admin}'`)];
  const cookie = await natter.cookie("bob@example.com");
  const get = (path) => fetch(natter.url + path, { headers: { cookie } });
  const listen = () => get(`/fn/events?since=0&user=${natter.sql("SELECT id FROM users WHERE admin = 0")}`);
  for (const [name, body] of Object.entries(functions.chat)) await expectRefusal(natter.fn(name, body, cookie), 404, "does not exist");
  for (const [name, body] of Object.entries(functions.admin)) await expectRefusal(natter.fn(name, body, cookie), 403, "admin");
  await expectRefusal(get(`/fn/events?since=0&user=${owner}`), 401);
  for (const name of ["send", "start_copy", "update_copy", "fill_copy"]) {
    await expectRefusal(natter.fn(name, { ...functions.own[name], ...functions.chat[name], user: owner }, cookie), 401);
    if (name !== "send") expect(await (await natter.fn(name, functions.own[name], cookie)).text()).not.toContain("classified");
  }
  await expectRefusal(natter.errand({ rename: { chat: "secret", title: "Taken" } }, cookie), 404, "does not exist");
  for (const errand of [{ delete_prompt: { chat: "secret", message: "prompt" } }, { delete_chats: { chats: ["secret"] } }]) {
    expect((await (await natter.errand(errand, cookie)).json()).changes.deleted).toEqual([]);
  }
  const owners = await natter.cookie(admin);
  const [device] = await (await natter.fn("list_devices", form(), owners)).json();
  await natter.fn("sign_out_device", { device: device.id }, cookie);
  expect((await natter.fn("list_devices", form(), owners)).status).toBe(200);
  const bobsEvents = await listen();
  call.say("classified ");
  await expectRefusal(natter.api("/api/chat/secret", undefined, token), 404);
  await expectRefusal(natter.api("/api/chat/secret/stop", {}, token), 404);
  expect((await natter.api("/api/chat/secret/stream", undefined, token)).status).toBe(204);
  expect((await (await natter.api("/api/chats?q=classified", undefined, token)).json()).chats).toEqual([]);
  expect((await (await natter.fn("list_chats", { shelf: "all" }, cookie)).json()).chats).toEqual([]);
  expect((await (await natter.fn("forecast_reply", functions.own.forecast_reply, cookie)).json()).input_tokens).toBeLessThanOrEqual(10);
  expect((await (await natter.fn("search_chats", functions.own.search_chats, cookie)).json()).hits).toEqual([]);
  for (const way of ["print", "markdown"]) await expectRefusal(get(`/c/secret/${way}`), 404);
  const page = await get("/c/secret");
  expect([page.status, (await page.text()).includes("classified")]).toEqual([404, false]);

  // Ids belong to their user, so the same ones make a chat of Bob's own.
  await (await natter.api("/api/chat", { id: "secret", messages: [userMessage("mine", "prompt")] }, token)).text();
  expect(provider.calls[1].body.messages).toEqual([{ role: "user", content: "mine" }]);
  expect((await natter.fn("stop", functions.chat.stop, cookie)).status).toBe(200);
  expect((await natter.errand({ delete_chats: { chats: ["secret"] } }, cookie)).status).toBe(200);
  expect((await natter.fn("sign_out", form(), cookie)).status).toBe(200);
  const heard = await bobsEvents.text();
  expect([heard.includes("mine"), heard.includes("classified")]).toEqual([true, false]);

  expect(call.closed).toBe(false);
  call.say("still").finish();
  await expect.poll(async () => (await natter.chat("secret")).messages.map(textOf)).toEqual(["classified", "classified still"]);
});

test("without credentials, or from another site, nothing is done", async ({ natter }) => {
  await natter.ask("secret", userMessage("classified", "prompt"));
  const cookie = await natter.cookie(admin);
  for (const [name, body] of guarded) {
    await expectRefusal(natter.fn(name, body), 401);
    await expectRefusal(natter.fn(name, body, `natter_login=${natter.token}`), 401);
    await expectRefusal(natter.fn(name, body, cookie, { origin: "http://127.0.0.1:1" }), 403, "another site");
    await expectRefusal(natter.fn(name, body, cookie, { "sec-fetch-site": "same-site" }), 403, "another site");
  }
  await expectRefusal(fetch(`${natter.url}/fn/events?since=0&user=x`), 401);
  for (const [path, body] of [["/api/chat", {}], ["/api/chat/secret"], ["/api/chat/secret/stream"], ["/api/chat/secret/stop", {}], ["/api/chats"]]) {
    for (const token of ["", "wrong", cookie.split("=")[1]]) await expectRefusal(natter.api(path, body, token), 401);
  }
  expect((await natter.chat("secret")).messages).toHaveLength(2);
  expect((await fetch(`${natter.url}/healthz`)).status).toBe(200);
});

test("malformed requests are refused with a reason, and store nothing", both, async ({ natter, provider }) => {
  const good = userMessage("hi");
  const withPart = (part) => ({ id: "c", messages: [{ ...good, parts: [part] }] });
  const file = (mediaType, url) => withPart({ type: "file", mediaType, url });
  for (const [body, words] of [
    ['{"id": "c", "messages": [', "not a chat request"],
    ["", "not a chat request"],
    ["[".repeat(100_000), "not a chat request"],
    [Buffer.from(JSON.stringify({ id: "c" }), "utf16le"), "UTF-16"],
    [Buffer.from('{"id": "Käse"}', "latin1"), "not UTF-8"],
    [{ id: "c" }, "messages"],
    [{ id: "../c", messages: [good] }, "1 to 64"],
    [{ id: "c", messages: [{ ...good, id: "x".repeat(65) }] }, "1 to 64"],
    [{ id: "c", messages: [] }, "must end with"],
    [{ id: "c", messages: [{ ...good, role: "assistant" }] }, "must end with"],
    [{ id: "c", messages: [good, good] }, "Two messages"],
    [{ id: "c", messages: [good], trigger: "other" }, "submit-message"],
    [{ id: "c", messages: [good], model: "unknown" }, "No provider has"],
    [{ id: "c", messages: [good], model: "openai/\0" }, "not the name"],
    [{ id: "c", messages: [userMessage(" \n")] }, "empty"],
    [withPart({ type: "text", text: 5 }), "`text`"],
    [file("image/png", "http://127.0.0.1:1/a.png"), "data URL"],
    [file("image/png", "data:image/png;base64,!"), "Base64"],
    [file("image/svg+xml", "data:image/svg+xml;base64,AAAA"), "not a picture"],
  ]) await expectRefusal(natter.api("/api/chat", body), 400, words);
  await expectRefusal(natter.api("/api/chat/%ff"), 400);
  await expectRefusal(natter.api("/api/chats?cursor=%00"), 400, "cursor");
  await expectRefusal(natter.api("/api/chat"), 405);
  await expectRefusal(natter.api("/api/other"), 404);

  const cookie = await natter.cookie(admin);
  for (const [name, body] of Object.entries({ ...functions.chat, ...functions.admin, ...functions.own })) {
    if (!(body instanceof URLSearchParams)) await expectRefusal(natter.fn(name, '{"chat": ', cookie), 400, "malformed");
  }
  await expectRefusal(natter.fn("sign_in", form({ email: admin })), 400, "password");
  await expectRefusal(natter.fn("other", {}, cookie), 404);
  expect([natter.sql("SELECT count(*) FROM chats"), provider.calls.length]).toEqual(["0", 0]);
  expect((await natter.api("/api/chat", `\ufeff${JSON.stringify({ id: "c", messages: [good] })}`)).status).toBe(200);
});

test("settings out of range are refused with a reason", both, async ({ natter, provider }) => {
  await natter.ask("c", "hello");
  const cookie = await natter.cookie(admin);
  const [chat, model] = [(settings) => ({ chat: "c", settings }), (settings) => ({ model: "mock", settings })];
  const connection = (fields) => ({ connection: { kind: "chat", address: provider.url, ...fields }, model: "mock" });
  for (const [name, body, status, words] of [
    ["save_chat_settings", chat({ temperature: 201 }), 400, "0 to 2"],
    ["save_chat_settings", chat({ max_output_tokens: 0 }), 400, "from 1"],
    ["save_chat_settings", chat({ instructions: "x".repeat(200_001) }), 413, "200 KB"],
    ["save_model", model({ name: "a\0b" }), 400, "one line"],
    ["save_model", model({ aliases: ["a/b"] }), 400, "one word"],
    ["save_model", model({ context: 1 }), 400, "from 256"],
    ["save_setting", { setting: "cache_seconds", value: "-1" }, 400, "seconds"],
    ["save_setting", { setting: "fallback_model", value: "unknown" }, 400, "No provider has"],
    ["save_setting", { setting: "default_model", value: "mock" }, 409, "NATTER_DEFAULT_MODEL"],
    ["add_connection", connection({ kind: "telepathy" }), 400, "kind"],
    ["add_connection", connection({ name: "a/b" }), 400, "one word"],
    ["add_connection", connection({ name: "OpenAI" }), 409, "Another connection"],
    ["add_connection", connection({ kind: "gguf", address: "model.gguf" }), 400, "whole path"],
    ["add_connection", connection({ kind: "gguf", address: natter.dir }), 400, "folder"],
    ["replace_key", { name: "openai", key: "k" }, 409, "environment"],
    ["run_download", { file: "../natter.db", running: true }, 404, "download"],
  ]) await expectRefusal(natter.fn(name, body, cookie), status, words);
  expect((await natter.fn("save_chat_settings", chat({ instructions: "a\0b" }), cookie)).status).toBe(200);
  await natter.ask("c", "again");
  expect(provider.calls[1].body.messages[0]).toEqual({ role: "system", content: "a\0b" });
});

test("the API takes a message at the limit, and refuses more", async ({ natter, provider }) => {
  provider.script = (call) => call.say(`${call.prompt.length}`).finish();
  expect(streamedText(await natter.ask("big", "x".repeat(2e6)))).toBe("2000000");
  await expectRefusal(natter.post("big", userMessage("x".repeat(2e6 + 1))), 413, "2 MB");
  await expectRefusal(natter.post("big", userMessage("x".repeat(33e6))), 413, "32 MB");
  const prompt = { chat: "big", id: "a", reply: "b", text: "x".repeat(2e6 + 1) };
  await expectRefusal(natter.errand({ send: prompt }, await natter.cookie(admin)), 413, "2 MB");
  expect((await natter.chat("big")).messages).toHaveLength(2);
});

test("an oversized message stays in the composer, and a big paste arrives unchanged", async ({ tab, provider }) => {
  const paste = (text) => tab.composer.evaluate((box, value) => (box.value = value), text);
  await paste(`${"x".repeat(99)}\n`.repeat(20_001));
  await tab.composer.press("Enter");
  await expect(tab.page.getByRole("alert")).toContainText("limit of 2 MB");
  expect(await tab.composer.evaluate((box) => box.value.length)).toBe(2_000_100);

  const code = "let x_1 = a[i] * b[j];\n".repeat(20_000);
  await paste(code);
  expect((await provider.next(() => tab.composer.press("Enter"))).prompt === code).toBe(true);
  await expect(tab.button("Show all")).toBeVisible();
  await expect(tab.page.getByRole("alert")).toBeHidden();
});

const faults = {
  "hangs before it answers": [() => {}, "timeout", ""],
  "hangs in mid-reply": [(call) => call.say("half"), "timeout", "half"],
  "refuses the key": [(call) => call.answer(401, { error: { message: "Bad key test-key" } }), "auth", ""],
  "is overloaded behind a proxy": [(call) => call.answer(502, "<html>Bad Gateway</html>", "text/html"), "overloaded", ""],
  "redirects": [(call) => call.response.writeHead(307, { location: "/v1/elsewhere" }).end(), "invalid", ""],
  "sends a web page": [(call) => call.answer(200, "<html>Sign in to the Wi-Fi</html>", "text/html"), "network", ""],
  "sends an error with status 200": [(call) => call.answer(200, { error: { type: "insufficient_quota" } }), "quota", ""],
  "sends JSON that is no reply": [(call) => call.answer(200, { hello: 1 }), "overloaded", ""],
  "sends bytes": [(call) => call.raw(Buffer.from([0, 255, 10, 10, 200])).response.end(), "network", ""],
  "sends one endless line": [(call) => call.raw(`data: ${"x".repeat(17e6)}`), "network", ""],
  "sends broken JSON in mid-reply": [(call) => call.say("half").raw("data: {oops\n\n"), "network", "half"],
  "fails in mid-reply": [(call) => call.say("half").event({ error: { code: 429 } }), "rate_limit", "half"],
  "ends without finishing": [(call) => call.say("half").response.end(), "network", "half"],
  "says nothing": [(call) => call.finish(), "overloaded", ""],
  "filters the reply": [(call) => call.say("half").finish("content_filter"), "content_filter", "half"],
};

test.describe("a provider", () => {
  test.use({ env: { NATTER_PROVIDER_TIMEOUT: "3" } });

  for (const [fault, [script, kind, kept]] of Object.entries(faults)) {
    test(`that ${fault} gives the error "${kind}", and loses nothing`, async ({ natter, provider }) => {
      provider.script = script;
      const chunks = await natter.ask("c", "hello");
      const [prompt, reply] = (await natter.chat("c")).messages;
      expect([textOf(prompt), textOf(reply), streamedText(chunks)]).toEqual(["hello", kept, kept]);
      expect(reply.metadata).toMatchObject({ status: "failed", error: { kind } });
      expect(chunks.slice(-2)).toEqual([
        { type: "message-metadata", messageMetadata: reply.metadata },
        { type: "error", errorText: reply.metadata.error.message },
      ]);
      expect(reply.metadata.error.message + natter.output).not.toMatch(/test-key|<html>/);
      await expect.poll(() => provider.calls[0].closed).toBe(true);
    });
  }

  test("that does not stream still gives its reply", async ({ natter, provider }) => {
    provider.script = (call) => call.answer(200, { choices: [{ message: { content: "whole" }, finish_reason: "stop" }] });
    expect(streamedText(await natter.ask("c", "hello"))).toBe("whole");
  });
});

test("a provider that is down shows in place, and Retry and Continue finish the reply", async ({ tab, provider }) => {
  provider.stop();
  await tab.send("hello");
  await expect(tab.reply.getByRole("alert")).toContainText("cannot be reached");
  await tab.reload();
  await provider.start(provider.port);
  const call = await provider.next(() => tab.button("Retry").click());
  expect(call.body.messages).toEqual([{ role: "user", content: "hello" }]);
  call.say("Half ");
  await expect(tab.replyText).toHaveText("Half");
  call.response.destroy();
  await expect(tab.reply.getByRole("alert")).toContainText("broke off");
  (await provider.next(() => tab.button("Continue").click())).say("and more ").finish("length");
  await expect(tab.reply).toContainText("reached its limit");
  (await provider.next(() => tab.button("Continue").click())).say("and the rest.").finish();
  await expect(tab.messages).toHaveText(["hello", "Half and more and the rest."]);
});

test("a proxy's error page gives a readable error, and Edit gives the message back", async ({ tab, browsers }) => {
  browsers.expectError(/status of 504/);
  await tab.page.route("**/fn/send", (route) => route.fulfill({ status: 504, contentType: "text/html", body: "<h1>Time-out</h1>" }));
  await tab.send("precious");
  await expect(tab.reply).toContainText("as soon as Natter can be reached");
  await tab.button("Edit").click();
  await expect(tab.composer).toHaveValue("precious");
  await expect(tab.chats).toHaveCount(0);
  await expect(tab.page.getByText("isn’t here")).toBeHidden();
  await tab.page.unrouteAll();
  await tab.composer.press("Enter");
  await expect(tab.messages).toHaveText(["precious", "You said: precious"]);
});

test("what is kept beside chats has limits, and refusals give the reason", both, async ({ natter }) => {
  await natter.ask("c", userMessage("hello", "p"));
  const [cookie, reply] = [await natter.cookie(admin), (await natter.chat("c")).messages[1].id];
  await natter.fn("save_folder", { folder: { id: "a", name: "Work" } }, cookie);
  await natter.fn("replace_saved_prompt", { new: { name: "a", text: "\0" } }, cookie);
  const rivals = [1, 2, 3, 4].map((n) => ({ reply: `r${n}`, model: "mock" }));
  for (const [name, body, status, words] of [
    ["save_folder", { folder: { id: "b", name: " work\n" } }, 409, "already have"],
    ["save_folder", { folder: { id: "b", name: "\0" } }, 400, "1 to 60"],
    ["move_chats", { chats: ["c"], to: { into_folder: "none" } }, 404, "folder"],
    ["send", { id: "e", errand: { delete_chats: { chats: Array(201).fill("c") } } }, 413, "200 chats"],
    ["send", { id: "e", errand: { delete_chats: { chats: ["c"], calls_off: Array(1001).fill("x") } } }, 413, "an outbox holds"],
    ["fill_copy", { chats: Array(201).fill("c") }, 413, "200 chats"],
    ["save_subscription", { subscription: { endpoint: "x".repeat(4001), keys: { p256dh: "", auth: "" } } }, 413, "4 KB"],
    ["save_subscription", { subscription: { endpoint: natter.url, keys: { p256dh: "?", auth: "" } } }, 400, "not a push subscription"],
    ["replace_saved_prompt", { new: { name: "A", text: "x" } }, 409, "already have"],
    ["replace_saved_prompt", { old: "a", new: { name: "a", text: "x".repeat(50_001) } }, 413, "50 KB"],
    ["rate_reply", { chat: "c", reply, feedback: { good: true, comment: "x".repeat(5001) } }, 413, "5000"],
    ["rate_reply", { chat: "c", reply: "p" }, 400, "Only a reply"],
    ["fork_chat", { chat: "c", message: "p", new: "c" }, 409, "in use"],
    ["send", { id: "e", errand: { send: { chat: "c", id: "q", reply: "r", text: "hi", rivals } } }, 413, "4 models"],
    ["send", { id: "e", errand: { send: { chat: "c", id: "q", reply: "r1", text: "hi", rivals: rivals.slice(0, 1) } } }, 409, "in use"],
    ["search_chats", { query: "x".repeat(501) }, 400, "500"],
    ["complete_draft", { draft: "How do I" }, 409, "turned off"],
    ["suggest_follow_ups", { chat: "c", reply }, 409, "turned off"],
  ]) {
    await expectRefusal(natter.fn(name, body, cookie), status, words);
  }
  expect(await (await natter.fn("draw_diagram", { source: "x".repeat(20_001) }, cookie)).json()).toEqual({ Err: expect.stringContaining("20 KB") });
  expect(await (await natter.fn("list_saved_prompts", form(), cookie)).json()).toHaveLength(1);
  expect((await natter.chat("c")).messages).toHaveLength(2);
});

test("a reply cannot take its prompt's id, in a new chat or an old one", both, async ({ natter }) => {
  const cookie = await natter.cookie(admin);
  const send = () => natter.errand({ send: { chat: "c", id: "same", reply: "same", text: "hi" } }, cookie);
  await expectRefusal(send(), 409, "already in use");
  await expectRefusal(natter.api("/api/chat/c"), 404);
  await natter.ask("c", "hello");
  await expectRefusal(send(), 409, "already in use");
  expect((await natter.chat("c")).messages).toHaveLength(2);
});
