// Connections, models, prices, a chat's settings, and the response cache.
import { admin, expect, test } from "../support/fixtures.js";
import { chunksOf, streamedText, userMessage } from "../support/natter.js";

const both = { tag: "@both" };

test("one chat moves through all four protocols, each at its own address with its own key", async ({ fresh, provider, browsers }) => {
  const root = provider.url.replace("/v1", "");
  Object.assign(fresh.env, {
    OPENAI_BASE_URL: provider.url, OPENAI_API_KEY: "key-o", NATTER_OPENAI_API: "responses",
    ANTHROPIC_BASE_URL: root, ANTHROPIC_API_KEY: "key-a", GEMINI_BASE_URL: root, GEMINI_API_KEY: "key-g",
  });
  provider.models = ["mock"];
  fresh.token = fresh.addUser(admin, "--admin");
  await fresh.start();
  await fresh.fn("add_connection", { connection: { kind: "groq", address: provider.url, key: "key-c" }, model: "mock" }, await fresh.cookie(admin));
  const tab = await browsers.signedIn();
  const said = [];
  for (const [name, path, headers, events] of [
    ["openai", "/v1/responses", { authorization: "Bearer key-o" }, [
      { type: "response.output_text.delta", delta: "From openai." }, { type: "response.completed", response: {} }]],
    ["anthropic", "/v1/messages", { "x-api-key": "key-a", "anthropic-version": "2023-06-01" }, [
      { type: "content_block_delta", delta: { text: "From anthropic." } }, { type: "message_delta", delta: { stop_reason: "end_turn" } }]],
    ["gemini", "/v1beta/models/mock:streamGenerateContent?alt=sse", { "x-goog-api-key": "key-g" }, [
      { candidates: [{ content: { parts: [{ text: "From gemini." }] }, finishReason: "STOP" }] }]],
    ["groq", "/v1/chat/completions", { authorization: "Bearer key-c" }, [
      { choices: [{ delta: { content: "From groq." }, finish_reason: "stop" }] }]],
  ]) {
    await tab.pick(`mock ${name}`);
    const call = await provider.next(() => tab.send(`To ${name}.`));
    said.push(`To ${name}.`);
    expect(call).toMatchObject({ path, headers });
    expect(JSON.stringify(call.headers).match(/key-\w/g)).toHaveLength(1);
    expect(JSON.stringify(call.body).match(/(To|From) \w+\./g)).toEqual(said);
    events.forEach((event) => call.event(event));
    call.response.end();
    await expect(tab.replyText).toHaveText(`From ${name}.`);
    await tab.expectStatus("done");
    said.push(`From ${name}.`);
  }
});

test("the admin renames, aliases, prices and hides models", both, async ({ natter, provider, browsers }) => {
  const tab = await browsers.signedIn("/models");
  const row = (name) => tab.page.getByRole("listitem").filter({ has: tab.page.getByText(name, { exact: true }) });
  const edit = async (name, fields) => {
    await tab.button("Edit", row(name)).click();
    for (const [label, value] of Object.entries(fields)) await tab.dialog.getByLabel(label, { exact: true }).fill(value);
    await tab.confirm("Save");
  };
  await edit("mock", { Aliases: "fast smart" });
  await expect(row("mock")).toContainText("fast · smart");
  await edit("mock-large", { Name: "<i>Big</i>", Aliases: "smart", "Context size": "128,000", Input: "2,50" });
  await expect(tab.dialog.getByRole("alert")).toContainText("both Input and Output");
  await tab.dialog.getByLabel("Output").fill("10");
  await tab.confirm("Save");
  await expect(row("<i>Big</i>")).toContainText("128K context · $2.50 in, $10.00 out");
  await expect(row("mock")).not.toContainText("smart");
  await Promise.all([tab.page.waitForResponse("**/fn/save_model"), row("mock").getByRole("checkbox").uncheck()]);

  await natter.kill();
  browsers.expectError(/net::ERR_/);
  await natter.start();
  for (const model of ["smart", "fast"]) await natter.ask("c", "hello", { model });
  expect(provider.calls.map((call) => call.body.model)).toEqual(["mock-large", "mock"]);
  natter.addUser("bob@example.com");
  const bob = await browsers.open();
  await bob.open("/models");
  await bob.signIn("bob@example.com");
  await bob.page.getByRole("button", { name: /^Model: / }).click();
  await expect(bob.dialog.getByRole("button")).toHaveText(["<i>Big</i> smart128K context · $2.50 in, $10.00 out"]);
});

