// The inspector, usage, the audit log and retention.
import { admin, expect, test } from "../support/fixtures.js";
import { password, userMessage } from "../support/natter.js";

const both = { tag: "@both" };
const rowsOf = async (response) => (await response.text()).trim().split("\n");

test("a failed reply's id opens its timeline, and an admin sees no words", both, async ({ natter, provider, team: { bob }, browsers }) => {
  await natter.restart({ NATTER_FALLBACK_MODEL: "mock-large" });
  await natter.call("save_instructions", { text: "hidden orders" }, bob.cookie);
  provider.script = (call) => (call.body.model === "mock" ? call.answer(503, {}) : call.answer(402, { error: { message: "Insufficient credits" } }));
  const own = await browsers.signedIn("/", {}, bob.email);
  await own.send("private words");
  const link = own.reply.getByRole("link", { name: /^Request \w{16}$/ });
  const label = await link.textContent();
  await link.click();
  await expect(own.page.locator("tbody tr")).toHaveText([/Replyopenai\/mockFailed: overloaded/, /Retry/, /Fallbackopenai\/mock-largeFailed: quota/]);
  await expect(own.page.getByText("Tokens of instructions")).toBeVisible();
  await expect(own.page.locator("main")).toContainText("private words");
  expect(await own.page.content()).not.toContain("hidden orders");

  const tab = await browsers.signedIn("/admin/requests?status=failed");
  await expect(tab.page.locator("tbody tr")).toHaveText([/Failedbob@example.com/]);
  await tab.page.getByLabel("Request id").fill(label);
  await tab.button("Find").click();
  await expect(tab.page.locator("tbody tr")).toHaveCount(3);
  expect(await tab.page.content()).not.toContain("private words");
  expect((await natter.submit(tab.page.url(), { act: "read" }, await natter.cookie(admin))).status).toBe(403);
  expect(natter.output).toMatch(new RegExp(`${label.slice(-16)}.*a reply has ended.*quota`));
});

test("a refusal has an id too", async ({ natter, team: { cookie, bob } }) => {
  const id = (await bob.post("c", "hi", { model: "unknown" })).headers.get("x-request-id");
  const [own, admins] = await Promise.all([bob.cookie, cookie].map(async (one) => (await natter.get(`/inspect?id=${id}`, one)).text()));
  expect(own).toContain("No provider has the model unknown");
  expect([admins.includes("POST /api/chat"), admins.includes("model unknown")]).toEqual([true, false]);
  expect(await (await natter.get("/admin/requests?email=bob", cookie)).text()).toContain(`/inspect?id=${id}`);
  expect((await (await natter.fn("stop", { chat: "none" }, bob.cookie)).json()).request).toMatch(/^\w{16}$/);
});

test("admins read only what was written while the site said so, and that is audited", async ({ natter, team: { cookie, bob }, browsers }) => {
  const send = async (text) => {
    const response = await bob.post("c", text);
    return response.text().then(() => `/inspect?id=${response.headers.get("x-request-id")}`);
  };
  const before = await send("earlier words");
  const open = await browsers.signedIn("/", {}, bob.email);
  await natter.act("/admin/site", { act: "privacy", read: "on" }, cookie);
  const after = await send("later words");
  await expect(open.page.getByText("Admins of this site can read your chats.")).toBeVisible();
  expect((await natter.submit(before, { act: "read" }, cookie)).status).toBe(403);
  const tab = await browsers.signedIn(after);
  expect(await tab.page.content()).not.toContain("later words");
  await tab.button("Show the words").click();
  await expect(tab.page.locator("blockquote")).toHaveText(["later words", "You said: later words"]);
  await tab.open("/admin/audit");
  await expect(tab.page.locator("tbody tr").first()).toContainText(/Read the words of request \w+admin@example.com.*bob@example.com/);
});

