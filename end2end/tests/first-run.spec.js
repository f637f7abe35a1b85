import { readFileSync } from "node:fs";
import { admin, expect, test } from "../support/fixtures.js";
import { password, textOf } from "../support/natter.js";
import { Provider } from "../support/provider.js";

async function setupLink(natter) {
  await expect.poll(() => natter.output).toContain("/setup?token=");
  return natter.output.match(/http\S+setup\S+/)[0];
}

async function setUp(natter, browsers) {
  const tab = await browsers.open();
  await tab.open(await setupLink(await natter.start()));
  await tab.submitCredentials(admin, password, "Create account");
  await expect(tab.page.getByRole("heading", { name: "Connect a model" })).toBeVisible();
  await tab.hydrated();
  return tab;
}

test("a newcomer goes from the printed link to a conversation with a real model", async ({ fresh, browsers, llama }) => {
  test.slow();
  const [address, tab] = [new URL(await llama(4096)).host, await setUp(fresh, browsers)];
  await tab.page.getByLabel("Base URL").fill(address);
  await tab.button("Check connection").click();
  await tab.page.getByRole("radio", { name: "smollm2" }).check();
  await tab.button("Start chatting").click();
  await expect(tab.button("Model: smollm2")).toBeVisible();
  await tab.hydrated();

  const questions = ["What is the capital of France? Answer briefly.", "And of Italy?", "Thank you. Say goodbye."];
  for (const [turn, question] of questions.entries()) {
    await tab.send(question);
    await expect(tab.messages).toHaveCount(2 * turn + 2);
    await expect(tab.reply).toHaveAttribute("data-status", "done", { timeout: 150_000 });
    await expect(tab.replyText).toContainText(/\w/);
  }
  const shown = await tab.page.locator("article > .markdown").allTextContents();
  await tab.reload();
  await expect(tab.page.locator("article > .markdown")).toHaveText(shown);

  // What the model says varies, but its own count shows that each turn carried the ones before.
  fresh.token = fresh.cli(["token", "add", admin]).stdout.trim();
  const { messages } = await fresh.chat(tab.chatId);
  console.log(messages.map((message) => `${message.role}: ${textOf(message).slice(0, 100)}`).join("\n"));
  const [first, second, third] = messages.filter((message) => message.metadata).map((reply) => reply.metadata.usage);
  expect(second.inputTokens).toBeGreaterThan(first.inputTokens);
  expect(third.inputTokens).toBeGreaterThan(second.inputTokens);
});

test("the link works once, and nothing else makes an admin", async ({ fresh }) => {
  const token = new URL(await setupLink(await fresh.start())).searchParams.get("token");
  for (const path of ["/", "/setup", "/setup?token=guess"]) expect(await (await fetch(fresh.url + path)).text()).toContain("Almost there");
  const claim = (secret, email) => fresh.submit(`/setup?token=${secret}`, { act: "set_up", email, password });
  expect((await claim("guess", admin)).status).toBe(403);
  expect((await claim(token, "no address")).status).toBe(400);
  const both = await Promise.all([claim(token, "a@example.com"), claim(token, "b@example.com")]);
  expect(both.map((response) => response.status).toSorted()).toEqual([303, 403]);
  expect(fresh.sql("SELECT count(*) FROM users")).toBe("1");
});

test("the variables skip the connect screen", async ({ fresh, provider, browsers }) => {
  fresh.env.OPENAI_BASE_URL = provider.url;
  const tab = await browsers.open();
  await tab.open(await setupLink(await fresh.start()));
  await tab.submitCredentials(admin, password, "Create account");
  await expect(tab.button("Model: mock")).toBeVisible();
  await tab.hydrated();
  await tab.ask("hello");
  expect(provider.calls[0].headers.authorization).toBeUndefined();
});

