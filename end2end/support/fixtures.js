import { test as base, expect } from "@playwright/test";
import { join } from "node:path";
import { Line } from "./line.js";
import { Natter, chunksOf, userMessage } from "./natter.js";
import { Provider } from "./provider.js";
import { Tab } from "./tab.js";
import { startTinyModel } from "./tiny-model.js";

export { expect };
export const admin = "admin@example.com";
/** What the browser logs when the server is gone. */
export const serverDown = /net::ERR_(INTERNET_DISCONNECTED|CONNECTION|CONTENT_LENGTH_MISMATCH|INCOMPLETE_CHUNKED|EMPTY_RESPONSE|SOCKET_NOT_CONNECTED)/;

export const test = base.extend({
  postgres: [false, { option: true }],
  env: [{}, { option: true }],
  /** A service worker would answer in the place of `page.route`, and of a server that is slow. */
  offlineStart: [false, { option: true }],

  line: async ({ fresh }, use) => {
    const line = await new Line().start(fresh.port);
    await use(line);
    line.stop();
  },

  // oxlint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from it.
  provider: async ({}, use) => {
    const provider = await new Provider().start();
    await use(provider);
    provider.stop();
  },

  /** Starts llama.cpp's own server with a real, tiny model, and gives its address. */
  // oxlint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from it.
  llama: async ({}, use) => {
    const servers = [];
    await use(async (contextTokens) => {
      servers.push(await startTinyModel(contextTokens));
      return servers.at(-1).url;
    });
    servers.forEach((server) => server.stop());
  },

  /** A server that is not started yet, with no users and no provider. */
  fresh: async ({ env, postgres }, use, info) => {
    test.skip(postgres && !process.env.NATTER_TEST_POSTGRES, "scripts/test provides PostgreSQL");
    // A call that no test has asked for would take the place of one that it waits for.
    const natter = await Natter.create({ NATTER_AUTO_CONTINUE: "off", ...env }, postgres);
    await use(natter);
    await natter.kill();
    const leaks = natter.leaks();
    await natter.remove();
    if (info.status !== info.expectedStatus) await info.attach("server log", { body: natter.output });
    expect(natter.output).not.toContain("panicked");
    expect(leaks, "secrets in the log or the database").toEqual([]);
  },

  natter: async ({ fresh, provider }, use) => {
    Object.assign(fresh.env, { OPENAI_BASE_URL: provider.url, OPENAI_API_KEY: "test-key", NATTER_DEFAULT_MODEL: "mock" });
    fresh.token = fresh.addUser(admin, "--admin");
    await use(await fresh.start());
  },

  /** The admin's cookie, and a member who has a token and a cookie. */
  team: async ({ natter }, use) => {
    const bob = { email: "bob@example.com", token: natter.addUser("bob@example.com"), cookie: await natter.cookie("bob@example.com") };
    bob.post = (id, text = "hi", more = {}) => natter.api("/api/chat", { id, messages: [userMessage(text)], ...more }, bob.token);
    bob.ask = async (...args) => chunksOf(await bob.post(...args));
    bob.reply = async (id) => (await (await natter.api(`/api/chat/${id}`, undefined, bob.token)).json()).messages.at(-1);
    await use({ cookie: await natter.cookie(admin), bob });
  },

  /** Opens browsers. A console error in any of them fails the test, unless it was expected. */
  browsers: async ({ browser, fresh, offlineStart, playwright, launchOptions }, use) => {
    const [errors, expected, contexts] = [[], [], []];
    const watch = async (context) => {
      contexts.push(context);
      context.on("console", (message) => message.type() === "error" && errors.push(message.text()));
      context.on("weberror", (error) => errors.push(String(error.error().stack)));
      return new Tab(await context.newPage(), fresh);
    };
    await use({
      expectError: (pattern) => expected.push(pattern),
      open: async (options) => watch(await browser.newContext({ serviceWorkers: offlineStart ? "allow" : "block", ...options })),
      /** Starts a browser of its own, on the profile that the last one has left. */
      restart: async () => watch(await playwright.chromium.launchPersistentContext(join(fresh.dir, "profile"), launchOptions)),
      async signedIn(path = "/", options = {}, email = admin) {
        const tab = await this.open(options);
        const [name, value] = (await fresh.cookie(email)).split("=");
        await tab.page.context().addCookies([{ name, value, url: fresh.url }]);
        if (path) await tab.open(path);
        return tab;
      },
    });
    await Promise.all(contexts.map((context) => context.close()));
    expect(errors.filter((error) => !expected.some((pattern) => pattern.test(error)))).toEqual([]);
  },

  tab: async ({ natter: _started, browsers }, use) => use(await browsers.signedIn()),
});

export const phone = { viewport: { width: 390, height: 800 }, isMobile: true, hasTouch: true };
export const clipboard = { permissions: ["clipboard-read", "clipboard-write"] };
