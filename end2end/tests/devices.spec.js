// Several devices and tabs on one account, and the outbox between them.
import { admin, expect, serverDown, test } from "../support/fixtures.js";
import { password, textOf } from "../support/natter.js";
import { words } from "../support/provider.js";
import { Tab } from "../support/tab.js";

const both = { tag: "@both" };
test.beforeEach(({ browsers }) => [serverDown, /status of 40[149]/].forEach(browsers.expectError));

/** Two browsers on one chat. The second is offline. */
async function pair({ natter, browsers }) {
  await natter.ask("c", "hello");
  const [a, b] = [await browsers.signedIn("/c/c"), await browsers.signedIn("/c/c")];
  // Without a service worker, only the code that was fetched is there offline.
  await b.chatMenu("Rename");
  await b.confirm("Cancel");
  await b.copied(Number(natter.sql("SELECT count(*) FROM chats")));
  await b.page.context().setOffline(true);
  await expect(b.banner).toContainText("Offline");
  return [a, b, () => b.page.context().setOffline(false)];
}

async function edit(tab, text) {
  await tab.button("Edit prompt").first().click();
  await tab.page.getByLabel("New wording").fill(text);
  await tab.button("Save").click();
}

/** What each branch of the chat ends in. */
async function endings(tab) {
  const end = async () => (await tab.expectStatus("done"), tab.replyText.textContent());
  const [last, other] = [await end(), tab.page.getByRole("button", { name: /^(Previous|Next) version/, disabled: false })];
  if (!(await other.count())) return (await tab.page.locator("article > .markdown").allTextContents()).slice(1);
  await other.click();
  await expect(tab.replyText).not.toHaveText(last);
  return [last, await end()];
}

for (const when of ["as it comes back", "before it comes back"]) {
  test(`a device that was offline and sends ${when} overwrites nothing`, both, async ({ natter, browsers }) => {
    const [a, b, reconnect] = await pair({ natter, browsers });
    await a.ask("one");
    await b.composer.fill("two");
    if (when.startsWith("as")) await reconnect();
    await b.composer.press("Enter");
    await reconnect();
    await expect(a.replyText).toHaveText("You said: two");
    for (const tab of [a, b]) {
      await expect(tab.replyText).toHaveText(await a.replyText.textContent());
      expect((await endings(tab)).map((text) => text.trim()).toSorted()).toEqual(["You said: one", "You said: two"]);
    }
    expect(natter.sql("SELECT count(*) FROM messages")).toBe("6");
  });
}

test("a page that is hidden while its line stalls for 40 seconds shows the whole reply once when it returns", async ({ natter: _started, provider, browsers, line }) => {
  const tab = await browsers.signedIn(line.url);
  const call = await provider.next(() => tab.send("count"));
  call.say("w0 ");
  await expect(tab.replyText).toHaveText("w0");
  line.hang();
  await tab.setHidden(true);
  for (let second = 1; second <= 40; second++) {
    await new Promise((resolve) => setTimeout(resolve, 1000));
    if (second <= 30) call.say(`w${second} `);
    if (second === 30) call.finish();
  }
  line.hanging = false;
  await tab.setHidden(false);
  // The browser may first try each connection that it has kept, and they are all dead.
  await expect(tab.messages).toHaveText(["count", words(0, 31).join("")], { timeout: 90_000 });
  await tab.expectStatus("done");
  expect(provider.calls).toHaveLength(1);
});

test("a line that goes quiet is noticed by its missing heartbeats", async ({ natter, browsers, line }) => {
  const tab = await browsers.signedIn(line.url);
  await tab.ask("one");
  line.hang();
  await natter.ask("other", "meanwhile");
  await expect(tab.banner).toContainText("Reconnecting", { timeout: 90_000 });
  line.hanging = false;
  await expect(tab.chats).toHaveCount(2, { timeout: 90_000 });
});

test("replies, Stop, titles and deletions reach the other device", both, async ({ tab, provider, browsers }) => {
  const other = await browsers.signedIn();
  const call = await provider.next(() => tab.send("count"));
  await other.chats.first().click();
  call.say("so far");
  await expect(other.replyText).toHaveText("so far");
  await other.button("Stop").click();
  await tab.expectStatus("stopped");
  await expect(other.chats).toHaveText(["A fine title"]);
  await other.rename("Renamed");
  await expect(tab.chats).toHaveText(["Renamed"]);
  await tab.chatMenu("Delete");
  await expect(other.chats).toHaveCount(0);
  await tab.button("Undo").click();
  await expect(other.chats).toHaveText(["Renamed"]);
});