test("a connection is tested, and gets a new key, and a second of its kind has a name of its own", async ({ fresh, provider, browsers }) => {
  browsers.expectError(/status of 502/);
  fresh.token = fresh.addUser(admin, "--admin");
  const cookie = await (await fresh.start()).cookie(admin);
  for (const [name, key] of [["", "key-one"], ["Work", "key-two"], ["", "key-three"]]) {
    await fresh.fn("add_connection", { connection: { kind: "mistral", address: provider.url, name, key }, model: "mock" }, cookie);
  }
  const tab = await browsers.signedIn("/models");
  const rows = tab.page.getByRole("list", { name: "Connections" }).getByRole("listitem");
  await expect(rows.locator("strong")).toHaveText(["mistral", "work", "mistral-2"]);
  provider.key = "key-two";
  for (const at of [0, 1]) await tab.button("Test", rows.nth(at)).click();
  await expect(rows.first().getByRole("alert")).toContainText("did not accept the API key");
  await expect(rows.nth(1).getByRole("status")).toContainText("It works. mock answered in");

  await tab.button("Replace key", rows.first()).click();
  await tab.dialog.getByLabel("API key").fill("still-wrong");
  await tab.confirm("Save");
  await expect(tab.dialog.getByRole("alert")).toContainText("did not accept");
  await tab.dialog.getByLabel("API key").fill(provider.key);
  await tab.confirm("Save");
  await expect(rows.first().getByRole("status")).toHaveText("The key is replaced.");
  expect(streamedText(await fresh.ask("c", "hello", { model: "mistral/mock" }))).toBe("You said: hello");
});

test("the price shows before and after a message, and an unknown one is never zero", async ({ tab, provider }) => {
  provider.models.push({ id: "paid", context_length: 2000, pricing: { prompt: "0.000003", completion: "0.000015", input_cache_read: "0.0000003" } });
  await tab.natter.fn("test_connection", { name: "openai" }, await tab.natter.cookie(admin));
  await tab.composer.fill("hello");
  await expect(tab.forecast).toHaveText(/^≈ \d+ tokens · price unknown$/);
  await tab.ask("hello");
  expect(await tab.details()).toMatchObject({ Input: "11 tokens", Output: "7 tokens", Cost: "Unknown" });

  await tab.pick("paid");
  await tab.composer.fill("word ".repeat(700));
  await expect(tab.forecast).toHaveText(/^≈ 7\d\d tokens · ≈ \$0\.008\d · 3\d% of context$/);
  const usage = { prompt_tokens: 1000, completion_tokens: 200, prompt_tokens_details: { cached_tokens: 500 } };
  (await provider.next(() => tab.composer.press("Enter"))).say("ok").finish("stop", usage);
  await expect(tab.button("Details", tab.reply)).toHaveAttribute("data-figures", /^200 tokens · \$0\.0047/);
  expect(await tab.details()).toMatchObject({ Input: "1,000 tokens, 500 from the cache", Cost: "$0.0047", "First token": expect.stringMatching(/ ms$/) });
  expect(JSON.parse(tab.natter.sql("SELECT details FROM messages WHERE model = 'openai/paid'")).cost).toBe(4_650_000);
  await tab.composer.fill("word ".repeat(3000));
  await expect(tab.forecast).toContainText("too long for this model");

  await tab.composer.fill("");
  await tab.newChat();
  await tab.pick("paid");
  (await provider.next(() => tab.send("go"))).say("Before any count");
  await expect(tab.replyText).toHaveText("Before any count");
  await tab.button("Stop").click();
  (await provider.next(() => tab.button("Continue").click())).say(", and after.").finish("stop", usage);
  await tab.expectStatus("done");
  expect(await tab.details()).toMatchObject({ Cost: "At least $0.0047" });
});

