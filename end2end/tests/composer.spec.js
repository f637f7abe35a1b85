import { admin, clipboard, expect, phone, test } from "../support/fixtures.js";
import { userMessage } from "../support/natter.js";

/** Enter as Chromium sends it during a composition, and as Safari does at its end. Gives whether each was left alone. */
async function composingEnter(box) {
  await box.dispatchEvent("keydown", { key: "Enter", isComposing: true });
  await box.dispatchEvent("compositionend");
  return box.evaluate((element) => element.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter", keyCode: 229, bubbles: true, cancelable: true })));
}

test("Enter belongs to an input method while it composes, in every box", async ({ tab, provider }) => {
  await tab.composer.fill("名前");
  await composingEnter(tab.composer);
  await tab.composer.press("Shift+Enter");
  await tab.composer.press("x");
  await tab.composer.press("Enter");
  await expect(tab.replyText).toHaveText("You said: 名前 x");

  await tab.composer.press("ArrowUp");
  const editor = tab.page.getByLabel("New wording");
  await editor.fill("値段");
  await composingEnter(editor);
  await editor.press("y");
  await editor.press("Enter");
  await expect(tab.replyText).toHaveText("You said: 値段y");
  expect(provider.calls.map((call) => call.prompt)).toEqual(["名前\nx", "値段y"]);

  // In a dialog it is the browser that would submit, unless the key is cancelled.
  await tab.chatMenu("Rename");
  await tab.page.getByLabel("Title").fill("題");
  expect(await composingEnter(tab.page.getByLabel("Title"))).toBe(false);
  await tab.page.keyboard.press("Enter");
  await expect(tab.chats).toHaveText("題");
  await tab.search("値段");
  await expect(tab.page.locator(".hit")).toBeVisible();
  expect(await composingEnter(tab.page.getByRole("searchbox"))).toBe(false);
  await tab.page.keyboard.press("Enter");
  await expect(tab.dialog).toBeHidden();
});

for (const [kind, paste] of [["20,000 lines", "let x_1 = a[i] * b[j];\n".repeat(20_000)], ["one endless line", "名$*_`".repeat(30_000)]]) {
  test(`a paste of ${kind} arrives unchanged, and its bubble is folded`, async ({ natter: _started, provider, browsers }) => {
    const tab = await browsers.signedIn("/", clipboard);
    await tab.page.evaluate((text) => navigator.clipboard.writeText(text), paste);
    await tab.composer.fill("Before ");
    await tab.composer.press("ControlOrMeta+V");
    await tab.composer.pressSequentially(" after");
    await tab.reload();
    expect((await tab.composer.inputValue()).length).toBeLessThan(1000);
    const call = await provider.next(() => tab.composer.press("Enter"));
    expect(call.prompt === `Before ${paste} after`).toBe(true);
    expect((await tab.messages.first().textContent()).length).toBeLessThan(2000);
    await expect(tab.button("Show all")).toBeVisible();
  });
}

test("messages sent in mid-reply wait in a queue that can be edited, and outlives a reload", async ({ tab, provider }) => {
  const call = await provider.next(() => tab.send("one"));
  for (const text of ["two", "three", "four"]) await tab.send(text);
  await expect(tab.page.getByText("Will be sent when the reply ends")).toBeVisible();
  await tab.reload();
  await tab.button("Remove from queue").nth(1).click();
  await expect(tab.queue).toHaveText(["two", "four"]);
  await tab.button("Edit in queue").first().click();
  await tab.page.keyboard.type(" and a half");
  call.say("first").finish();
  await tab.expectStatus("done");
  await tab.newChat();
  await tab.chats.click();
  await tab.page.getByLabel("New wording").press("Enter");
  await expect(tab.messages).toHaveText(["one", "first", "two and a half", "You said: two and a half", "four", "You said: four"]);
  await expect(tab.queue).toHaveCount(0);
});

test("the queue holds after a failure, and takes a finger's messages too", async ({ natter: _started, provider, browsers }) => {
  const tab = await browsers.signedIn("/", phone);
  await tab.composer.fill("one");
  const call = await provider.next(() => tab.button("Send").tap());
  await tab.composer.fill("two");
  await tab.button("Add to queue").tap();
  call.say("half").response.end();
  await expect(tab.page.getByText("On hold")).toBeVisible();
  await expect(tab.messages).toHaveCount(2);
  await tab.button("Go ahead").tap();
  await expect(tab.replyText).toHaveText("You said: two");
});

test("a queued message goes to its own chat while another is open", async ({ natter, provider, browsers }) => {
  await natter.ask("other", "hello");
  const [call] = await Promise.all([provider.next(), natter.post("busy", userMessage("one"))]);
  const tab = await browsers.signedIn("/c/busy");
  await tab.send("for the busy chat");
  await tab.page.locator('nav a[href="/c/other"]').click();
  await expect(tab.queue).toHaveCount(0);
  call.say("first").finish();
  await expect.poll(async () => (await natter.chat("busy")).messages.length).toBe(4);
  await expect(tab.messages).toHaveText(["hello", "You said: hello"]);
});

test("a selection can be quoted", async ({ tab, provider }) => {
  provider.script = (call) => call.say("Before.\n\nline one\nline two").finish();
  await tab.ask("go");
  await tab.composer.fill("About this:");
  await expect(tab.button("Quote")).toBeHidden();
  await tab.reply.getByText("line one").selectText();
  await tab.button("Quote").click();
  await tab.page.keyboard.type("Why?");
  await expect(tab.composer).toHaveValue("About this:\n\n> line one\n> line two\n\nWhy?");
});

test("a prompt is saved, and comes by its name with its variables filled in", { tag: "@both" }, async ({ tab }) => {
  await tab.composer.fill("/");
  await tab.page.getByRole("option", { name: "Add or edit prompts" }).click();
  await tab.confirm("New prompt");
  await tab.dialog.getByLabel("Name").fill("Translate");
  await tab.dialog.getByLabel("Prompt", { exact: true }).fill("On {{date}}, into {{the language}}: {{text}}");
  await tab.confirm("Save");
  await expect(tab.button("/translate")).toBeVisible();
  await tab.confirm("Close");

  await tab.composer.fill("/tra");
  await expect(tab.page.getByRole("option")).toHaveText([/^\/translate/]);
  await tab.composer.press("Enter");
  await tab.page.getByLabel("the language").fill("German");
  await tab.page.getByLabel("text", { exact: true }).fill("{{date}}");
  await tab.confirm("Insert");
  await expect(tab.composer).toHaveValue(/^On \d{4}-\d\d-\d\d, into German: \{\{date\}\}$/);
  await expect(tab.composer).toBeFocused();
  await tab.ask("/etc/hosts");
});

test("follow-ups and ghost text ask the model only once they are turned on", { tag: "@both" }, async ({ tab, natter, provider, browsers }) => {
  const asked = (words) => provider.background.filter((body) => body.messages[0].content.includes(words)).length;
  await tab.ask("hello");
  await expect(tab.chats).toHaveText("A fine title");
  const other = await browsers.signedIn("/settings");
  for (const name of ["Follow-up questions", "Complete what I type"]) {
    await Promise.all([other.page.waitForResponse("**/save_preferences"), other.page.getByLabel(name).check()]);
  }
  expect(provider.background).toHaveLength(1);

  provider.title = "How do I boil an egg?";
  await tab.composer.pressSequentially("How do I bo");
  await expect(tab.page.locator(".ghost span")).toHaveText("il an egg?");
  await tab.composer.pressSequentially("il");
  await tab.composer.press("Tab");
  await expect(tab.composer).toHaveValue("How do I boil an egg?");

  provider.title = "1. Why?\n2. <b>How</b>?";
  await tab.composer.press("Enter");
  await expect(tab.button("Why?")).toBeVisible();
  await tab.reload();
  expect(asked("might ask next")).toBe(1);
  await tab.button("<b>How</b>?").click();
  await expect(tab.replyText).toHaveText("You said: <b>How</b>?");
  expect(natter.sql(`SELECT preferences FROM users WHERE email = '${admin}'`)).toContain('"ghost_text":true');
});