test("edits, renames and deletions wait offline, show at once, and go in order", both, async ({ natter, browsers }) => {
  await natter.seed("doomed", ["first", "second", "third"]);
  await natter.ask("spared", "spared");
  const [a, b, reconnect] = await pair({ natter, browsers });
  const link = (id) => b.page.locator(`nav a[href="/c/${id}"]`);
  await edit(b, "hello agian");
  await b.button("Edit").click();
  await b.dialog.getByLabel("New wording").fill("hello again");
  await b.confirm("Save");
  await b.rename("First");
  await b.rename("Second");
  await expect(link("c")).toHaveText("Second");
  await b.chatMenu("Delete", link("spared"));
  await expect(b.chats).toHaveCount(2);
  await b.button("Undo").click();
  await b.chatMenu("Delete", link("doomed"));
  await b.newChat();
  await b.send("never mind");
  await b.chatMenu("Delete");
  await expect(b.chats).toHaveCount(2);
  await reconnect();
  await expect.poll(() => b.outbox()).toEqual([]);
  for (const tab of [a, b]) await expect(tab.chats).toHaveText(["Second", "A fine title"]);
  await expect(a.messages).toHaveText([/^hello again/, "You said: hello again"]);
  expect(natter.sql("SELECT count(*) FROM chats")).toBe("2");
});

test("a stale edit, rename or deletion is a conflict that shows both versions", both, async ({ natter, browsers }) => {
  const [a, b, reconnect] = await pair({ natter, browsers });
  await edit(a, "theirs");
  await a.rename("Their title");
  await edit(b, "mine");
  await b.rename("My title");
  await reconnect();
  await expect(b.messages).toHaveText(["mine", /changed on another device.*theirs/]);
  await b.button("Outbox (2)").click();
  await expect(b.dialog.getByRole("listitem").last()).toHaveText(/My title.*Their title/);
  await expect(a.messages.first()).toContainText("theirs");
  await b.button("Keep theirs", b.dialog).last().click();
  await b.confirm("Use mine");
  await b.confirm("Close");
  await expect(a.messages).toHaveText([/^mine.*3/, "You said: mine"]);
  await expect(b.chats).toHaveText(["Their title"]);

  await b.page.context().setOffline(true);
  await b.send("last words");
  await b.chatMenu("Delete");
  await a.ask("keep it");
  await reconnect();
  await b.button("Outbox (1)").click();
  await b.confirm("Keep the chat");
  await b.confirm("Close");
  await expect(a.replyText).toHaveText("You said: last words");
  await expect.poll(() => b.outbox()).toEqual([]);

  await b.page.context().setOffline(true);
  await b.chatMenu("Delete");
  await a.ask("still needed");
  await reconnect();
  await b.button("Outbox (1)").click();
  await expect(b.dialog).toContainText(/has a new message.*still needed/);
  await expect(a.chats).toHaveCount(1);
  await b.confirm("Delete anyway");
  await expect(a.chats).toHaveCount(0);
});

test("stale chat settings show the other version, and a second Save replaces it", async ({ natter, tab }) => {
  await tab.ask("hello");
  const cookie = await natter.cookie(admin);
  await tab.button("Chat settings").click();
  await tab.page.getByLabel("Instructions").fill("Be brief.");
  await natter.fn("save_chat_settings", { chat: tab.chatId, settings: { instructions: "Be thorough." } }, cookie);
  await tab.confirm("Save");
  await expect(tab.dialog.getByRole("alert")).toContainText("Be thorough.");
  await expect(tab.page.getByLabel("Instructions")).toHaveValue("Be brief.");
  await tab.confirm("Save");
  await expect(tab.dialog).toBeHidden();
  expect((await (await natter.fn("load_chat_settings", { chat: tab.chatId }, cookie)).json()).instructions).toBe("Be brief.");

  const theirs = async (name, body) => (await (await natter.fn(name, body, cookie)).json()).theirs;
  await theirs("save_folder", { folder: { id: "f", name: "Theirs" } });
  expect(await theirs("save_folder", { folder: { id: "f", name: "Mine" }, seen: "Old" })).toBe("Theirs");
  await theirs("replace_saved_prompt", { new: { name: "p", text: "Theirs" } });
  expect(await theirs("replace_saved_prompt", { old: "p", seen: "Old", new: { name: "p", text: "Mine" } })).toBe("Theirs");
});

