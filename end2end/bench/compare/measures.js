// @ts-check
// The same measurements for either product. Each gives named figures.
import { request } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { words } from "../../support/provider.js";
import { megabytes } from "../common.js";
import { stream } from "./provider.js";
import { median, quantile, until } from "./timing.js";
/** @import { Browser, Locator, Page } from "@playwright/test" */

/**
 * A product, as the measures drive it.
 * @typedef {object} App
 * @property {string} url
 * @property {string} token
 * @property {import("./process.js").Server} server
 * @property {(prompt: string) => { path: string, body: object }} loadRequest
 * @property {(line: string) => boolean} isDelta
 * @property {(pairs: number, answer: (at: number) => string) => Promise<string>} seedChat Gives the chat's address.
 * @property {(page: Page) => Locator} composer
 * @property {(page: Page) => Locator} lastReply
 * @property {(page: Page, timeout?: number) => Promise<void>} ready
 * @property {(page: Page) => Promise<void>} signIn
 */
/** @typedef {Record<string, number>} Figures */
/** @typedef {{ app: App, page: Page, browser: Browser, provider: import("./provider.js").Provider }} Rig */

/** @param {number} i */
const section = (i) =>
  `## Part ${i}\n\nSome **bold** text with \`code\` and a formula $x_${i % 10}^2$ in a paragraph of ordinary length that wraps.\n\n` +
  `- first point\n- second point\n\n\`\`\`rust\nfn part_${i}(x: u32) -> u32 {\n    x * ${i} + 1\n}\n\`\`\`\n\n| a | b |\n|---|---|\n| ${i} | two |\n\n`;

/** @param {App} app @param {Page} page @param {string} text */
async function send(app, page, text) {
  await app.composer(page).click();
  await page.keyboard.insertText(text);
  await page.keyboard.press("Enter");
}

/** @param {App} app @param {Page} page */
async function newChat(app, page) {
  await page.goto(app.url);
  await app.ready(page);
  await sleep(1000);
}

/** @param {App} app @param {Page} page */
const replyText = async (app, page) => (await app.lastReply(page).textContent({ timeout: 5000 })) ?? "";
/** @param {App} app @param {Page} page @param {string} text */
const shows = (app, page, text, ms = 120_000) => until(text, async () => (await replyText(app, page)).includes(text), ms, 250);
/** None, if the page has no reply.
 * @param {App} app @param {Page} page @returns {Promise<string[]>} */
const shownWords = async (app, page) => (await replyText(app, page).catch(() => "")).match(/\bw\d+\b/g) ?? [];
/** @param {string[]} before @param {string[]} after */
const percentMissing = (before, after) => (100 * before.filter((word) => !after.includes(word)).length) / before.length;

/** Plain node:http, since fetch and web streams would cost more than the server under test.
 * @param {App} app @param {string} prompt @param {(line: string) => void} onLine @returns {Promise<void>} */
const eachLine = (app, prompt, onLine) =>
  new Promise((done, fail) => {
    const { path, body } = app.loadRequest(prompt);
    const headers = { authorization: `Bearer ${app.token}`, "content-type": "application/json" };
    request(app.url + path, { method: "POST", headers, agent: false }, (response) => {
      let rest = "";
      response.setEncoding("utf8").on("close", done).on("error", fail).on("data", (piece) => {
        const lines = (rest + piece).split("\n");
        rest = lines.pop() ?? "";
        lines.forEach(onLine);
      });
    }).on("error", fail).end(JSON.stringify(body));
  });

