// Walks through the pages that have no client, for the checks of access and for the screenshots.
import { Widget, publish } from "./copilot.js";
import { exchange } from "./exports.js";
import { admin, expect } from "./fixtures.js";
import { userMessage } from "./natter.js";

/**
 * @param {{natter: import("./natter.js").Natter, provider: import("./provider.js").Provider, browsers: any}} site
 * @param {object} options of the browser
 * @param {(name: string, page: import("@playwright/test").Page) => Promise<void>} look is called on each screen
 */
export async function visitPlainScreens({ natter, provider, browsers }, options, look) {
  const [cookie, token] = [await natter.cookie(admin), natter.addUser("bob@example.com")];
  await natter.call("save_model", { model: "mock", settings: { price: { rates: { input: 3e12, output: 15e12 } } } }, cookie);
  await natter.act("/admin/site", { act: "accounts", open: "on", own_keys: "on" }, cookie);
  await natter.act("/admin/site", { act: "privacy", read: "on" }, cookie);
  await natter.act("/admin/tiers", { act: "cap", dollars_month: "500" }, cookie);
  await natter.act("/admin/tiers/one?id=default", { act: "save", name: "Default", dollars_day: "5", tokens_month: "2000000", per_minute: "20", storage: "500" }, cookie);
  await natter.act("/admin/moderation", { act: "save", terms: "blue heron" }, cookie);
  await natter.act("/admin/people/invite", { act: "invite", emails: "ann@example.com" }, cookie);
  const ask = (id, text) => natter.api("/api/chat", { id, messages: [userMessage(text)] }, token).then((response) => response.text());
  for (const day of [9, 6, 5, 3, 1]) {
    await Promise.all([ask(`c${day}`, "Why is the sky blue?"), day % 3 && natter.ask(`c${day}`, "A week in Kyoto")]);
    natter.sql(`UPDATE ledger SET at = at - ${day * 86_400_000} WHERE at > ${Date.now() - 600_000}`);
  }
  await ask("blocked", "What is Blue Heron?");
  const tries = [(call) => call.answer(503, {}), (call) => call.answer(402, { error: { message: "Insufficient credits" } })];
  provider.script = (call) => tries.shift()(call);

  const [tab, visitor] = [await browsers.signedIn("/", options), await browsers.open(options)];
  await tab.composer.fill("How does compound interest work?");
  await tab.button("Send").click();
  await tab.expectStatus("failed");
  await look("failed-with-id", tab.page);
  await publish(natter, "help", {}, { about: "Answers questions on orders and opening hours.", starters: ["When do you open?", "Where is my order?"] });
  const pages = {
    inspector: await tab.reply.getByRole("link", { name: /^Request/ }).getAttribute("href"),
    usage: "/admin",
    person: natter.pageOf("bob@example.com"),
    tier: "/admin/tiers/one?id=default",
    invite: "/admin/people/invite",
    "two-step": "/account/two-step",
    "own-usage": "/account/usage",
    account: "/account",
    tokens: "/account/tokens",
    reference: "/api/reference",
    published: "/admin/public/one?slug=help",
    ...Object.fromEntries(["people", "public", "tiers", "requests", "moderation", "audit", "site"].map((name) => [name, `/admin/${name}`])),
  };
  for (const [name, path] of Object.entries(pages)) {
    await tab.open(path);
    await look(`plain-${name}`, tab.page);
  }
  await tab.open("/account/data");
  await tab.page.getByLabel("ZIP or JSON file").setInputFiles({ name: "conversations.json", mimeType: "application/json", buffer: Buffer.from(JSON.stringify([exchange("a"), { title: "Empty", mapping: {} }])) });
  await tab.button("Import").click();
  await expect(tab.page.getByText("The import is finished.")).toBeVisible();
  await look("plain-import", tab.page);

  provider.script = (call) => call.say("We open at **nine**:\n\n- Monday to Friday\n- Saturday, until noon").finish();
  await visitor.open("/a/help");
  await look("public-empty", visitor.page);
  await new Widget(visitor.page).ask("When do you open?");
  await look("public-chat", visitor.page);
  await natter.restart({ NATTER_OIDC_ISSUER: provider.url, NATTER_OIDC_CLIENT_ID: "natter" });
  for (const [name, path] of Object.entries({ doors: "/", "sign-up": "/sign-up" })) {
    await visitor.open(path);
    await look(`plain-${name}`, visitor.page);
  }
}
