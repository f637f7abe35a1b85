// The app starts, reads and searches without the server.
import { admin, expect, serverDown, test } from "../support/fixtures.js";
import { textOf } from "../support/natter.js";

test.use({ offlineStart: true });
test.beforeEach(({ browsers }) => browsers.expectError(serverDown));

const visit = (tab, id) => tab.page.locator(`nav a[href="/c/${id}"]`).click();

test("with the server stopped, a new browser reads, searches and writes, and each message is answered once and in order", { tag: "@both" }, async ({ natter, provider, browsers }) => {
  await natter.seed("bread", ["How do I bake rye?", "Use a **sourdough** starter.", "Thanks"]);
  await natter.ask("kyoto", "Temples in Kyōto?");
  let tab = await browsers.restart();
  await tab.open();
  await tab.signIn(admin);
  await tab.ready(2);
  await tab.page.context().close();
  await natter.kill();

  tab = await browsers.restart();
  await tab.open();
  await expect(tab.banner).toContainText("Offline");
  await tab.search("SOURDOUGH");
  await expect(tab.dialog).toContainText("found on this device: 1");
  await tab.page.locator(".hit").click();
  await expect(tab.messages).toHaveText(["How do I bake rye?", "Use a sourdough starter.", "Thanks", "You said: Thanks"]);
  await expect(tab.messages.locator("strong")).toHaveText("sourdough");
  await tab.send("one");
  await tab.expectStatus("queued");
  await tab.search("kyoto");
  await tab.page.locator(".hit").click();
  await expect(tab.messages.first()).toHaveText("Temples in Kyōto?");
  await tab.send("two");
  await visit(tab, "bread");
  await tab.composer.fill("three");
  await tab.button("Send").click();
  await expect(tab.queue).toHaveText(["three"]);
  await tab.page.getByRole("link", { name: "All chats" }).click();
  await expect(tab.page.locator(".chat-line")).toHaveCount(2);
  await tab.button("Outbox (3)").click();
  await expect(tab.dialog.getByRole("listitem")).toHaveText([/one.*Waiting for a connection/, /two/, /three/]);
  await tab.page.context().close();

  await natter.start();
  provider.calls.length = 0;
  tab = await browsers.restart();
  await tab.open("/c/bread");
  const texts = async (id) => (await natter.chat(id)).messages.map(textOf);
  await expect.poll(async () => (await texts("bread")).slice(4)).toEqual(["one", "You said: one", "three", "You said: three"]);
  await expect.poll(async () => (await texts("kyoto")).slice(2)).toEqual(["two", "You said: two"]);
  await expect(tab.replyText).toHaveText("You said: three");
  await expect.poll(() => tab.outbox()).toEqual([]);
  const stored = (text) => Number(natter.sql(`SELECT created_rev FROM messages WHERE role = 'user' AND parts LIKE '%"${text}"%'`));
  expect(["three", "two", "one"].toSorted((a, b) => stored(a) - stored(b))).toEqual(["one", "two", "three"]);
  expect([provider.calls.length, natter.sql("SELECT count(*) FROM messages")]).toEqual([3, "12"]);
});

test("on a line that hangs the app starts from the copy, with a reply as far as it was shown, and catches up later", async ({ natter, provider, browsers, line }) => {
  await natter.ask("gone", "to be deleted");
  const tab = await browsers.signedIn(line.url);
  const call = await provider.next(() => tab.send("count"));
  call.say("shown ");
  await expect(tab.replyText).toHaveText("shown");
  await tab.ready(2);
  call.say("too ");
  await expect(tab.replyText).toHaveText("shown too");
  await tab.setHidden(true);
  await expect.poll(async () => JSON.stringify(await tab.copy())).toContain("shown too");
  line.hang();
  call.say("later").finish();
  await natter.errand({ delete_chats: { chats: ["gone"] } }, await natter.cookie(admin));
  await tab.reload();
  await expect(tab.messages).toHaveText(["count", "shown too"]);
  await expect(tab.banner).toContainText("Offline");
  line.hanging = false;
  await expect(tab.messages).toHaveText(["count", "shown too later"], { timeout: 90_000 });
  await expect(tab.chats).toHaveCount(1);
  await expect(tab.banner).toBeEmpty();
  await expect.poll(async () => JSON.stringify(await tab.copy())).not.toContain("to be deleted");
});

