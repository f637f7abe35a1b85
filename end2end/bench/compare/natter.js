// @ts-check
// Drives Natter from outside.
import { randomUUID } from "node:crypto";
import { rmSync } from "node:fs";
import { Natter, password, userMessage } from "../../support/natter.js";
import { Server } from "./process.js";
import { stream } from "./provider.js";
/** @import { App } from "./measures.js" */

const EMAIL = "admin@example.com";

/** @param {import("./provider.js").Provider} provider @returns {Promise<App>} */
export async function startNatter(provider) {
  const command = process.env.NATTER_BIN;
  if (!command) throw new Error("NATTER_BIN is not set");
  /** @type {any} The tests' helper has no types. */
  const natter = await Natter.create({ OPENAI_API_KEY: "test-key", OPENAI_BASE_URL: provider.url, NATTER_DEFAULT_MODEL: "mock" });
  process.on("exit", () => rmSync(natter.dir, { recursive: true }));
  natter.token = natter.addUser(EMAIL, "--admin");
  const { url, env, token } = natter;
  /** @type {App} */
  const app = {
    url,
    token,
    server: await new Server({ command, args: ["serve"], env, health: `${url}/healthz`, patience: 20_000 }).start(),
    loadRequest: (text) => ({ path: "/api/chat", body: { id: randomUUID(), messages: [userMessage(text)], trigger: "submit-message" } }),
    isDelta: (line) => line.includes('"text-delta"'),
    async seedChat(pairs, answer) {
      const id = randomUUID();
      for (let at = 0; at < pairs; at++) {
        provider.reply = () => stream([answer(at)]);
        await natter.ask(id, `question ${at}`);
      }
      return `${url}/c/${id}`;
    },
    composer: (page) => page.getByRole("textbox", { name: "Message", exact: true }),
    ready: (page, timeout = 30_000) => page.locator("html[data-hydrated]").waitFor({ state: "attached", timeout }),
    lastReply: (page) => page.locator('article[data-role="assistant"]').last(),
    async signIn(page) {
      await page.goto(url);
      await page.getByLabel("Email").fill(EMAIL);
      await page.getByLabel("Password", { exact: true }).fill(password);
      await page.getByRole("button", { name: "Sign in", exact: true }).click();
      await app.composer(page).waitFor();
      await app.ready(page);
    },
  };
  return app;
}
