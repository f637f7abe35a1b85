import { admin, expect, phone, test } from "../support/fixtures.js";
import { textOf } from "../support/natter.js";

/** Opens a page whose client does not arrive until the result is called. */
async function beforeHydration(browsers, natter, path = "/") {
  const tab = await browsers.signedIn(null);
  const held = new Promise((resolve) => tab.page.route("**/natter_bg.wasm", resolve));
  await tab.page.goto(natter.url + path, { waitUntil: "commit" });
  return [tab, async () => (await (await held).continue(), tab.hydrated())];
}

test("the composer keeps what was typed before hydration", async ({ natter, browsers }) => {
  const [tab, hydrate] = await beforeHydration(browsers, natter);
  await tab.composer.pressSequentially("typed early");
  await hydrate();
  await tab.page.keyboard.type(", and late");
  await tab.page.keyboard.press("Enter");
  await expect(tab.replyText).toHaveText("You said: typed early, and late");
  await expect(tab.composer).toHaveValue("");
  await expect(tab.composer).toBeFocused();
});

test("Enter before hydration sends as soon as it can", async ({ natter, browsers }) => {
  const [tab, hydrate] = await beforeHydration(browsers, natter);
  await tab.send("sent early");
  await hydrate();
  await expect(tab.messages).toHaveText(["sent early", "You said: sent early"]);
});

test("a message shows at once, then a thinking indicator, then blocks that are not redrawn", async ({ tab, provider }) => {
  const held = new Promise((resolve) => tab.page.route("**/fn/send", resolve));
  await tab.send("hello");
  await expect(tab.messages.first()).toHaveText("hello");
  await expect(tab.page.getByRole("status", { name: "Thinking" })).toBeVisible();
  const call = await provider.next(async () => (await held).continue());
  call.say({ reasoning_content: "Let me see." }, "# Title\n\nFirst **bo", "ld**.\n\nSec");
  await expect(tab.replyText).toContainText("Sec");
  await expect(tab.page.getByRole("status", { name: "Thinking" })).toBeHidden();
  await tab.reply.locator("strong").selectText();
  call.say("ond.\n\n| a | b |\n|:-:|--:|\n| 1 | 2 |\n").finish();
  await tab.expectStatus("done");
  await expect(tab.reply.getByRole("cell")).toHaveText(["1", "2"]);
  expect(await tab.page.evaluate(() => String(getSelection()))).toBe("bold");
  await tab.reply.getByText(/^Thought for \d+ s$/).click();
  await expect(tab.reply.getByText("Let me see.")).toBeVisible();
});

test("a long list of models is searched by keyboard, and new chats remember the pick", { tag: "@both" }, async ({ natter, provider, browsers }) => {
  provider.models.push(...Array.from({ length: 300 }, (_, i) => `model-${i}`));
  await natter.kill();
  await natter.start();
  await natter.ask("old", "hello");
  const tab = await browsers.signedIn();
  await tab.button("Model: mock").click();
  await expect(tab.page.getByLabel("Search models")).toBeFocused();
  await tab.page.keyboard.type("l-29");
  await expect(tab.page.getByRole("dialog").getByRole("button")).toHaveCount(11);
  const saved = tab.page.waitForResponse("**/fn/pick_model");
  for (const key of ["ArrowDown", "ArrowDown", "Enter"]) await tab.page.keyboard.press(key);
  await saved;
  await tab.open("/c/old");
  await expect(tab.button("Model: mock")).toBeVisible();
  await tab.newChat();
  await expect(tab.button("Model: model-290")).toBeVisible();
});

test("a question closes with the screen that asked it", async ({ natter, browsers }) => {
  await natter.ask("kept", "hello");
  const tab = await browsers.signedIn("/settings");
  await tab.page.getByRole("link", { name: "Back to chats" }).click();
  await tab.chatMenu("Rename");
  await expect(tab.page.getByLabel("Title")).toBeVisible();
  await tab.page.goBack();
  await expect(tab.page.getByRole("heading", { name: "Settings" })).toBeVisible();
  await expect(tab.page.getByRole("dialog")).toBeHidden();
});

