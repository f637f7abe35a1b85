import { readFileSync } from "node:fs";
import { admin, expect, test } from "../support/fixtures.js";
import { userMessage } from "../support/natter.js";

const both = { tag: "@both" };
const sidebar = (tab) => tab.page.locator(".sidebar nav li:has(h2, a, [aria-expanded])");
const chat = (tab, name) => tab.chats.filter({ hasText: name });

/** Each has its name as its id and its title. */
async function named(natter, provider, names) {
  for (const name of names) {
    provider.title = name;
    await natter.ask(name, "hello");
    await expect.poll(async () => (await natter.chat(name)).title).toBe(name);
  }
}

test("chats are grouped by date, pinned, filed and archived, on every device", both, async ({ natter, provider, browsers }) => {
  await named(natter, provider, ["ancient", "old", "owls", "larks", "wrens"]);
  natter.sql(`UPDATE chats SET active_at = CASE id WHEN 'old' THEN active_at - 259200000 ELSE 1700000000000 END WHERE id IN ('old', 'ancient')`);
  const [tab, other] = [await browsers.signedIn(), await browsers.signedIn("/", { timezoneId: "Asia/Tokyo" })];
  await tab.chatMenu("Pin", chat(tab, "owls"));
  await tab.chatMenu("Move to a folder", chat(tab, "larks"));
  await tab.confirm("New folder");
  await tab.dialog.getByLabel("Name").fill("Birds");
  await tab.confirm("Save");
  await tab.chatMenu("Archive", chat(tab, "wrens"));
  const older = ["Previous 7 days", "old", "November 2023", "ancient"];
  for (const step of [() => {}, () => other.reload()]) {
    await step();
    await other.button("Birds").click();
    await expect(sidebar(other)).toHaveText(["Pinned", "owls", "Folders", "Birds", "larks", ...older]);
  }

  expect(natter.sql("SELECT minutes_ahead_of_utc FROM users")).toBe("540");

  await natter.ask("wrens", "back again");
  await other.button("Birds").hover();
  await other.button("Folder options").click();
  await other.confirm("Delete");
  await other.button("Delete", other.page.getByRole("dialog", { name: "Delete this folder?" })).click();
  await expect(sidebar(tab)).toHaveText(["Pinned", "owls", /day/, "wrens", "larks", ...older]);
});

test("many chats are archived, brought back and deleted at once", both, async ({ natter, provider, browsers }) => {
  await named(natter, provider, ["one", "two", "three"]);
  const tab = await browsers.signedIn("/chats");
  const rows = tab.page.getByRole("listitem");
  for (const name of ["one", "two"]) await tab.page.getByLabel(`Select ${name}`).check();
  await tab.button("Archive").click();
  await expect(rows).toHaveText([/three/, /Archived/, /Archived/]);
  await tab.button("Archived").click();
  await tab.page.getByLabel("Select two").check();
  await tab.button("Unarchive").click();
  await expect(rows).toHaveText([/one/]);

  await tab.button("All").click();
  await expect(rows).toHaveCount(3);
  await tab.page.getByLabel("Select all").check();
  await tab.button("Delete").click();
  await expect(tab.page.getByText("No chats here.")).toBeVisible();
  expect(natter.sql("SELECT count(*) FROM messages")).toBe("0");
  await tab.button("Undo").click();
  await expect(rows).toHaveText([/three/, /two/, /one.*Archived/]);
  expect((await natter.chat("one")).messages).toHaveLength(2);
});

test("the trash is emptied, and a temporary chat whose tab was closed is deleted", both, async ({ natter }) => {
  const cookie = await natter.cookie(admin);
  await natter.ask("c", "hello");
  await natter.errand({ delete_chats: { chats: ["c"] } }, cookie);
  for (const id of ["old", "new"]) await natter.errand({ send: { chat: id, id: "p", reply: "r", text: "hi", temporary: true } }, cookie);
  await natter.kill("SIGTERM");
  natter.sql("UPDATE trash SET deleted_at = deleted_at - 301000");
  natter.sql("UPDATE chats SET active_at = active_at - 3601000 WHERE id = 'old'");
  await natter.start();
  await expect.poll(() => natter.sql("SELECT count(*) FROM trash")).toBe("0");
  expect(natter.sql("SELECT max(id) FROM chats")).toBe("new");
});