test("a chat's settings go with its first message, can be changed, and stay out of other chats", both, async ({ tab, provider }) => {
  await tab.button("Chat settings").click();
  await tab.page.getByLabel("Instructions").fill("Answer in rhyme.");
  await tab.page.getByLabel("Temperature").fill("3");
  await tab.confirm("Save");
  await expect(tab.dialog.getByRole("alert")).toContainText("from 0 to 2");
  await tab.page.getByLabel("Temperature").fill("0,3");
  await tab.page.getByLabel("Longest reply").fill("500");
  await tab.page.getByLabel("Reasoning effort").selectOption("High");
  await tab.confirm("Save");
  await tab.ask("one");
  const system = { role: "system", content: "Answer in rhyme." };
  expect(provider.calls[0].body).toMatchObject({ temperature: 0.3, max_tokens: 500, reasoning_effort: "high", messages: [system, {}] });

  const id = tab.chatId;
  await tab.newChat();
  await tab.ask("other");
  await tab.open(`/c/${id}`);
  await expect(tab.button("Chat settings")).toHaveAttribute("data-changed");
  await tab.button("Chat settings").click();
  await expect(tab.page.getByLabel("Temperature")).toHaveValue("0.30");
  await expect(tab.page.getByLabel("Reasoning effort")).toHaveValue("High");
  await tab.confirm("Reset");
  await tab.confirm("Save");
  await expect(tab.button("Chat settings")).not.toHaveAttribute("data-changed");
  await tab.ask("two");
  for (const { body } of provider.calls.slice(1)) {
    expect([Object.keys(body), body.messages[0].role]).toEqual([["messages", "model", "stream", "stream_options"], "user"]);
  }
});

test("the response cache is off until it is set, is one user's, expires, and yields to Regenerate", both, async ({ natter, provider, browsers }) => {
  provider.script = (call) => call.say(`Answer ${provider.calls.length}`).finish();
  const ask = async (token, more) => streamedText(await chunksOf(await natter.api("/api/chat", { id: crypto.randomUUID(), messages: [userMessage("same")], ...more }, token)));
  expect([await ask(), await ask()]).toEqual(["Answer 1", "Answer 2"]);
  const tab = await browsers.signedIn("/models");
  await Promise.all([tab.page.waitForResponse("**/fn/save_setting"), tab.page.getByLabel("Response cache").selectOption("1 hour")]);
  expect([await ask(), await ask()]).toEqual(["Answer 3", "Answer 3"]);
  expect([await ask(natter.addUser("bob@example.com")), await ask(undefined, { model: "mock-large" })]).toEqual(["Answer 4", "Answer 5"]);

  await tab.open("/");
  await tab.ask("same");
  await expect(tab.replyText).toHaveText("Answer 3");
  await expect(tab.button("Details")).toHaveAttribute("data-figures", "From the cache");
  await tab.button("Regenerate").click();
  await expect(tab.replyText).toHaveText("Answer 6");
  await tab.expectStatus("done");
  expect(await ask()).toBe("Answer 6");
  natter.sql("UPDATE cached_replies SET created_at = created_at - 3600001");
  expect(await ask()).toBe("Answer 7");
});

test("a dialog whose code cannot be fetched says so, and opens on the next try", async ({ tab, browsers }) => {
  browsers.expectError(/ERR_FAILED|Failed to (fetch|load)/);
  await tab.page.route("**/*.wasm", (route) => route.abort());
  await tab.button("Chat settings").click();
  await expect(tab.page.getByRole("alert")).toContainText("could not be loaded");
  await tab.page.unrouteAll();
  await tab.button("Chat settings").click();
  await expect(tab.page.getByLabel("Instructions")).toBeFocused();
});
