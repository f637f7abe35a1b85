// Tiers and budgets, and the ledger behind them.
import { expect, test } from "../support/fixtures.js";
import { password, streamedText, textOf, userMessage } from "../support/natter.js";
import { words } from "../support/provider.js";

const both = { tag: "@both" };
const DOLLAR = 1e9;
const setTier = (natter, cookie, limits) => natter.act("/admin/tiers/one?id=default", { act: "save", name: "Default", ...limits }, cookie);
/** A token then costs a thousandth of a dollar. */
const setPrice = (natter, cookie, model = "mock") => natter.call("save_model", { model, settings: { price: { rates: { input: 1000 * DOLLAR, output: 1000 * DOLLAR } } } }, cookie);
const settled = (natter) => expect.poll(() => natter.sql("SELECT count(*) FROM ledger WHERE state = 'reserved'")).toBe("0");
const entry = (natter, chat, more = "") => natter.sql(`SELECT l.state || ' ' || input || ' ' || output FROM ledger l JOIN requests r ON r.id = l.request WHERE r.chat_id = '${chat}' AND purpose = 'reply' ${more}`);

async function expectLimit(response, kind, message) {
  expect([response.status, (await response.json()).error]).toEqual([429, { kind, message: expect.stringContaining(message) }]);
  expect(Number(response.headers.get("retry-after"))).toBeGreaterThan(0);
}

for (const [name, path, fields, budget] of [
  ["a user's tokens", "/admin/tiers/one?id=default", { act: "save", name: "Default", tokens_month: "300" }, 300],
  ["a user's money", "/admin/tiers/one?id=default", { act: "save", name: "Default", dollars_month: "2.50" }, 2500],
  ["the site's cap", "/admin/tiers", { act: "cap", dollars_month: "0.10" }, 100],
]) {
  test(`fifty requests at once overspend ${name} by less than one reply`, both, async ({ natter, provider, team: { cookie, bob } }) => {
    await setPrice(natter, cookie);
    await natter.act(path, fields, cookie);
    const [reply, held] = [{ prompt_tokens: 20, completion_tokens: 200 }, []];
    provider.backgroundUsage = { prompt_tokens: 40, completion_tokens: 4 };
    provider.script = (call) => held.push(call.say("Hello"));
    const responses = await Promise.all(Array.from({ length: 50 }, (_, at) => bob.post(`c${at}`)));
    // No reply ends before every request has been let through or refused.
    await expect.poll(() => Number(natter.sql("SELECT count(*) FROM messages WHERE run IS NOT NULL")) - held.length).toBe(0);
    held.forEach((call) => call.finish("stop", reply));
    const texts = await Promise.all(responses.map((response) => response.text()));
    expect(texts.filter((text) => /budget for this month/.test(text))).toHaveLength(50 - held.length);
    const paid = () => 220 * provider.calls.length + 44 * provider.background.length;
    await expect.poll(() => Number(natter.sql("SELECT sum(input + output) FROM ledger WHERE state = 'reported'")) - paid()).toBe(0);
    console.log(`${name}: ${paid()} spent of ${budget}, by ${held.length} replies of 220`);
    expect(held.length).toBeGreaterThan(0);
    expect(paid() - budget).toBeLessThan(220);
  });
}

test("the ledger has what the provider reported, and marks the rest as estimates", both, async ({ natter, provider, team: { cookie, bob } }) => {
  await setPrice(natter, cookie);
  await setTier(natter, cookie, { tokens_month: "1,000,000" });
  provider.backgroundUsage = { prompt_tokens: 40, completion_tokens: 4 };
  const start = async (chat) => (await Promise.all([provider.next(), bob.post(chat)]))[0];
  const shown = (chat, text) => expect.poll(async () => textOf(await bob.reply(chat))).toContain(text);
  const stop = (chat) => natter.api(`/api/chat/${chat}/stop`, {}, bob.token);

  await bob.ask("whole");
  expect(entry(natter, "whole")).toBe("reported 11 7");
  await expect.poll(() => natter.sql("SELECT state || ' ' || cost FROM ledger WHERE purpose = 'title'")).toBe(`reported ${0.044 * DOLLAR}`);

  (await start("counted")).say("one two").event({ choices: [], usage: { prompt_tokens: 13, completion_tokens: 2 } });
  (await start("uncounted")).say(words(0, 5)).event({ choices: [], usage: { prompt_tokens: 13, completion_tokens: 0 } }).say(words(5, 10));
  await Promise.all([shown("counted", "two"), shown("uncounted", "w9")]);
  await Promise.all([stop("counted"), stop("uncounted")]);
  expect([entry(natter, "counted"), entry(natter, "uncounted")]).toEqual(["estimate 13 2", "estimate 13 8"]);

  // One try is refused, one breaks off, and one is paid for and has no words.
  const tries = [(call) => call.answer(500, {}), (call) => call.say("").response.end(), (call) => call.finish("stop", { prompt_tokens: 9, completion_tokens: 0 }), (call) => call.say("ok").finish()];
  provider.script = (call) => tries.shift()(call);
  await bob.ask("retried");
  expect([0, 1, 2, 3].map((at) => entry(natter, "retried", `ORDER BY l.at LIMIT 1 OFFSET ${at}`))).toEqual(["estimate 0 0", expect.stringMatching(/^estimate [1-9]\d* 0$/), "reported 9 0", "reported 11 7"]);

  (await start("killed")).say(words(0, 10));
  await shown("killed", "w9");
  await natter.restart();
  await settled(natter);
  expect(entry(natter, "killed")).toMatch(/^estimate [1-9]\d* 8$/);
  expect(natter.sql("SELECT count(*) FROM ledger WHERE cost <> (input + output) * 1000000")).toBe("0");
  expect(natter.sql("SELECT sum(cost) FROM spending WHERE scope = ''")).toBe(natter.sql("SELECT sum(cost) FROM ledger"));
});

