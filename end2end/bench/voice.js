// A spoken conversation of ten minutes with instant providers: its delays, and its memory. Run by scripts/bench.
import { chromium } from "@playwright/test";
import config from "../playwright.config.js";
import { Natter } from "../support/natter.js";
import { Provider } from "../support/provider.js";
import { Tab } from "../support/tab.js";
import { Room, VOICE, scriptSpeech, tone } from "../support/voice.js";
import { megabytes } from "./common.js";

const [MINUTES, USER] = [Number(process.env.MINUTES ?? 10), "bench@example.com"];

const provider = await new Provider().start();
const speech = scriptSpeech(provider, "What is the capital of France?", tone(10));
provider.script = (call) => call.say("It is Paris. ", "That lies on the Seine.").finish();
const natter = await Natter.create({ OPENAI_BASE_URL: provider.url, NATTER_DEFAULT_MODEL: "mock", ...VOICE });
natter.addUser(USER);
await natter.start();
const browser = await chromium.launch(config.use?.launchOptions);
const page = await browser.newPage();
const room = await Room.enter(new Tab(page, natter));
await room.tab.signIn(USER);
await room.listen("Voice mode");
await room.overlay.evaluate((overlay) => {
  const own = /** @type {any} */ (window).room;
  own.frames = undefined;
  new MutationObserver(() => own.note(overlay.dataset.phase)).observe(overlay, { attributeFilter: ["data-phase"] });
});

const devtools = await page.context().newCDPSession(page);
async function memory() {
  await devtools.send("HeapProfiler.collectGarbage");
  const { usedSize } = await devtools.send("Runtime.getHeapUsage");
  const wasm = await page.evaluate(async () => {
    const glue = /** @type {HTMLLinkElement} */ (document.querySelector("[href$='natter.js']"));
    return (await (await import(glue.href)).default()).memory.buffer.byteLength;
  });
  return `server ${megabytes(natter, "VmRSS").toFixed(1)} MB, the page's heap ${(usedSize / 1e6).toFixed(1)} MB, its wasm ${(wasm / 1e6).toFixed(1)} MB`;
}

// Each turn speaks over the last answer.
for (let minute = 1, turns = 0, began = Date.now(); minute <= MINUTES; turns++) {
  await room.say("What is the capital of France?");
  while (!(await room.isPlaying())) await page.waitForTimeout(200);
  await page.waitForTimeout(3_000);
  speech.clips.length = 0;
  if (Date.now() - began > minute * 60_000) console.log(`Minute ${minute++}, ${turns + 1} turns: ${await memory()}`);
}

/** @type {[string, number][]} */
const log = (await page.evaluate(() => /** @type {any} */ (window).room.log)).toSorted((/** @type {any} */ a, /** @type {any} */ b) => a[1] - b[1]);
for (const [name, from, to, skipped] of /** @type {const} */ ([["The end of speech to the first sound", "thinking", "playing", 0], ["Speaking over it to silence", "voice", "pause", 1]])) {
  const delays = log.flatMap(([what, time], at) => (what === from ? [(log.slice(at).find(([next]) => next === to)?.[1] ?? Infinity) - time] : [])).slice(skipped);
  delays.sort((a, b) => a - b);
  console.log(`${name}: median ${delays[delays.length >> 1].toFixed(0)} ms, 95th percentile ${delays[Math.floor(delays.length * 0.95)].toFixed(0)} ms, at most ${delays.at(-1)?.toFixed(0)} ms, of ${delays.length}`);
}
await browser.close();
await natter.remove();
provider.stop();