test("a chat is marked while it runs, and then until it is read on any device", both, async ({ tab, provider, browsers }) => {
  const call = await provider.next(() => tab.send("hello"));
  await tab.newChat();
  await expect(tab.page.getByRole("img", { name: "Replying" })).toBeVisible();
  call.say("Done.").finish();
  await expect(tab.page.getByRole("img", { name: "Unread" })).toBeVisible();
  const other = await browsers.signedIn();
  await other.chats.click();
  await expect(tab.page.locator(".mark")).toHaveCount(0);
});

test("a temporary chat leaves nothing behind, unless it is kept", async ({ tab, natter, provider }) => {
  await tab.button("Temporary chat").click();
  await tab.ask("zanzibar");
  await tab.composer.fill("zanzibar draft");
  await tab.reload();
  await expect(tab.replyText).toHaveText("You said: zanzibar");
  await expect(tab.chats).toHaveCount(0);
  for (const query of ["", "zanzibar"]) expect((await (await natter.api(`/api/chats?q=${query}`)).json()).chats).toEqual([]);
  const onDisk = () => natter.onDisk().filter((path) => readFileSync(path).includes("zanzibar"));
  expect(onDisk()).not.toEqual([]);
  await tab.newChat();
  await expect.poll(onDisk).toEqual([]);
  expect(await tab.page.evaluate(() => JSON.stringify([sessionStorage, localStorage]))).not.toContain("zanzibar");
  expect(provider.background).toEqual([]);

  await tab.button("Temporary chat").click();
  await tab.ask("worth keeping");
  await tab.button("This chat").click();
  await tab.confirm("Keep this chat");
  await expect(tab.chats).toHaveText(["worth keeping"]);
  await tab.newChat();
  await tab.chats.click();
  await expect(tab.messages).toHaveCount(2);
});

test("a search shows snippets, and jumps to a message far up or on another branch", both, async ({ natter, browsers }) => {
  await natter.seed("long", Array.from({ length: 301 }, (_, i) => (i === 41 ? "私は<b>東京</b>の Café にいる" : `message ${i}`)));
  await natter.ask("forked", userMessage("a wren", "p"));
  await natter.post("forked", userMessage("a lark", "p"), { messageId: "p" }).then((response) => response.text());
  const tab = await browsers.signedIn();
  await tab.search("cafe 東京");
  await expect(tab.dialog.locator("mark")).toHaveText(["東京", "Café"]);
  await expect(tab.dialog).toContainText("<b>");
  await tab.page.keyboard.press("Enter");
  const found = tab.messages.filter({ hasText: "東京" });
  await expect(found).toBeFocused();
  await expect(found).toBeInViewport();
  expect(await tab.messages.count()).toBeLessThanOrEqual(60);
  await tab.button("Jump to latest").click();
  await expect(tab.replyText).toHaveText("You said: message 300");
  await expect(tab.reply).toBeInViewport();

  await tab.search("wren");
  await tab.page.locator(".hit").click();
  await expect(tab.replyText).toHaveText("You said: a wren");
  await tab.search("nowhere");
  await expect(tab.dialog).toContainText("No chat has these words.");
});

test("what is written for a temporary chat never lands in a lasting one", async ({ tab, natter }) => {
  await tab.button("Temporary chat").click();
  await tab.composer.fill("one");
  await tab.reload();
  await tab.ask("one");
  await tab.search("New temporary");
  await tab.page.keyboard.press("Enter");
  await expect(tab.messages).toHaveCount(0);
  await tab.ask("two");
  await natter.fn("discard_chat", { chat: tab.chatId }, await natter.cookie(admin));
  await expect(tab.messages).toHaveCount(0);
  await tab.ask("three");
  expect(natter.sql("SELECT count(*) FROM chats WHERE place <> 'temporary'")).toBe("0");
});
