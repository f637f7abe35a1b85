// Public assistants, and the pages that embed them.
import { createHmac } from "node:crypto";
import { admin, expect } from "./fixtures.js";
import { secretIn } from "./natter.js";

const TERMS = { page: "on", open: "on", origins: "", an_hour: "20", a_day: "100", tokens: "1000000" };

/** Makes an assistant and publishes it. An empty list unticks a box. Gives its id. */
export async function publish(natter, slug, terms = {}, assistant = {}) {
  const [status, { id }] = await natter.rest("POST", "/api/assistants", { key: slug, assistant: { name: "Help desk", ...assistant } });
  expect(status).toBe(200);
  await natter.act("/admin/public", { act: "publish", assistant: id, slug, ...TERMS, ...terms }, await natter.cookie(admin));
  return id;
}

export async function signingKey(natter, slug) {
  return natter.keepSecret(secretIn(await natter.act(`/admin/public/one?slug=${slug}`, { act: "key" }, await natter.cookie(admin)), "Signing key"));
}

export function vouch(key, claims) {
  const signed = [{ alg: "HS256", typ: "JWT" }, { exp: Date.now() / 1000 + 600, ...claims }].map((part) => Buffer.from(JSON.stringify(part)).toString("base64url")).join(".");
  return `${signed}.${createHmac("sha256", key).update(signed).digest("base64url")}`;
}

/** What a visitor does in the widget: in its frame, or on its own page. */
export class Widget {
  constructor(root) {
    this.root = root;
    this.composer = root.getByRole("textbox", { name: "Message" });
    this.messages = root.locator("article");
    this.reply = root.locator('article[data-role="assistant"]').last();
    this.alert = root.getByRole("alert");
  }

  static async openIn(page, label = "Chat") {
    await page.getByRole("button", { name: label, exact: true }).click();
    return new Widget(page.frameLocator("iframe")).hydrated();
  }

  async hydrated() {
    await expect(this.root.locator("html")).toHaveAttribute("data-hydrated");
    return this;
  }

  button(name) {
    return this.root.getByRole("button", { name, exact: true });
  }

  async send(text) {
    await this.composer.fill(text);
    await this.button("Send").click();
  }

  async ask(text) {
    const before = await this.messages.count();
    await this.send(text);
    await expect(this.messages).toHaveCount(before + 2);
    await expect(this.reply).toHaveAttribute("data-status", "done");
  }
}