test("usage adds up by day, user and model, and text in its file stays text", both, async ({ natter, provider, team: { cookie, bob }, tab }) => {
  provider.backgroundUsage = { prompt_tokens: 0, completion_tokens: 0 };
  await natter.call("save_model", { model: "mock", settings: { price: { rates: { input: 1e12, output: 1e12 } } } }, cookie);
  const odd = natter.addUser("=1+1@example.com");
  await (await natter.api("/api/chat", { id: "c", messages: [userMessage("hi")] }, odd)).text();
  await bob.ask("c");
  await natter.call("rate_reply", { chat: "c", reply: (await bob.reply("c")).id, feedback: { good: true, comment: "" } }, bob.cookie);
  provider.script = (call) => call.answer(400, {});
  await bob.ask("d");
  await expect.poll(() => natter.sql("SELECT count(*) FROM requests WHERE status = ''")).toBe("0");
  natter.sql("UPDATE ledger SET at = at - 86400000 WHERE user_id IN (SELECT id FROM users WHERE email LIKE '=%')");

  await tab.open("/admin");
  await expect(tab.page.locator("dd")).toHaveText(["3", "$0.036", "36", "1", /\d+ ms|–/, "1", "0"]);
  await expect(tab.page.locator(".chart rect:not([height='0.0'])")).toHaveCount(2);
  await tab.page.getByRole("link", { name: "Errors" }).click();
  await expect(tab.page.locator("tbody tr").first()).toContainText(/bob@example.com\$0.01818/);
  const rows = await rowsOf(await natter.get("/admin/usage.csv", cookie));
  expect(rows[0]).toMatch(/^day,user,model,dollars,/);
  expect(rows[1]).toMatch(/^\d{4}-\d\d-\d\d,'=1\+1@example.com,openai\/mock,0.018,0,,11,7,/);
  const own = await (await natter.get("/account/usage", bob.cookie)).text();
  expect([own.includes("$0.018"), own.includes("$0.036"), own.includes("1+1")]).toEqual([true, false, false]);
});

test("the audit log has sign-ins, admins' acts and shares", both, async ({ natter, team: { cookie, bob } }) => {
  await natter.fn("sign_in", new URLSearchParams({ email: bob.email, password: natter.keepSecret("a wrong guess") }));
  await natter.fn("sign_in", new URLSearchParams({ email: natter.keepSecret("p@ssword-in-the-wrong-field"), password }));
  await natter.call("hide_models", { connection: "openai", hidden: false }, cookie);
  await bob.ask("c");
  await natter.call("share_chat", { chat: "c" }, bob.cookie);
  await natter.act(natter.pageOf(bob.email), { act: "suspend" }, cookie);
  const rows = (await rowsOf(await natter.get("/admin/audit.csv", cookie))).map((row) => row.split(",").slice(1, 5).join());
  expect(rows).toEqual(expect.arrayContaining([
    `${admin},admin,Suspended an account,${bob.email}`,
    `${bob.email},share,Shared a chat,c`,
    `${admin},admin,Showed a connection’s models,openai`,
    `${bob.email},sign_in,Gave a wrong password,`,
    `${bob.email},sign_in,Signed in,`,
    `,admin,Made an API token on the command line,${bob.email}`,
  ]));
  expect(await rowsOf(await natter.get(`/admin/audit.csv?kind=share&email=${bob.email}`, cookie))).toHaveLength(2);
});

test("retention deletes rows, files, search entries and the devices' copies", both, async ({ natter, tab, browsers }) => {
  browsers.expectError(/status of 409/);
  const { url } = await (await natter.upload("notes.txt", "on file")).json();
  await natter.ask("old", { ...userMessage(""), parts: [{ type: "text", text: "marmalade" }, { type: "file", url, mediaType: "text/plain" }] });
  await natter.ask("new", "fresh");
  await tab.copied(2);
  expect((await (await natter.api("/api/chats?q=marmalade")).json()).chats).toHaveLength(1);
  await expect.poll(() => natter.sql("SELECT count(*) FROM ledger WHERE purpose = 'title' AND state <> 'reserved'")).toBe("2");
  natter.sql("UPDATE chats SET active_at = 1 WHERE id = 'old'");
  for (const table of ["ledger", "requests", "audit"]) natter.sql(`UPDATE ${table} SET at = 1`);

  const site = await browsers.signedIn("/admin/site");
  await site.page.getByLabel("Days to keep a chat").fill("30");
  await site.page.getByLabel("Days to keep records").fill("90");
  await site.button("Save retention").click();
  await expect(site.page.getByRole("alert")).toContainText("chats, 1;");
  await site.page.getByLabel("Yes, delete").check();
  await site.button("Save retention").click();
  await expect(tab.chats).toHaveCount(1);
  await expect.poll(async () => JSON.stringify(await tab.copy())).not.toContain("marmalade");
  const count = (table) => Number(natter.sql(`SELECT count(*) FROM ${table}`));
  await expect.poll(() => [...["messages", "search_entries", "files", "trash", "ledger", "requests", "audit WHERE at = 1"].map(count), natter.objects()]).toEqual([2, 1, 0, 0, 0, 0, 0, []]);
});