test("a reply stops where the budget ends, and a credit lets it go on", both, async ({ natter, provider, team: { cookie, bob }, browsers }) => {
  browsers.expectError(/status of 429/);
  await setTier(natter, cookie, { tokens_month: "1500" });
  const tab = await browsers.signedIn("/", {}, bob.email);
  const call = await provider.next(() => tab.send("go"));
  const timer = setInterval(() => call.say("word ".repeat(20)), 5);
  await expect(tab.reply.getByRole("alert")).toContainText(/Your budget for this month is used up. It resets in/);
  await expect.poll(() => call.closed).toBe(true);
  clearInterval(timer);
  expect(Math.abs(Number(natter.sql("SELECT sum(input + output) FROM ledger")) - 1500)).toBeLessThan(400);
  await expect(tab.replyText).toContainText("word word");
  await expect(tab.forecast).toContainText("0 tokens left this month");
  await expectLimit(await bob.post("more"), "budget", "used up");
  await tab.send("and now?");
  await expect(tab.reply.getByRole("alert")).toContainText("Not sent. Your budget");

  const page = await browsers.signedIn(natter.pageOf(bob.email));
  await page.page.getByLabel("Tokens", { exact: true }).fill("10,000");
  await page.button("Add credit").click();
  await expect(page.page.locator(".meter")).toContainText(/left of 11,500 tokens/);
  await tab.button("Retry").click();
  await tab.expectStatus("done");
  await tab.open("/account/usage");
  await expect(tab.page.locator(".meter")).toContainText(/Tokens this month.*left of 11,500 tokens. It resets in/);
});

test.describe(() => {
  test.use({ env: { NATTER_MESSAGES_PER_MINUTE: "4", NATTER_CONCURRENT_REPLIES: "2" } });
  test("the variables limit members, and not admins", both, async ({ natter, provider, team: { cookie, bob } }) => {
    const [script, held] = [provider.script, []];
    provider.script = (call) => held.push(call);
    const responses = await Promise.all([0, 1, 2, 3, 4].map((at) => bob.post(`c${at}`)));
    expect(responses.map(({ status }) => status).toSorted()).toEqual([200, 200, 429, 429, 429]);
    await expectLimit(responses.find(({ ok }) => !ok), "rate_limit", "2 replies at a time");
    await expect.poll(() => held.length).toBe(2);
    provider.script = script;
    held.forEach(script);
    await Promise.all(responses.filter(({ ok }) => ok).map((response) => response.text()));
    for (const chat of ["d", "e"]) await bob.ask(chat);
    await expectLimit(await bob.post("f"), "rate_limit", "4 a minute");
    expect(natter.sql("SELECT count(*) FROM chats")).toBe("4");
    for (let at = 0; at < 5; at++) await natter.ask(`c${at}`, "hi");
    natter.sql("UPDATE requests SET at = at - 60000");
    await bob.ask("f");
    expect(await (await natter.get("/admin/tiers/one?id=default", cookie)).text()).toContain("Set by NATTER_CONCURRENT_REPLIES");
  });
});