test("hydration leaves a reader where they have scrolled to, and coming back shows the end", async ({ natter, provider, browsers }) => {
  provider.script = (call) => call.say("line\n\n".repeat(100), "the end").finish();
  await natter.ask("tall", "hello");
  const [tab, hydrate] = await beforeHydration(browsers, natter, "/c/tall");
  const [end, scroller] = [tab.reply.getByText("the end"), tab.page.locator(".scroller")];
  await expect(end).toBeInViewport();
  await scroller.evaluate((element) => element.scrollTo(0, 500));
  await hydrate();
  await expect(tab.button("Jump to latest")).toBeVisible();
  expect(await scroller.evaluate((element) => element.scrollTop)).toBe(500);
  await tab.page.getByRole("link", { name: "Settings" }).click();
  await expect(tab.page.getByRole("heading", { name: "Settings" })).toBeVisible();
  await tab.page.goBack();
  await expect(end).toBeInViewport();
});

test("on plain HTTP, as on a home network, signing in, chatting and copying work", async ({ natter, browsers }) => {
  const tab = await browsers.open();
  await tab.open(`http://natter.test:${natter.port}/`);
  expect(await tab.page.evaluate(() => isSecureContext)).toBe(false);
  await tab.signIn(admin);
  await tab.ask("hello");
  await tab.button("Copy", tab.reply).click();
  await tab.composer.press("ControlOrMeta+V");
  await expect(tab.composer).toHaveValue("You said: hello");
});

test("chats get titles, and are renamed and deleted on every device", { tag: "@both" }, async ({ tab, provider, browsers }) => {
  await tab.ask("Tell me about owls");
  const other = await browsers.signedIn(tab.page.url());
  await expect(other.chats).toHaveText(["A fine title"]);
  await tab.chatMenu("Rename");
  await tab.page.getByLabel("Title").fill("Owls");
  await tab.page.keyboard.press("Enter");
  await expect(other.chats).toHaveText(["Owls"]);
  await expect(other.page).toHaveTitle("Owls · Natter");

  const call = await provider.next(() => tab.send("more"));
  call.say("half");
  await expect(other.replyText).toHaveText("half");
  await tab.chatMenu("Delete");
  await expect(tab.page.getByRole("heading", { name: "on your mind" })).toBeVisible();
  await expect(other.page.getByText("This chat isn’t here")).toBeVisible();
  await expect(other.chats).toHaveCount(0);
  await expect.poll(() => call.closed).toBe(true);

  await tab.button("Undo").click();
  await expect(other.page.locator("article > .markdown")).toHaveText(["You said: Tell me about owls", "half"]);
  await other.expectStatus("stopped");
  await tab.chats.click();
  await expect(tab.messages).toHaveCount(4);
});

test("a failed title leaves the first words, and a late one never replaces the user's", async ({ natter, provider }) => {
  provider.title = null;
  await natter.ask("a", "The first words");
  await expect.poll(() => natter.output).toContain("no title");
  expect(await natter.chat("a")).toMatchObject({ title: "The first words", messages: [{}, { metadata: { status: "done" } }] });

  let answer;
  provider.title = new Promise((resolve) => (answer = resolve));
  await natter.ask("b", "hello");
  await natter.errand({ rename: { chat: "b", title: "Mine" } }, await natter.cookie(admin));
  answer("The model's");
  await natter.ask("c", "hello");
  await expect.poll(async () => (await natter.chat("c")).title).toBe("The model's");
  expect((await natter.chat("b")).title).toBe("Mine");
});

test("a chat keeps the model that was picked, and each reply its versions", async ({ tab, provider }) => {
  provider.script = (call) => call.say(`From ${call.body.model}.`).finish();
  await tab.ask("hello");
  await tab.pick("mock-large");
  await tab.button("Regenerate").click();
  await expect(tab.replyText).toHaveText("From mock-large.");
  await tab.ask("and now?");
  await tab.reload();
  await expect(tab.button("Model: mock-large")).toBeVisible();
  await tab.button("Previous version").click();
  await expect(tab.page.locator("article > .markdown")).toHaveText(["From mock."]);
  await tab.button("Next version").click();
  await expect(tab.messages).toHaveCount(4);
});