test("what the stream has brought is not fetched again for the copy", async ({ natter, browsers }) => {
  await natter.seed("old", ["hello"]);
  const [tab, cookie, asked] = [await browsers.signedIn(), await natter.cookie(admin), []];
  await tab.ready(1);
  tab.page.context().on("request", (request) => request.url().includes("_copy") && asked.push(request.url()));
  await natter.ask("new", "begun elsewhere");
  const copy = async () => JSON.stringify(await tab.copy());
  await expect.poll(copy).toContain("You said: begun elsewhere");
  // Some of these come while the copy is being written.
  for (let at = 0; at <= 100; at++) await natter.errand({ rename: { chat: "new", title: `name ${at}` } }, cookie);
  await expect.poll(copy).toContain("name 100");
  expect(asked).toEqual([]);
});

test("a long chat can be read back to its start offline", async ({ natter, browsers }) => {
  await natter.seed("long", Array.from({ length: 41 }, (_, at) => `message ${at}`));
  const tab = await browsers.signedIn();
  await tab.ready(1);
  await natter.kill();
  await tab.open("/c/long");
  await expect(tab.replyText).toHaveText("You said: message 40");
  await expect(async () => {
    await tab.button("Show earlier messages").dispatchEvent("click", {}, { timeout: 1000 }).catch(() => {});
    await expect(tab.messages.first()).toHaveText("message 0", { timeout: 1000 });
  }).toPass();
});

test("calls that hang on a dead line fail, and leave room for the way back", async ({ natter, browsers, line }) => {
  await natter.ask("c", "hello");
  const tab = await browsers.signedIn(`${line.url}/c/c`);
  await tab.pick("mock-large");
  await tab.ready(1);
  // The list of models is written after the chats, which name a model too.
  const listed = async () => (await tab.copy()).find((record) => record.entries).models.map(({ id }) => id);
  await expect.poll(listed).toContain("openai/mock-large");
  line.hang();
  await tab.reload();
  await tab.pick("mock-large");
  for (let taps = 0; taps < 6; taps++) await tab.chatMenu("Pin");
  await tab.send("through");
  await expect(tab.page.getByRole("alert")).toContainText("cannot be reached");
  line.hanging = false;
  await expect(tab.replyText).toHaveText("You said: through", { timeout: 90_000 });
});

test("a new chat that is not sent yet can be searched, edited and thinned out", async ({ natter, tab }) => {
  await tab.ready(0);
  await natter.kill();
  await tab.send("first thought");
  await tab.rename("Plans");
  for (const text of ["second thought", "third thought"]) await tab.send(text);
  await tab.search("third");
  await tab.page.locator(".hit").click();
  await tab.button("Outbox (4)").click();
  await tab.button("Drop").first().click();
  await tab.confirm("Close");
  await tab.button("Edit").click();
  await tab.dialog.getByLabel("New wording").fill("better thought");
  await tab.confirm("Save");
  await natter.start();
  await expect(tab.messages).toHaveText(["better thought", "You said: better thought", "third thought", "You said: third thought"]);
  await expect(tab.chats).toHaveText(["Plans"]);
});

test("the copy follows what happened while the browser was closed, and has old pinned chats but no temporary one", async ({ natter, browsers }) => {
  const cookie = await natter.cookie(admin);
  for (const id of ["pinned", "old"]) await natter.ask(id, `${id} words`);
  await natter.fn("move_chats", { chats: ["pinned"], to: "pin" }, cookie);
  const tab = await browsers.signedIn();
  await tab.ready(2);
  await tab.page.goto("about:blank");
  await natter.ask("new", "new words");
  const last = (await natter.chat("new")).messages[1].id;
  for (let at = 0; at < 199; at++) await natter.fn("fork_chat", { chat: "new", message: last, new: `fork${at}` }, cookie);
  await tab.open("/?open=temporary");
  await expect(tab.page.getByRole("heading", { name: "Temporary chat" })).toBeVisible();
  await tab.ask("secret words");
  await tab.copied(201);
  const copy = JSON.stringify(await tab.copy());
  expect(["pinned words", "new words", "old words", "secret words"].map((words) => copy.includes(words))).toEqual([true, true, false, false]);
  await natter.kill();
  await tab.open("/c/pinned");
  await expect(tab.messages).toHaveText(["pinned words", "You said: pinned words"]);
  await expect(tab.chats).toHaveCount(51);
  await tab.button("Show older chats").dispatchEvent("click");
  await expect(tab.chats).toHaveCount(201);
  await tab.open("/c/old");
  await expect(tab.page.getByRole("alert")).toContainText("cannot be reached");
  await natter.start();
  await expect(tab.messages).toHaveText(["old words", "You said: old words"]);
});