test("a tier has its models, tools, output cap and storage", both, async ({ natter, provider, team: { bob }, tab, browsers }) => {
  await tab.open("/admin/tiers");
  await tab.page.getByRole("link", { name: "Default" }).click();
  for (const label of ["Allow only the models", "openai/mock-large", "Allow only the tools"]) await tab.page.getByLabel(label).check();
  await tab.page.getByLabel("Tokens in an answer").fill("50");
  await tab.page.getByLabel("Storage in MB").fill("1");
  await tab.button("Save tier").click();
  await expect(tab.page.getByRole("status")).toBeVisible();

  const toolsets = async (cookie) => (await natter.call("load_outfit", { settings: {} }, cookie)).toolsets.map(({ id }) => id);
  await natter.call("save_usual_tools", { tools: await toolsets(await natter.cookie("admin@example.com")) }, bob.cookie);
  expect(await toolsets(bob.cookie)).toEqual([]);
  await bob.ask("c");
  expect(provider.calls[0].body).toMatchObject({ model: "mock-large", max_tokens: 50 });
  expect(provider.calls[0].body.tools).toBeUndefined();
  expect((await bob.post("d", "hi", { model: "mock" })).status).toBe(403);
  const own = await browsers.signedIn("/", {}, bob.email);
  await own.button("Model: mock-large").click();
  await expect(own.dialog.getByRole("button", { name: /^mock/ })).toHaveCount(1);

  const upload = () => natter.upload("a.txt", "word ".repeat(120_000), { token: bob.token });
  const statuses = await Promise.all([upload(), upload(), upload()]);
  expect(statuses.map(({ status }) => status).toSorted()).toEqual([200, 413, 413]);
  expect((await (await upload()).json()).error.message).toContain("1 MB of storage");
});

test("a new account for the same address brings no new budget", both, async ({ natter, provider, team: { cookie, bob } }) => {
  await setTier(natter, cookie, { tokens_month: "100" });
  provider.script = (call) => call.say("Hello").finish("stop", { prompt_tokens: 20, completion_tokens: 80 });
  await bob.ask("c");
  await natter.act("/account", { act: "delete", address: bob.email, password }, bob.cookie);
  bob.token = natter.addUser(bob.email);
  await expectLimit(await bob.post("c"), "budget", "used up");
});

test("a model without a price is no way around a budget in dollars", async ({ natter, provider, team: { cookie, bob } }) => {
  await setTier(natter, cookie, { dollars_day: "1" });
  expect((await (await bob.post("c")).json()).error.message).toContain("has no price");
  expect(provider.calls).toEqual([]);
  expect(await (await natter.get("/admin/tiers", cookie)).text()).toContain("Models without a price: 2");
});

test("a user's own key pays for their calls, while the site allows it", both, async ({ natter, provider, team: { cookie, bob } }) => {
  const key = natter.keepSecret("sk-bobs-own-key");
  const save = (value) => natter.act("/account", { act: "save_key", connection: "openai", key: value }, bob.cookie);
  await setTier(natter, cookie, { tokens_month: "0" });
  await expect(save(key)).rejects.toThrow("403");
  await natter.act("/admin/site", { act: "accounts", own_keys: "on" }, cookie);
  provider.key = key;
  await expect(save("sk-wrong")).rejects.toThrow("does not accept");
  await save(key);
  provider.key = undefined;
  expect(streamedText(await bob.ask("c"))).toBe("You said: hi");
  await settled(natter);
  expect(natter.sql("SELECT count(*) FROM spending")).toBe("0");
  await natter.ask("c", userMessage("mine"));
  expect(provider.calls.map((call) => call.headers.authorization)).toEqual([`Bearer ${key}`, "Bearer test-key"]);
  expect(natter.leaks([await (await natter.get("/account", bob.cookie)).text()])).toEqual([]);
  await natter.act("/admin/site", { act: "accounts" }, cookie);
  await expectLimit(await bob.post("d"), "budget", "used up");
});

test("embeddings and pictures count too", async ({ natter, provider, team: { bob } }) => {
  provider.routes["/embeddings"] = (call) => call.answer(200, { data: call.body.input.map((_, index) => ({ index, embedding: [1, 2] })), usage: { prompt_tokens: 21 } });
  const png = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==";
  provider.routes["/images/"] = (call) => call.answer(200, { data: [{ b64_json: png }], usage: { input_tokens: 5, output_tokens: 272 } });
  await natter.restart({ NATTER_EMBEDDING_MODEL: "openai/embed", NATTER_IMAGE_MODEL: "openai/draw" });
  const collection = await natter.call("save_collection", { name: "C", shared: false }, bob.cookie);
  await natter.upload("a.txt", "Owls hunt at night.", { cookie: bob.cookie, collection });
  const paid = (purpose) => () => natter.sql(`SELECT state || ' ' || (input + output) FROM ledger WHERE purpose = '${purpose}'`);
  await expect.poll(paid("embedding")).toBe("reported 21");
  await natter.errand({ send: { chat: "c", id: "p", reply: "r", text: "An owl", attached: [{ type: "data", name: "natter-picture", data: {} }] } }, bob.cookie);
  await expect.poll(paid("picture")).toBe("reported 277");
});
