// Invitations, roles, suspension, reset links, two-step sign-in, and deleting an account.
import { createHmac } from "node:crypto";
import { readFileSync } from "node:fs";
import { admin, expect, serverDown, test } from "../support/fixtures.js";
import { password, userMessage } from "../support/natter.js";

const both = { tag: "@both" };
const linksIn = (html) => html.match(/http:[^\s<]+token=[\w-]+/g);
const signIn = (natter, email, secret = password) => natter.fn("sign_in", new URLSearchParams({ email, password: secret }));

function codeOf(key, stepsAhead = 0) {
  const bits = [...key].map((letter) => "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567".indexOf(letter).toString(2).padStart(5, "0")).join("");
  const step = Buffer.alloc(8);
  step.writeBigUInt64BE(BigInt(Math.floor(Date.now() / 30_000) + stepsAhead));
  const tag = createHmac("sha1", Buffer.from(bits.match(/.{8}/g).map((byte) => parseInt(byte, 2)))).update(step).digest();
  return String((tag.readUInt32BE(tag[19] & 15) & 0x7fffffff) % 1e6).padStart(6, "0");
}

test("an admin invites a colleague, whose link works once", both, async ({ natter, tab, browsers }) => {
  await tab.open("/settings");
  for (const name of ["Administration", "People", "Invite people"]) await tab.page.getByRole("link", { name }).click();
  await tab.page.getByLabel("Email addresses").fill(`Ann <Ann@example.com>; cy@example.com\n${admin}`);
  await tab.page.getByLabel("Groups").fill("</textarea><b>lab");
  await tab.button("Make links").click();
  await expect(tab.page.getByText(`These have an account already: ${admin}`)).toBeVisible();
  const [anns, cys] = await tab.page.locator("samp").allTextContents();
  natter.keepSecret(cys.split("=")[1]);

  const ann = await browsers.open();
  await ann.open(anns);
  await expect(ann.page.getByLabel("Email")).toHaveValue("ann@example.com");
  await ann.page.getByLabel("Password").fill(password);
  await ann.button("Create account").click();
  await expect(ann.composer).toBeVisible();
  expect((await natter.submit(anns, { email: "other@example.com", password })).status).toBe(403);

  await tab.page.getByRole("link", { name: "Back to invitations" }).click();
  await tab.button("Withdraw").click();
  await expect(tab.page.getByText("There are none.")).toBeVisible();
  expect((await natter.get(cys)).status).toBe(403);
  await tab.open("/admin/people?q=LAB");
  await expect(tab.page.locator("tbody tr")).toHaveText([/ann@example.comMemberDefault<\/textarea><b>lab/]);
});

test("sign-up is closed until it is opened, and keeps to its domains", async ({ natter, team, browsers }) => {
  const signUp = async (path, email) => (await natter.submit(path, { email, password })).status;
  expect(await signUp("/sign-up", "a@example.com")).toBe(403);
  await natter.act("/admin/site", { act: "accounts", domains: "example.com" }, team.cookie);
  const [anyones] = linksIn(await natter.act("/admin/people/invite", { act: "invite" }, team.cookie));
  expect([await signUp(anyones, "a@example.com"), await signUp(anyones, "b@example.com"), await signUp(anyones, "c@example.org"), await signUp(anyones, admin)]).toEqual([303, 303, 403, 409]);
  expect((await natter.submit("/admin/people/invite", { act: "invite", role: "admin" }, team.cookie)).status).toBe(400);

  await natter.act("/admin/site", { act: "accounts", open: "on" }, team.cookie);
  browsers.expectError(/status of 400/);
  const tab = await browsers.open();
  await tab.open("/");
  await tab.page.getByRole("link", { name: "Create an account" }).click();
  await tab.submitCredentials("d@example.org", "short", "Create account");
  await expect(tab.page.getByRole("alert")).toContainText("8 to 1000");
  await expect(tab.page.getByLabel("Email")).toHaveValue("d@example.org");
  await tab.submitCredentials("d@example.org", password, "Create account");
  await expect(tab.composer).toBeVisible();
  expect(natter.sql("SELECT count(*) FROM users WHERE admin = 1")).toBe("1");
});