test("a key is checked, kept secret, and can be removed", async ({ fresh, provider, browsers }) => {
  browsers.expectError(/status of 502/);
  provider.key = "sk-the-right-key";
  const tab = await setUp(fresh, browsers);
  const [key, url] = [tab.page.getByLabel("API key"), tab.page.getByLabel("Base URL")];
  await key.fill("sk-or-v1-abc");
  await expect(url).toHaveValue("https://openrouter.ai/api/v1");
  await expect(tab.page.getByLabel("Provider")).toHaveValue("openrouter");
  await url.fill(provider.url);
  await tab.button("Check connection").click();
  await expect(tab.page.getByRole("alert")).toContainText("did not accept the API key");
  await expect(tab.page.getByRole("alert")).not.toContainText("sk-or-v1-abc");

  await key.fill(` ${provider.key} `);
  await tab.button("Check connection").click();
  await tab.page.getByRole("radio", { name: "mock-large" }).check();
  await tab.button("Start chatting").click();
  await expect(tab.button("Model: mock-large")).toBeVisible();
  await tab.hydrated();
  await tab.ask("hello");
  expect(provider.calls[0].body.model).toBe("mock-large");

  await tab.open("/models");
  await expect(tab.page.getByLabel("Default model")).toHaveValue("openrouter/mock-large");
  const [{ value: cookie }] = await tab.page.context().cookies();
  const token = fresh.cli(["token", "add", admin]).stdout.trim();
  const files = fresh.onDisk().map((path) => readFileSync(path, "latin1"));
  const everything = [...files, fresh.output, await tab.page.content()].join();
  expect([provider.key, password, cookie, token].filter((secret) => everything.includes(secret))).toEqual([]);

  await tab.button("Remove connection").click();
  await tab.confirm("Remove");
  await expect(tab.page.getByText(provider.url)).toBeHidden();
  await tab.open("/");
  await expect(tab.page).toHaveURL(/\/connect$/);
});

test("a second provider, and even a new default, leave a chat with its model", async ({ fresh, provider, browsers }) => {
  const second = await new Provider().start();
  second.models = Array.from({ length: 300 }, (_, i) => `model-${i}`);
  fresh.token = fresh.addUser(admin, "--admin");
  const cookie = await (await fresh.start()).cookie(admin);
  await fresh.fn("add_connection", { connection: { kind: "chat", address: provider.url }, model: "mock" }, cookie);
  await fresh.ask("old", "hello");

  const tab = await browsers.signedIn("/connect");
  await tab.page.getByLabel("Base URL").fill(second.url);
  await tab.button("Check connection").click();
  await tab.page.getByLabel("Search models").fill("model-299");
  await tab.button("Start chatting").click();
  await expect(tab.button("Model: model-299")).toBeVisible();
  await tab.open("/c/old");
  await tab.page.getByRole("link", { name: "Settings" }).click();
  await tab.page.getByRole("link", { name: "Manage models" }).click();
  await expect(tab.page.getByLabel("Default model")).toHaveValue("server/mock");
  await Promise.all([tab.page.waitForResponse("**/fn/save_setting"), tab.page.getByLabel("Default model").selectOption("server-2/model-1")]);
  await tab.page.getByRole("link", { name: "Back to chats" }).click();
  await expect(tab.messages).toHaveCount(2);
  await tab.ask("again");
  await fresh.ask("new", "hello");
  second.stop();
  expect([provider, second].map(({ calls }) => calls.map((call) => call.body.model))).toEqual([["mock", "mock"], ["model-1"]]);
});

test("under another secret key, a saved connection says what to do", async ({ fresh, provider }) => {
  fresh.token = fresh.addUser(admin, "--admin");
  await fresh.start();
  const connection = { connection: { kind: "chat", address: provider.url, key: "a-key" }, model: "mock" };
  expect((await fresh.fn("add_connection", connection, await fresh.cookie(admin))).status).toBe(200);
  await fresh.kill();
  await fresh.start();
  expect((await fresh.ask("before", "hello")).at(-1).type).toBe("finish");
  await fresh.kill();
  fresh.env.NATTER_SECRET_KEY = "x".repeat(32);
  await expect((await fresh.start()).ask("after", "hello")).rejects.toThrow("connect it again");
});
