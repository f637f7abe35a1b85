// Assistants, and the instructions of a user and of a folder.
import { admin, expect } from "../support/fixtures.js";
import { Collection } from "../support/knowledge.js";
import { callOnce, test } from "../support/mcp.js";
import { halves } from "../support/media.js";

const both = { tag: "@both" };
const none = new URLSearchParams();
const told = (provider) => provider.calls.at(-1).body.messages[0].content;

test("an assistant is made, chatted with, changed, compared and rolled back", both, async ({ tab, provider, browsers }) => {
  const { page } = tab;
  const link = (name) => page.getByRole("link", { name }).first();
  await link("Assistants").click();
  await expect(page.getByRole("list", { name: "Assistants" }).getByRole("listitem")).toHaveCount(4);
  await link("New assistant").click();
  await page.getByLabel("Name").fill("Chef <b>");
  await tab.reload();
  await expect(page.getByText("changes that you have not saved")).toBeVisible();
  await page.locator("input[type=file]").setInputFiles({ name: "a.png", mimeType: "image/png", buffer: halves("a.png", 900, 900) });
  await expect(page.locator(".portrait img")).toHaveJSProperty("naturalWidth", 144);
  await page.getByLabel("Instructions", { exact: true }).fill("Cook for {{email}} on {{date}}. {{other}}\nUse butter.");
  await page.getByLabel("Starters").fill("What is for dinner?\n\n");
  await tab.button("Add an example exchange").click();
  await page.getByLabel("Example message 1").fill("Eggs?");
  await page.getByLabel("Example reply 1").fill("Boil them.");
  await page.getByLabel("Calculator").check();
  await page.getByLabel("Model", { exact: true }).selectOption("openai/mock-large");
  await page.getByText("More settings").click();
  await page.getByLabel("Temperature").fill("0,3");
  await page.getByLabel("Model once a tool").selectOption("openai/mock");
  await tab.button("Save").click();

  await link(/^Chef <b>/).click();
  await tab.reload();
  await expect(page.getByRole("heading", { name: "Chef <b>" })).toBeVisible();
  callOnce(provider, ["calculate", { expression: "6*7" }]);
  await tab.button("What is for dinner?").click();
  await expect(tab.replyText).toHaveText("Got: 42");
  expect(provider.calls.map(({ body }) => [body.model, body.temperature])).toEqual([["mock-large", 0.3], ["mock", 0.3]]);
  expect(told(provider)).toMatch(/^Cook for admin@example.com on \d+ \w+ 20\d\d\. \{\{other\}\}\nUse butter\.\n\n.*\nUser: Eggs\?\nYou: Boil them\.$/);
  expect(await tab.details()).toMatchObject({ Assistant: "Chef <b>, version 1" });
  const chat = `/c/${tab.chatId}`;
  await tab.newChat();
  await expect(tab.button("Model: mock")).toBeVisible();

  const edit = async () => (await tab.open("/assistants"), link("Edit Chef").click());
  await edit();
  await page.getByLabel("Instructions", { exact: true }).fill("Cook for {{email}} on {{date}}. {{other}}\nUse oil.");
  await tab.button("Save").click();
  await expect(link("New assistant")).toBeVisible();
  await tab.open(chat);
  await tab.ask("And tomorrow?");
  expect([told(provider).includes("Use oil."), (await tab.details()).Assistant]).toEqual([true, "Chef <b>, version 2"]);
  await edit();
  await tab.button("Changes").first().click();
  await expect(page.locator('.diff :is([data-sign="+"], [data-sign="-"])')).toHaveText(["- Use butter.", "+ Use oil."]);
  await tab.button("Restore").click();
  await expect(page.getByRole("list", { name: "Versions" })).toContainText("Version 3, in use");
  await expect(page.getByLabel("Instructions", { exact: true })).toHaveValue(/Use butter/);

  // No price can be forecast without the assistant.
  browsers.expectError(/status of 400/);
  await tab.button("Delete").click();
  await tab.confirm("Delete");
  await expect(link("New assistant")).toBeVisible();
  await tab.open(chat);
  await tab.send("Still there?");
  await expect(tab.reply).toContainText("assistant was deleted");
  await tab.button("The assistant is gone").click();
  await tab.dialog.getByRole("button", { name: "No assistant" }).click();
  await expect(tab.dialog).toBeHidden();
  await tab.button("Retry").click();
  await tab.expectStatus("done");
});