test("the last admin cannot be removed, not even by two at once", both, async ({ natter, team: { cookie, bob } }) => {
  const [own, bobs] = [natter.pageOf(admin), natter.pageOf(bob.email)];
  for (const [path, fields] of [[own, { act: "place", role: "member" }], [own, { act: "suspend" }], ["/account", { act: "delete", address: admin, password }]]) {
    await expect(natter.act(path, fields, cookie)).rejects.toThrow("409 This is the last admin");
  }
  await natter.act(bobs, { act: "place", role: "admin" }, cookie);
  await Promise.all([natter.submit(own, { act: "place" }, cookie), natter.submit(bobs, { act: "place" }, bob.cookie)]);
  expect(natter.sql("SELECT count(*) FROM users WHERE admin = 1")).toBe("1");
});

test("an admin's links end with their role", both, async ({ natter, team: { cookie, bob } }) => {
  await natter.act(natter.pageOf(bob.email), { act: "place", role: "admin" }, cookie);
  const pages = [await natter.act("/admin/people/invite", { act: "invite", emails: "b2@example.com", role: "admin" }, bob.cookie), await natter.act(natter.pageOf(admin), { act: "reset" }, bob.cookie)];
  const statuses = () => Promise.all(pages.flatMap(linksIn).map(async (link) => (await natter.get(link)).status));
  expect(await statuses()).toEqual([200, 200]);
  await natter.act(natter.pageOf(bob.email), { act: "place" }, cookie);
  expect(await statuses()).toEqual([403, 403]);
});

test("suspension stops everything at once, and can be ended", async ({ natter, provider, team: { cookie, bob }, browsers }) => {
  browsers.expectError(/status of 401/);
  const tab = await browsers.signedIn("/", {}, bob.email);
  const call = await provider.next(() => tab.send("go"));
  await natter.act(natter.pageOf(bob.email), { act: "suspend" }, cookie);
  await expect(tab.button("Sign in")).toBeVisible();
  await expect.poll(() => call.closed).toBe(true);
  expect([(await bob.post("c")).status, (await (await signIn(natter, bob.email)).json()).message]).toEqual([401, expect.stringContaining("suspended")]);
  await natter.act(natter.pageOf(bob.email), { act: "resume" }, cookie);
  expect([(await bob.post("c")).status, (await signIn(natter, bob.email)).status]).toEqual([200, 200]);
});

test("a reset link sets a password once, and signs the browsers out", both, async ({ natter, team: { cookie, bob } }) => {
  const [link] = linksIn(await natter.act(natter.pageOf(bob.email), { act: "reset" }, cookie));
  const next = natter.keepSecret("a new password");
  natter.keepSecret(link.split("=")[1]);
  expect((await natter.submit(link, { password: "short" })).status).toBe(400);
  expect((await natter.submit(link, { password: next })).headers.get("set-cookie")).toContain("natter_login=");
  expect((await natter.submit(link, { password })).status).toBe(403);
  expect([(await signIn(natter, bob.email)).status, (await signIn(natter, bob.email, next)).status, (await natter.get("/account", bob.cookie)).status]).toEqual([401, 200, 303]);
  const old = natter.cli(["user", "reset", bob.email]).stdout.trim();
  expect((await natter.get(old)).status).toBe(200);
  natter.sql("UPDATE links SET expires_at = 1");
  expect((await natter.get(old)).status).toBe(403);
});

