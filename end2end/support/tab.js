// What a user does and sees in a tab, by the accessible names that the page promises.
import { expect } from "@playwright/test";
import { password } from "./natter.js";

export class Tab {
  constructor(page, natter) {
    this.page = page;
    this.natter = natter;
    this.composer = page.getByRole("textbox", { name: "Message", exact: true });
    this.messages = page.locator("article");
    this.reply = page.locator('article[data-role="assistant"]').last();
    this.replyText = this.reply.locator("> .markdown");
    this.forecast = page.locator(".forecast");
    this.scroller = page.locator(".scroller");
    this.queue = page.getByRole("list", { name: "Queue" }).getByRole("listitem");
    this.tray = page.locator(".tray");
    this.files = page.getByRole("list", { name: "Attached files" }).getByRole("listitem");
    this.banner = page.locator(".lines");
    this.dialog = page.getByRole("dialog");
    this.chats = page.getByRole("navigation", { name: "Chats" }).getByRole("link");
  }

  button(name, within = this.page) {
    return within.getByRole("button", { name, exact: true });
  }

  /** What a plain page gives to copy under this name. */
  toCopy(name) {
    return this.page.getByRole("figure", { name, exact: true }).locator("samp");
  }

  async hydrated() {
    await expect(this.page.locator("html")).toHaveAttribute("data-hydrated");
  }

  async open(path = "/") {
    await this.page.goto(new URL(path, this.natter.url).href);
    await this.hydrated();
  }

  async reload() {
    await this.page.reload();
    await this.hydrated();
  }

  async submitCredentials(email, secret = password, button = "Sign in") {
    await this.page.getByLabel("Email").fill(email);
    await this.page.getByLabel("Password", { exact: true }).fill(secret);
    await this.button(button).click();
  }

  async signIn(email, secret) {
    await this.submitCredentials(email, secret);
    await expect(this.composer).toBeVisible();
    await this.hydrated();
  }

  async send(text) {
    await this.composer.fill(text);
    await this.composer.press("Enter");
  }

  async ask(text) {
    const before = await this.messages.count();
    await this.send(text);
    await expect(this.messages).toHaveCount(before + 2);
    await this.expectStatus("done");
  }

  /** Picks files, given by their names. Like a browser, it takes their types from their endings. */
  attach(files) {
    const types = { jpg: "image/jpeg", png: "image/png", pdf: "application/pdf", mp4: "video/mp4", csv: "application/vnd.ms-excel" };
    const picked = Object.entries(files).map(([name, bytes]) => ({ name, mimeType: types[name.split(".").pop()] ?? "application/octet-stream", buffer: Buffer.from(bytes) }));
    return this.page.locator("input[type=file]").setInputFiles(picked);
  }

  /** Waits until so many files of the draft are on the server. */
  async uploaded(count = 1) {
    await expect(this.files.locator("> button:first-child:enabled")).toHaveCount(count);
  }

  /** Picks from the menu beside the message box. */
  async add(choice) {
    await this.button("Add files and more").click();
    await this.confirm(choice);
  }

  async newChat() {
    await this.page.getByRole("link", { name: "New chat" }).click();
    await expect(this.messages).toHaveCount(0);
  }

  async pick(model) {
    await this.page.getByRole("button", { name: /^Model: / }).click();
    await this.dialog.getByRole("button", { name: model }).click();
  }

  /** Picks from the menu of a chat in the sidebar. */
  async chatMenu(choice, chat = this.chats.first()) {
    await chat.hover();
    await this.button("Chat options", chat.locator("..")).click();
    await this.confirm(choice);
  }

  async search(words) {
    await expect(this.dialog).toBeHidden();
    await this.page.keyboard.press("Control+k");
    await this.page.getByRole("searchbox").fill(words);
  }

  setHidden(hidden) {
    return this.page.evaluate((value) => {
      Object.defineProperty(document, "hidden", { value, configurable: true });
      document.dispatchEvent(new Event("visibilitychange", { bubbles: true }));
    }, hidden);
  }

  async rename(title) {
    await this.chatMenu("Rename");
    await this.page.getByLabel("Title").fill(title);
    await this.confirm("Save");
  }

  /** The items that the browser keeps, of any account. */
  outbox() {
    return this.page.evaluate(() => Object.entries(localStorage).filter(([key]) => key.includes(":outbox:")).map(([, json]) => JSON.parse(json)));
  }

  /** Every record of the local copy. */
  copy() {
    return this.page.evaluate(async () => {
      const done = (request) => new Promise((resolve) => request.addEventListener("success", () => resolve(request.result)));
      const found = (await indexedDB.databases()).find(({ name }) => name.startsWith("natter-copy"));
      if (!found) return [];
      const database = await done(indexedDB.open(found.name));
      const all = done(database.transaction("records").objectStore("records").getAll());
      database.close();
      return (await all).map((json) => JSON.parse(json));
    });
  }

  /** Waits until the local copy has the messages of so many chats. */
  async copied(chats) {
    const filled = async () => (await this.copy()).find((record) => record.entries)?.entries.filter((entry) => entry.filled).length;
    await expect.poll(filled).toBe(chats);
  }

  /** Waits until the app could start without a network. */
  async ready(chats) {
    await this.page.waitForFunction(() => navigator.serviceWorker.controller);
    await this.copied(chats);
  }

  clipboard() {
    return this.page.evaluate(() => navigator.clipboard.readText());
  }

  /** The lines of the last reply's details. */
  async details() {
    await this.button("Details", this.reply).click();
    await expect(this.dialog).toBeVisible();
    const [names, values] = await Promise.all(["dt", "dd"].map((tag) => this.dialog.locator(tag).allTextContents()));
    await this.confirm("Close");
    return Object.fromEntries(names.map((name, at) => [name, values[at]]));
  }

  async confirm(answer) {
    await this.button(answer, this.page.getByRole("dialog")).click();
  }

  async expectStatus(status) {
    await expect(this.reply).toHaveAttribute("data-status", status);
  }

  get chatId() {
    return new URL(this.page.url()).pathname.split("/c/")[1];
  }
}