test("signing out warns of what is unsent and wipes all, and the next account sees nothing", async ({ natter, tab, browsers }) => {
  browsers.expectError(/status of 40[14]/);
  natter.addUser("bob@example.com");
  await tab.ask("private words");
  await tab.ready(1);
  await tab.page.context().setOffline(true);
  await tab.send("unsent words");
  await natter.errand({ delete_chats: { chats: [tab.chatId] } }, await natter.cookie(admin));
  await natter.ask("other", "private too");
  await tab.page.context().setOffline(false);
  await expect(tab.banner).toContainText("not sent");
  await tab.button("Sign out").click();
  await expect(tab.dialog).toContainText("on this device: 1");
  await tab.confirm("Sign out");
  await expect(tab.page.getByLabel("Email")).toBeVisible();
  await tab.hydrated();
  expect([await tab.outbox(), await tab.copy()]).toEqual([[], []]);
  await natter.kill();
  await tab.reload();
  await expect(tab.page.getByRole("heading")).toHaveText("Natter cannot be reached");
  await natter.start();
  await tab.button("Try again").click();
  await tab.signIn("bob@example.com");
  await tab.ready(0);
  expect(JSON.stringify(await tab.copy())).not.toMatch(/private|admin@/);
});

test("a login that has ended takes the copy with it, and what is unsent waits for its own account", async ({ natter, provider, tab, browsers }) => {
  browsers.expectError(/status of 40[14]/);
  natter.addUser("bob@example.com");
  await tab.ask("private words");
  await tab.ready(1);
  const chat = tab.page.url();
  await natter.kill();
  await tab.send("unsent words");
  natter.sql("UPDATE credentials SET expires_at = 1 WHERE kind = 'login'");
  await natter.start();
  await tab.signIn("bob@example.com");
  await tab.ready(0);
  await expect(tab.page.locator("body")).not.toContainText(/private|unsent|Outbox/);
  await tab.button("Sign out").click();
  await tab.signIn(admin);
  await tab.open(chat);
  await expect(tab.messages).toHaveText(["private words", "You said: private words", "unsent words", "You said: unsent words"]);
  expect(provider.calls).toHaveLength(2);
});

const troubles = {
  async full(page, natter) {
    const devtools = await page.context().newCDPSession(page);
    await devtools.send("Storage.overrideQuotaForOrigin", { origin: natter.url, quotaSize: 1 });
  },
  refused: (page) =>
    page.addInitScript(() => {
      for (const name of ["indexedDB", "localStorage", "sessionStorage", "caches"]) {
        Object.defineProperty(window, name, { get: () => { throw new DOMException("denied", "SecurityError"); } });
      }
    }),
};
for (const [name, cause] of Object.entries(troubles)) {
  test(`with storage ${name} the app works online, and says so`, async ({ natter, browsers }) => {
    browsers.expectError(/Quota/);
    await natter.ask("old", "old words");
    const tab = await browsers.signedIn(null);
    await cause(tab.page, natter);
    await tab.open();
    await expect(tab.banner).toContainText("storage is full or blocked");
    await tab.ask("hello");
    await visit(tab, "old");
    await expect(tab.messages).toHaveText(["old words", "You said: old words"]);
    await tab.button("OK").click();
    await expect(tab.banner).toBeEmpty();
  });
}

test("a search that the copy has answered is asked again when the server is back", async ({ natter, tab }) => {
  await natter.ask("old", "marmalade");
  await tab.ready(1);
  await tab.page.context().setOffline(true);
  await expect(tab.banner).toContainText("Offline");
  await natter.ask("new", "more marmalade");
  await tab.search("marmalade");
  await expect(tab.dialog).toContainText("found on this device: 1");
  await tab.page.context().setOffline(false);
  await expect(tab.dialog).toContainText("Chats found: 2");
});
