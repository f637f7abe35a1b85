import { readFileSync } from "node:fs";
import { admin, expect, test } from "../support/fixtures.js";

test("a link shows a snapshot to anyone, without a client, until it is revoked", { tag: "@both" }, async ({ tab, natter, provider, browsers }) => {
  browsers.expectError(/404/);
  provider.title = "<i>Owls</i>";
  provider.script = (call) => call.say({ reasoning_content: "hidden thought" }, "**Bold** $x^2$ <script>x</script>\n\n```mermaid\npie\n\"a\": 1\n```").finish();
  await tab.ask("first <b>");
  await natter.fn("save_chat_settings", { chat: tab.chatId, settings: { instructions: "hidden rule" } }, await natter.cookie(admin));
  await expect(tab.chats).toHaveText(provider.title);
  await tab.button("Share").click();
  await tab.confirm("Create link");
  const link = await tab.page.getByLabel("Link", { exact: true }).inputValue();
  await tab.confirm("Close");
  await tab.ask("second");

  const visitor = await browsers.open({ javaScriptEnabled: false });
  const response = await visitor.page.goto(link);
  expect(await response.text()).not.toMatch(/hidden (thought|rule)|admin@|second|\.wasm/);
  expect(response.headers()["x-robots-tag"]).toBe("noindex");
  await expect(visitor.page.locator("h1, .bubble, strong, math")).toHaveText(["<i>Owls</i>", "first <b>", "Bold", "x2"]);
  await expect(visitor.reply.getByRole("img", { name: "Diagram" })).toBeVisible();

  await tab.button("Share").click();
  await expect(tab.dialog).toContainText("has changed since");
  await tab.confirm("Update link");
  await expect(tab.dialog).toContainText("as it is now");
  await visitor.page.reload();
  await expect(visitor.messages).toHaveCount(4);
  await natter.errand({ rename: { chat: tab.chatId, title: "Other" } }, await natter.cookie(admin));
  expect(await (await natter.fn("load_share", { chat: tab.chatId }, await natter.cookie(admin))).json()).toMatchObject({ current: false });
  await tab.confirm("Revoke link");
  await expect(tab.button("Create link")).toBeVisible();
  expect((await visitor.page.reload()).status()).toBe(404);

  await tab.confirm("Create link");
  const second = await tab.page.getByLabel("Link", { exact: true }).inputValue();
  await natter.errand({ delete_chats: { chats: [tab.chatId] } }, await natter.cookie(admin));
  expect([second === link, (await fetch(second)).status]).toEqual([false, 404]);
});

test("a chat is downloaded as Markdown, and printed whole", async ({ natter, provider, browsers }) => {
  provider.title = 'Käse/"名前" *1';
  await natter.seed("c", [...Array.from({ length: 99 }, (_, i) => `message ${i}`), "```js\ncut off", "last"]);
  const tab = await browsers.signedIn("/c/c");
  await expect(tab.chats).toHaveText(provider.title);
  const [download] = await Promise.all([tab.page.waitForEvent("download"), tab.chatMenu("Download as Markdown")]);
  expect(download.suggestedFilename()).toBe("Käse 名前 1.md");
  const file = readFileSync(await download.path(), "utf8");
  expect(file).toContain('# Käse/"名前" \\*1\n\n## User\n\nmessage 0\n');
  expect(file).toContain("```js\ncut off\n```\n\n## User\n\nlast\n\n## mock\n\nYou said: last\n");

  await tab.page.context().addInitScript(() => (window.print = () => (window.printed = true)));
  const [paper] = await Promise.all([tab.page.waitForEvent("popup"), tab.chatMenu("Print")]);
  await paper.waitForFunction(() => window.printed);
  await expect(paper.locator("article")).toHaveCount(102);

  await tab.page.emulateMedia({ media: "print" });
  await expect(tab.page.locator("button:visible, textarea:visible, nav:visible")).toHaveCount(0);
  expect(await tab.scroller.evaluate((element) => element.scrollHeight - element.clientHeight)).toBe(0);
});

test("a title is whole, and text, before any client has run", async ({ natter }) => {
  const cookie = await natter.cookie("admin@example.com");
  await natter.ask("c", "hello");
  await natter.errand({ rename: { chat: "c", title: "</title> & co" } }, cookie);
  const { token } = await natter.call("share_chat", { chat: "c" }, cookie);
  for (const path of ["/c/c", `/s/${token}`]) expect(await (await natter.get(path, cookie)).text()).toContain("<title>&lt;/title> &amp; co · Natter</title>");
});