test("others can use a shared assistant and its knowledge, and can neither read nor change it", both, async ({ natter, provider }) => {
  const token = natter.addUser("bob@example.com");
  const [own, bob] = [await natter.cookie(admin), await natter.cookie("bob@example.com")];
  const collection = await (await Collection.create(natter, own, "Rules", { "rules.txt": "A hotel may cost 140." })).indexed();
  const assistant = { name: "Desk", settings: { instructions: "HIDDEN \0", collections: [collection.id] }, examples: [{ prompt: "HIDDEN", reply: "HIDDEN" }] };
  const id = await natter.call("save_assistant", { assistant, shared: false }, own);
  const ask = async (chat) => {
    await natter.errand({ send: { chat, id: "m", reply: "r", text: "What may a hotel cost?", settings: { assistant: id } } }, bob);
    await (await natter.api(`/api/chat/${chat}/stream`, undefined, token)).text();
    return natter.call("load_branch", { chat }, bob);
  };
  const refusals = () => Promise.all(["load_assistant", "compare_assistant", "restore_assistant", "delete_assistant", "save_assistant"].map(async (name) => (await natter.fn(name, { id, version: 1, assistant, shared: false }, bob)).status));
  expect([(await ask("a")).messages[1].status, await refusals()]).toEqual(["failed", [404, 404, 404, 404, 404]]);

  expect(await (await natter.fn("save_assistant", { id, assistant, shared: true }, own)).text()).toContain("Share that collection too");
  await natter.call("save_collection", { collection: collection.id, name: "Rules", shared: true }, own);
  await natter.call("save_assistant", { id, assistant, shared: true }, own);
  const seen = [await ask("b"), await natter.call("list_assistants", none, bob), await natter.call("load_outfit", { chat: "b", settings: {} }, bob), await natter.call("load_chat_settings", { chat: "b" }, bob)];
  expect([told(provider).startsWith("HIDDEN"), provider.calls.at(-1).prompt.includes("may cost 140"), await refusals()]).toEqual([true, true, [403, 403, 403, 403, 403]]);
  expect([JSON.stringify(seen).includes("HIDDEN"), seen[1][0].owner]).toEqual([false, admin]);

  await natter.call("save_assistant", { id, assistant: { ...assistant, about: "New" }, shared: true, seen: 1 }, own);
  for (const [change, status] of [[{ about: "Stale" }, 409], [{ name: " " }, 400], [{ picture: "https://example.com/a.png" }, 400], [{ model: "none" }, 400]]) {
    expect((await natter.fn("save_assistant", { id, assistant: { ...assistant, ...change }, shared: true, seen: 1 }, own)).status).toBe(status);
  }
});

test("a chat gets its assistant's instructions, then its user's, its folder's and its own", both, async ({ natter, tab, provider }) => {
  const cookie = await natter.cookie(admin);
  await natter.call("save_folder", { folder: { id: "f", name: "Work" } }, cookie);
  await tab.open("/personal");
  await tab.page.getByLabel("How should models answer").fill("Mine, {{model}}.");
  await tab.button("Save").click();
  await expect(tab.page.getByText("Saved.")).toBeVisible();
  await tab.open("/");
  await tab.button("Folder options").click({ force: true });
  await tab.confirm("Instructions");
  await tab.dialog.getByRole("textbox").fill("The folder’s.");
  await tab.confirm("Save");
  await expect(tab.dialog).toBeHidden();
  await tab.add("Use an assistant");
  await tab.dialog.getByRole("button", { name: "Tutor" }).click();
  await tab.button("Chat settings").click();
  await tab.page.getByLabel("Instructions").fill("The chat’s {{date}}.");
  await tab.confirm("Save");
  await tab.ask("Hello");
  await natter.call("move_chats", { chats: [tab.chatId], to: { into_folder: "f" } }, cookie);
  await tab.ask("Again");
  expect(told(provider).split("\n\n")).toEqual([expect.stringMatching(/^You are a patient tutor/), "Mine, mock.", "The folder’s.", "The chat’s {{date}}."]);
});