test("two-step sign-in takes each code and each recovery code once", both, async ({ natter, tab, browsers }) => {
  browsers.expectError(/status of 403/);
  browsers.expectError(serverDown);
  await tab.open("/settings");
  for (const name of ["Security and privacy", "Set up two-step sign-in"]) await tab.page.getByRole("link", { name }).click();
  await expect(tab.page.getByRole("img", { name: "QR code" })).toBeVisible();
  const key = natter.keepSecret(await tab.page.locator("samp").textContent());
  const used = codeOf(key);
  for (const code of ["abc", used]) {
    await tab.page.getByLabel("Code", { exact: true }).fill(code);
    await tab.page.getByLabel("Your password").fill(password);
    await tab.button("Turn on").click();
    if (code !== used) await expect(tab.page.getByRole("alert")).toContainText("wrong");
  }
  await expect(tab.page.getByText("Recovery codes")).toBeVisible();
  const [recovery] = (await tab.page.locator("samp").textContent()).split("\n");
  natter.keepSecret(recovery.replaceAll("-", ""));

  const phone = await browsers.open();
  await phone.open("/settings");
  await phone.submitCredentials(admin);
  await expect(phone.page.getByLabel("Code")).toBeFocused();
  await phone.page.getByLabel("Code").fill(used);
  await phone.button("Sign in").click();
  await expect(phone.page.getByRole("alert")).toContainText("has been used");
  await phone.page.getByLabel("Code").fill(codeOf(key, 1));
  await phone.button("Sign in").click();
  await expect(phone.page.getByRole("heading", { name: "Settings" })).toBeVisible();
  await phone.hydrated();

  const enter = async (code) => (await natter.submit("/sign-in/code", { code }, await natter.cookie(admin))).status;
  expect((await natter.fn("list_chats", { shelf: "all" }, await natter.cookie(admin))).status).toBe(401);
  expect([await enter(recovery.toUpperCase()), await enter(recovery)]).toEqual([303, 403]);
  for (let guess = 0; guess < 4; guess++) await enter("1");
  expect(await enter("1")).toBe(429);
  await natter.restart();
  natter.sql(`UPDATE users SET totp_failures = 10, totp_step = 0, totp_failed_at = ${Date.now()}`);
  expect(await enter(codeOf(key))).toBe(403);
  natter.sql("UPDATE users SET totp_failed_at = 0");
  expect(await enter(codeOf(key))).toBe(303);
  natter.cli(["user", "reset", admin]);
  expect((await natter.fn("list_chats", { shelf: "all" }, await natter.cookie(admin))).status).toBe(200);
});

test("deleting an account leaves none of its data", both, async ({ natter, team: { cookie, bob }, browsers, postgres }) => {
  const { url } = await (await natter.upload("notes.txt", "marmalade on file", { token: bob.token })).json();
  await (await natter.api("/api/chat", { id: "c", messages: [{ ...userMessage(""), parts: [{ type: "text", text: "marmalade" }, { type: "file", url, mediaType: "text/plain" }] }] }, bob.token)).text();
  const { token } = await natter.call("share_chat", { chat: "c" }, bob.cookie);
  const collection = await natter.call("save_collection", { name: "marmalade", shared: true }, bob.cookie);
  await natter.upload("more.txt", "marmalade again", { cookie: bob.cookie, collection });
  await natter.call("save_assistant", { assistant: { name: "marmalade" }, shared: true }, bob.cookie);
  await natter.ask("c", "the admin's own");

  browsers.expectError(/status of 40[01]/);
  const tab = await browsers.signedIn("/", {}, bob.email);
  await tab.copied(1);
  await tab.open("/account");
  for (const address of ["wrong", bob.email]) {
    await tab.page.getByLabel("Type the address").fill(address);
    await tab.page.getByLabel("Your password").fill(password);
    await tab.button("Delete my account").click();
    if (address === "wrong") await expect(tab.page.getByRole("alert")).toContainText("nothing was deleted");
  }
  await expect(tab.button("Sign in")).toBeVisible();
  await expect.poll(() => tab.copy()).toEqual([]);
  await expect.poll(() => [natter.sql("SELECT count(*) FROM users"), natter.sql("SELECT count(*) FROM passages"), natter.objects()]).toEqual(["1", "0", []]);
  expect([(await natter.get(`/s/${token}`)).status, (await bob.post("d")).status, (await natter.chat("c")).messages.length]).toEqual([404, 401, 2]);
  expect(await (await natter.get("/admin", cookie)).text()).toContain("A deleted account");
  if (!postgres) await expect.poll(() => natter.onDisk().filter((file) => /bob@|marmalade (on|again)|"marmalade/.test(readFileSync(file, "latin1")))).toEqual([]);
});
