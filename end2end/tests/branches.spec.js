import { expect, test } from "../support/fixtures.js";
import { textOf, userMessage } from "../support/natter.js";
import { filePart, pixel } from "../support/office.js";

const both = { tag: "@both" };
const said = (tab) => tab.page.locator("article > :is(.bubble, .markdown)");
const sent = (call) => call.body.messages.map((message) => message.content);

test("an edit is a new version with the old one's files, and stops the old one's reply", both, async ({ natter, provider, browsers }) => {
  const picture = filePart("dot.png", pixel, "image/png");
  provider.script = (call) => call.say(`Reply ${provider.calls.length}`).finish();
  await natter.ask("c", { ...userMessage(""), parts: [{ type: "text", text: "one" }, picture] });
  const tab = await browsers.signedIn("/c/c");
  const running = await provider.next(() => tab.send("two"));
  await tab.button("Edit prompt").first().click();
  await tab.page.getByLabel("New wording").fill("uno");
  await tab.button("Save").click();
  await expect(said(tab)).toHaveText(["uno", "Reply 3"]);
  expect(sent(provider.calls[2])).toEqual([[sent(provider.calls[0])[0][1], { type: "text", text: "uno" }]]);
  await expect.poll(() => running.closed).toBe(true);

  await tab.button("Previous version").click();
  await expect(said(tab)).toHaveText(["one", "Reply 1", "two"]);
  await expect(tab.button("Next version")).toBeFocused();
});

test("an earlier reply is tried again with another model, and forked to a new chat", both, async ({ tab, natter, provider }) => {
  provider.script = (call) => call.say(`${call.body.model}: ${call.prompt}`).finish();
  for (const text of ["one", "two"]) await tab.ask(text);
  const original = tab.chatId;
  await tab.button("More").first().click();
  await tab.confirm("Try another model");
  await tab.dialog.getByRole("button", { name: "mock-large" }).click();
  await expect(said(tab)).toHaveText(["one", "mock-large: one"]);
  await expect(tab.button("Model: mock-large")).toBeVisible();
  await tab.button("Previous version").click();
  await expect(tab.messages).toHaveCount(4);

  await tab.button("More").first().click();
  await tab.confirm("Fork to a new chat");
  await expect(tab.chats).toHaveText(["A fine title (fork)", "A fine title"]);
  await expect(said(tab)).toHaveText(["one", "mock: one"]);
  await tab.ask("three");
  expect(sent(provider.calls.at(-1))).toEqual(["one", "mock: one", "three"]);
  expect((await natter.chat(original)).messages.map(textOf)).toEqual(["one", "mock: one", "two", "mock: two"]);
});

test("deleting a prompt keeps the turns after it, and can be undone", both, async ({ tab, natter }) => {
  for (const text of ["one", "two", "three"]) await tab.ask(text);
  const whole = await natter.chat(tab.chatId);
  // The page shows a change before the server has it.
  const stored = async () => (await natter.chat(tab.chatId)).messages;
  for (const [place, left] of [[2, ["one", "three"]], [4, ["one", "two"]], [0, ["two", "three"]]]) {
    await tab.button("Delete", tab.messages.nth(place)).click();
    await expect(tab.messages).toHaveText(left.flatMap((text) => [text, `You said: ${text}`]));
    await expect.poll(stored).toHaveLength(4);
    await expect(tab.button("Undo")).toBeVisible();
    await tab.page.keyboard.press("Control+z");
    await expect(tab.messages).toHaveText(whole.messages.map(textOf));
    await expect.poll(stored).toEqual(whole.messages);
  }
  for (const left of [4, 2]) {
    await Promise.all([tab.page.waitForResponse("**/fn/send"), tab.button("Delete").first().click()]);
    await expect(tab.messages).toHaveCount(left);
  }
  for (const count of [4, 6]) {
    await tab.button("Undo").click();
    await expect(tab.messages).toHaveCount(count);
  }
  await expect(tab.messages).toHaveText(whole.messages.map(textOf));
});

test("four models answer side by side, and the chat goes on with the best", both, async ({ natter, provider, browsers }) => {
  provider.models.push("third", "fourth", "fifth");
  await natter.kill();
  await natter.start();
  const tab = await browsers.signedIn();
  await tab.button("Model: mock").click();
  await tab.page.getByLabel("side by side").check();
  for (const name of ["mock-large", "third", "fourth"]) await tab.dialog.getByLabel(name).check();
  await expect(tab.dialog.getByLabel("fifth")).toBeDisabled();
  await tab.confirm("Done");

  provider.script = (call) => (call.body.model === "fourth" ? call.answer(401, {}) : call.say(`From ${call.body.model}.`));
  await tab.send("hello");
  const answers = ["hello", "From mock.", "From mock-large.", "From third."];
  await expect(said(tab)).toHaveText(answers);
  provider.calls.filter((call) => !call.closed).forEach((call) => call.finish());
  provider.script = (call) => call.say(`From ${call.body.model}.`).finish();
  await tab.reload();
  await tab.button("Retry").click();
  await expect(said(tab)).toHaveText([...answers, "From fourth."]);

  await tab.button("Go on with this").nth(2).click();
  await expect(tab.button("Model: third")).toBeVisible();
  await expect(said(tab)).toHaveText(["hello", "From third."]);
  await tab.send("more");
  await expect(said(tab)).toHaveText(["hello", "From third.", "more", "From third."]);
  expect(sent(provider.calls.at(-1))).toEqual(["hello", "From third.", "more"]);
  await expect(tab.messages.nth(1)).toContainText("3/4");
});

test("a reply is rated, with a comment, on every device", both, async ({ tab, natter, browsers }) => {
  await tab.ask("hello");
  const other = await browsers.signedIn(tab.page.url());
  await tab.button("Bad reply").click();
  await tab.button("Add a comment").click();
  await tab.page.getByLabel("What was wrong").fill("Too short");
  await tab.confirm("Save");
  await expect(other.button("Bad reply")).toHaveAttribute("aria-pressed", "true");
  const stored = () => natter.sql("SELECT details FROM messages WHERE role = 'assistant'");
  await expect.poll(stored).toContain('"feedback":{"good":false,"comment":"Too short"}');
  await other.button("Bad reply").click();
  await expect.poll(stored).not.toContain("feedback");
});