test("users' and models' text stays text", async ({ tab, provider }) => {
  const markup = `</title></script></textarea><img src=x onerror=alert(1)><!-- Vec<String> "&lt;' ${"${x}"}`;
  provider.title = "</title><script>alert(1)</script>";
  provider.script = (call) => call.say(`a ${markup.replace("&", "&amp;")}\n\n[link](javascript:alert(1)) ![pic](http://127.0.0.1:1/leak)`).finish();
  await tab.ask(markup);
  await expect(tab.chats).toHaveText([provider.title]);
  for (const step of [() => {}, () => tab.reload()]) {
    await step();
    await expect(tab.messages.first()).toHaveText(markup);
    await expect(tab.replyText).toContainText(markup);
    await expect(tab.reply.getByRole("link")).toHaveText(["pic"]);
    await expect(tab.page.locator("img")).toHaveCount(0);
    await expect(tab.page).toHaveTitle(`${provider.title} · Natter`);
  }
  const policy = (await tab.page.request.get(tab.page.url())).headers()["content-security-policy"];
  expect(policy).toContain("default-src 'none'");
  expect(policy).not.toMatch(/'unsafe-(inline|eval)'/);
});

test("odd characters are stored, and the page still hydrates", { tag: "@both" }, async ({ natter, browsers }) => {
  const texts = ["\0", "\r\n\nleading", "\u2028 🙂 \ufeff مرحبا"];
  for (const text of texts) await natter.ask("odd", text);
  expect((await natter.chat("odd")).messages.filter((message) => message.role === "user").map(textOf)).toEqual(texts);
  await (await browsers.signedIn("/c/odd")).ask("still works");
});

test("the sidebar reaches every chat", async ({ natter, browsers }) => {
  for (let i = 0; i < 55; i++) await natter.ask(`chat-${i}`, "hello");
  const tab = await browsers.signedIn();
  await expect(tab.chats).toHaveCount(50);
  await tab.chats.last().scrollIntoViewIfNeeded();
  await expect(tab.chats).toHaveCount(55);
});

test("each chat keeps its own draft, also through a reload", async ({ tab }) => {
  await tab.ask("hello");
  await tab.composer.fill("for the first");
  await tab.newChat();
  await expect(tab.composer).toHaveValue("");
  await tab.chats.click();
  await expect(tab.composer).toHaveValue("for the first");
  await tab.reload();
  await expect(tab.composer).toHaveValue("for the first");
});

test("on a phone the sidebar is a drawer, Enter makes a line, and everything fits a finger", async ({ natter: _started, provider, browsers }) => {
  const tab = await browsers.signedIn("/", { ...phone, viewport: { width: 320, height: 640 } });
  provider.script = (call) => call.say(`${"wide".repeat(60)}\n\n\`\`\`\n${"code ".repeat(60)}\n\`\`\``).finish();
  await tab.send("hello");
  await expect(tab.composer).toHaveValue("hello\n");
  await tab.button("Send").tap();
  await tab.expectStatus("done");
  expect(await tab.page.locator(".scroller").evaluate((element) => element.scrollWidth)).toBe(320);

  await expect(tab.chats).toBeHidden();
  await tab.button("Open sidebar").tap();
  await tab.button("Chat options").tap();
  await expect(tab.button("Rename")).toBeVisible();
  const small = await tab.page.locator("button:visible, a:visible").evaluateAll((all) =>
    all.filter((element) => element.offsetWidth < 44 || element.offsetHeight < 44).map((element) => element.outerHTML));
  expect(small).toEqual([]);
  await tab.page.keyboard.press("Escape");
  await tab.chats.tap();
  await expect(tab.chats).toBeHidden();
});

test("the chosen theme is there before the client is", async ({ tab }) => {
  await tab.open("/settings");
  await tab.button("Dark").click();
  await tab.page.route("**/natter_bg.wasm", () => {});
  await tab.page.reload({ waitUntil: "commit" });
  await expect(tab.page.locator("html")).toHaveCSS("color-scheme", "dark");
});