test("a message that the server refuses stays through a reload, with the reason, to be edited", async ({ natter, browsers }) => {
  const [a, b, reconnect] = await pair({ natter, browsers });
  await b.send("precious words");
  await a.chatMenu("Delete");
  await expect.poll(() => a.outbox()).toEqual([]);
  await reconnect();
  await expect(b.banner).toContainText("not sent");
  await b.open("/");
  await b.button("Outbox (1)").click();
  await expect(b.dialog).toContainText(/precious words.*was deleted/);
  await b.confirm("Edit");
  await expect(b.composer).toHaveValue("precious words");
  await expect(b.banner).toBeEmpty();
});

test("what was to follow a dropped message is held, and words for a deleted chat can start a new one", async ({ natter, provider, browsers }) => {
  const [a, b, reconnect] = await pair({ natter, browsers });
  await edit(a, "theirs");
  await edit(b, "mine");
  await b.send("follow-up");
  await reconnect();
  await b.button("Keep theirs").click();
  await expect(b.page.getByText("On hold. The message before it was dropped.")).toBeVisible();
  await b.button("Remove from queue").click();
  await b.page.context().setOffline(true);
  await b.send("precious words");
  await natter.errand({ delete_chats: { chats: ["c"] } }, await natter.cookie(admin));
  await reconnect();
  await b.button("Use in a new chat").click();
  await expect(b.messages).toHaveText(["precious words", "You said: precious words"]);
  expect(provider.calls.map((call) => call.prompt)).toEqual(["hello", "theirs", "precious words"]);
});

test("a passing fault of the server's is not a refusal", async ({ tab, browsers }) => {
  browsers.expectError(/status of 500/);
  await tab.page.route("**/fn/send", (route) => route.fulfill({ status: 500, json: { kind: "internal", message: "Oops." } }), { times: 2 });
  await tab.ask("hello");
});

test("an edit that is being written outlives the end of a login", async ({ natter, tab }) => {
  await tab.ask("hello");
  await tab.button("Edit prompt").click();
  await tab.page.getByLabel("New wording").fill("half a sente");
  await natter.fn("change_password", { current: password, new: password }, await natter.cookie(admin));
  await tab.signIn(admin);
  await expect(tab.page.getByLabel("New wording")).toHaveValue("half a sente");
});

test("three tabs share one outbox, and each message goes once", both, async ({ natter, provider, tab }) => {
  await tab.ask("zero");
  const tabs = [tab, new Tab(await tab.page.context().newPage(), natter), new Tab(await tab.page.context().newPage(), natter)];
  for (const each of tabs.slice(1)) await each.open(tab.page.url());
  await natter.kill();
  const texts = ["one", "two", "three", "four", "five", "six"];
  for (const [at, text] of texts.entries()) {
    await tabs[at % 3].send(text);
    for (const each of tabs) await expect(each.button(`Outbox (${at + 1})`)).toBeVisible();
  }
  await natter.start();
  const all = ["zero", ...texts].flatMap((text) => [text, `You said: ${text}`]);
  for (const each of tabs) await expect(each.messages).toHaveText(all);
  expect((await natter.chat(tab.chatId)).messages.map(textOf)).toEqual(all);
  expect([provider.calls.length, natter.sql("SELECT count(*) FROM messages")]).toEqual([7, "14"]);
});

test("an errand that comes again does nothing, even after it was undone", both, async ({ natter }) => {
  await natter.ask("c", "hello");
  const [cookie, deletion] = [await natter.cookie(admin), { delete_chats: { chats: ["c"] } }];
  await natter.errand(deletion, cookie, "first");
  await natter.errand({ undo: "first" }, cookie);
  await natter.errand({ undo: "late" }, cookie);
  for (const id of ["first", "late"]) expect((await natter.errand(deletion, cookie, id)).status).toBe(200);
  expect((await natter.chat("c")).messages).toHaveLength(2);
});

test("Settings list the devices, and signing one out wipes its copy", both, async ({ natter, browsers }) => {
  await natter.ask("c", "private words");
  const lost = await browsers.signedIn("/", { userAgent: "Mozilla/5.0 (iPhone) Safari/604.1" });
  await lost.copied(1);
  const tab = await browsers.signedIn("/settings");
  const devices = tab.page.getByRole("list", { name: "Devices" }).getByRole("listitem");
  await expect(devices).toHaveText([/This device/, /Safari on iPhone.*Last connected/]);
  await tab.button("Sign out Safari on iPhone").click();
  await tab.confirm("Sign out");
  await expect(devices).toHaveCount(1);
  await expect(lost.page.getByLabel("Email")).toBeVisible();
  expect(await lost.copy()).toEqual([]);
});
