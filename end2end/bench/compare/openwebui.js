// @ts-check
// Drives Open WebUI, offline and on loopback. Its background model calls are off, which only flatters its figures.
import { randomUUID } from "node:crypto";
import { freePort, password } from "../../support/natter.js";
import { Server, scratch } from "./process.js";
/** @import { App } from "./measures.js" */

const ACCOUNT = { name: "Admin", email: "admin@example.com", password };
const OFF = ["OLLAMA_API", "TITLE_GENERATION", "TAGS_GENERATION", "FOLLOW_UP_GENERATION", "COMMUNITY_SHARING"];

/** @param {number} pairs @param {(at: number) => string} answer */
function longChat(pairs, answer) {
  const last = pairs * 2 - 1;
  const messages = Array.from({ length: pairs * 2 }, (_, at) => ({
    id: `m${at}`, parentId: at ? `m${at - 1}` : null, childrenIds: at < last ? [`m${at + 1}`] : [], timestamp: 1.7e9,
    ...(at % 2 ? { role: "assistant", model: "mock", done: true, content: answer((at - 1) / 2) } : { role: "user", content: `question ${at / 2}` }),
  }));
  const history = { messages: Object.fromEntries(messages.map((message) => [message.id, message])), currentId: `m${last}` };
  return { title: "Long", models: ["mock"], history, messages: [] };
}

/** @param {import("./provider.js").Provider} provider @returns {Promise<App>} */
export async function startOpenWebUi(provider) {
  const command = process.env.OPEN_WEBUI;
  if (!command) throw new Error("OPEN_WEBUI is not set");
  const [port, dir] = [await freePort(), scratch()];
  const url = `http://127.0.0.1:${port}`;
  const env = {
    PATH: process.env.PATH, HOME: dir, DATA_DIR: dir, WEBUI_SECRET_KEY: randomUUID(), OFFLINE_MODE: "true",
    ANONYMIZED_TELEMETRY: "false", RAG_EMBEDDING_ENGINE: "openai", RAG_OPENAI_API_BASE_URL: provider.url,
    OPENAI_API_BASE_URL: provider.url, OPENAI_API_KEY: "test-key", DEFAULT_MODELS: "mock",
    ...Object.fromEntries(OFF.map((name) => [`ENABLE_${name}`, "false"])),
  };
  const args = ["serve", "--host", "127.0.0.1", "--port", String(port)];
  const server = await new Server({ command, args, env, cwd: dir, health: `${url}/health`, patience: 240_000 }).start();
  /** @param {string} path @param {object} body @param {string} [token] */
  const post = async (path, body, token) => {
    const headers = { "content-type": "application/json", ...(token && { authorization: `Bearer ${token}` }) };
    const response = await fetch(url + path, { method: "POST", body: JSON.stringify(body), headers });
    if (!response.ok) throw new Error(`${path}: ${response.status} ${await response.text()}`);
    return response.json();
  };
  const { token } = await post("/api/v1/auths/signup", ACCOUNT);
  await post("/api/v1/users/user/settings/update", { ui: { showChangelog: false, showUpdateToast: false } }, token);
  /** @type {App} */
  const app = {
    url,
    token,
    server,
    // Its relay route, which stores nothing: its cheapest path.
    loadRequest: (content) => ({ path: "/api/chat/completions", body: { model: "mock", stream: true, messages: [{ role: "user", content }] } }),
    isDelta: (line) => line.includes('"delta"'),
    seedChat: async (pairs, answer) => `${url}/c/${(await post("/api/v1/chats/new", { chat: longChat(pairs, answer) }, token)).id}`,
    composer: (page) => page.locator("#chat-input"),
    ready: (page, timeout = 60_000) => app.composer(page).waitFor({ timeout }),
    lastReply: (page) => page.locator(".chat-assistant").last(),
    async signIn(page) {
      await page.goto(`${url}/auth`);
      await page.locator("input[type=email]").fill(ACCOUNT.email);
      await page.locator("input[type=password]").fill(ACCOUNT.password);
      await page.keyboard.press("Enter");
      await app.ready(page);
    },
  };
  return app;
}