/** @type {Record<string, (rig: Rig) => Promise<Figures>>} */
export const measures = {
  async footprint({ app }) {
    await app.server.kill("SIGTERM");
    await app.server.start();
    await sleep(2000);
    return { "start ms": app.server.startMs, "idle MB": megabytes(app.server, "VmRSS") };
  },

  // Empty cache, 400 kbit/s, 400 ms round trip.
  async coldLoad({ app, page, browser }) {
    const context = await browser.newContext({ storageState: await page.context().storageState(), serviceWorkers: "block" });
    const cold = await context.newPage(), cdp = await context.newCDPSession(cold);
    let bytes = 0;
    cdp.on("Network.loadingFinished", (e) => (bytes += e.encodedDataLength));
    await cdp.send("Network.enable");
    await cdp.send("Network.emulateNetworkConditions", { offline: false, latency: 400, downloadThroughput: 50_000, uploadThroughput: 50_000 });
    const began = performance.now();
    await cold.goto(app.url, { waitUntil: "commit" });
    await app.composer(cold).waitFor({ timeout: 400_000 });
    const composer = performance.now() - began;
    await app.ready(cold, 400_000);
    const figures = { "3G composer ms": composer, "3G interactive ms": performance.now() - began, "cold KB": bytes / 1000 };
    await context.close();
    return figures;
  },

  // Enter pressed to first token in the page, with a model that answers at once.
  async firstToken({ app, page, provider }) {
    await newChat(app, page);
    const times = [];
    for (let i = 0; i < 9; i++) {
      provider.reply = () => stream([`first${i} `, ...words(0, 10)], 30);
      const watching = await page.evaluateHandle((mark) => {
        let pressed = 0;
        addEventListener("keydown", (e) => e.key === "Enter" && (pressed ||= performance.now()), true);
        const time = new Promise((done, fail) => {
          setTimeout(() => fail(new Error("no token in 30 s")), 30_000);
          const watch = new MutationObserver(() => document.body.textContent.includes(mark) && (watch.disconnect(), done(performance.now() - pressed)));
          watch.observe(document.body, { subtree: true, childList: true, characterData: true });
        });
        return { time };
      }, `first${i}`);
      await send(app, page, `question ${i}`);
      times.push(await watching.evaluate(({ time }) => time));
      await sleep(1500);
    }
    return { "first token ms": median(times) };
  },

  // About 3,000 tokens of mixed Markdown at 150 a second, CPU slowed four times.
  async longReply({ app, page, provider }) {
    await newChat(app, page);
    const tokens = [...Array.from({ length: 50 }, (_, i) => section(i)).join("").match(/[\s\S]{1,4}/g) ?? [], "THE-END"];
    provider.reply = () => stream(tokens, 1000 / 150);
    const cdp = await page.context().newCDPSession(page);
    await cdp.send("Emulation.setCPUThrottlingRate", { rate: 4 });
    const blocked = await page.evaluateHandle(() => {
      const sum = { ms: 0 };
      new PerformanceObserver((list) => list.getEntries().forEach((task) => (sum.ms += task.duration - 50))).observe({ type: "longtask" });
      return sum;
    });
    const cpu = app.server.cpuMs();
    await send(app, page, "write a lot");
    await shows(app, page, "THE-END", 300_000);
    const figures = { "long reply blocked ms": await blocked.evaluate(({ ms }) => ms), "server µs/token, one tab": ((app.server.cpuMs() - cpu) * 1000) / tokens.length };
    await cdp.send("Emulation.setCPUThrottlingRate", { rate: 1 });
    return figures;
  },

  // A chat of 1,000 messages, warm cache, until its last message shows and the page is interactive.
  async longChat({ app, page }) {
    const url = await app.seedChat(500, (i) => `${section(i)}answer-${i}-end`), times = [];
    for (let i = 0; i < 3; i++) {
      await page.goto("about:blank");
      const began = performance.now();
      await page.goto(url, { waitUntil: "commit" });
      await page.getByText("answer-499-end").first().waitFor({ timeout: 120_000 });
      await app.ready(page);
      times.push(performance.now() - began);
    }
    return { "open 1,000 messages ms": median(times) };
  },

  // Streams of 50 tokens a second for 10 s, started over 2 s; each token carries its send time.
  // This process fills a core at some 10,000 to 20,000 tokens a second, so a larger load is for `scripts/bench load`.
  async load({ app, provider }) {
    const streams = Number(process.env.STREAMS ?? 200);
    provider.reply = (prompt) => stream(Array(500).fill(() => `${prompt}@${Math.round(performance.now())} `), 20);
    /** @type {number[]} */
    const lags = [];
    const cpu = app.server.cpuMs();
    let mixed = 0;
    await Promise.all(Array.from({ length: streams }, async (_, i) => {
      await sleep((i * 2000) / streams);
      await eachLine(app, `s${i}`, (line) => {
        if (!app.isDelta(line)) return;
        for (const [, tag, at] of line.matchAll(/(s\d+)@(\d+)/g)) {
          lags.push(performance.now() - Number(at));
          if (tag !== `s${i}`) mixed++;
        }
      });
    }));
    return {
      "load p99 lag ms": quantile(lags, 0.99), "load µs/token": ((app.server.cpuMs() - cpu) * 1000) / lags.length,
      "load MB": megabytes(app.server, "VmRSS"), "load tokens lost or mixed": streams * 500 - lags.length + mixed,
    };
  },

  async reload({ app, page, provider }) {
    await newChat(app, page);
    provider.reply = () => stream(words(0, 500), 40);
    await send(app, page, "count");
    await shows(app, page, "w100");
    const before = await shownWords(app, page);
    await page.reload();
    await app.ready(page);
    await sleep(2000);
    const after = await shownWords(app, page);
    await shows(app, page, "w499");
    return { "% shown text missing after reload": percentMissing(before, after) };
  },

  async offline({ app, page, provider }) {
    await newChat(app, page);
    provider.reply = () => stream(["kept-for-offline"]);
    await send(app, page, "remember");
    await shows(app, page, "kept-for-offline");
    await sleep(3000);
    await app.server.kill("SIGTERM");
    const readable = await page.reload().then(() => shows(app, page, "kept-for-offline", 5000)).then(() => 1, () => 0);
    await app.server.start();
    return { "readable with no server": readable };
  },

  async crash({ app, page, provider, browser }) {
    await newChat(app, page);
    provider.reply = () => stream(words(0, 2000), 20);
    await send(app, page, "count");
    await shows(app, page, "w300");
    await app.server.kill();
    await sleep(500);
    const before = await shownWords(app, page), url = page.url();
    provider.reply = () => stream([]);
    // A new profile, so that nothing comes from the browser's own storage.
    const context = await browser.newContext();
    await app.server.start();
    const fresh = await context.newPage();
    await app.signIn(fresh);
    await fresh.goto(url);
    await app.ready(fresh);
    await sleep(3000);
    await fresh.getByText("count", { exact: true }).first().waitFor();
    const after = await shownWords(app, fresh);
    if (process.env.SHOTS) await fresh.screenshot({ path: `${process.env.SHOTS}/after-crash.png` });
    await context.close();
    return { "% shown text lost on kill -9": percentMissing(before, after) };
  },
};
