// A spoken conversation of ten minutes with instant providers: its delays, and its memory. Run by scripts/bench.
// MESSAGES has it go on in a chat that is already so long.
import { chromium } from "@playwright/test";
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import config from "../playwright.config.js";
import { Natter } from "../support/natter.js";
import { Provider } from "../support/provider.js";
import { Tab } from "../support/tab.js";
import { Room, VOICE, scriptSpeech, tone } from "../support/voice.js";
import { megabytes } from "./common.js";

const [MINUTES, MESSAGES, USER] = [Number(process.env.MINUTES ?? 10), Number(process.env.MESSAGES ?? 0), "bench@example.com"];
const [QUESTION, ANSWER] = ["What is the capital of France?", ["It is Paris. ", "That lies on the Seine."]];

const provider = await new Provider().start();
const speech = scriptSpeech(provider, QUESTION, tone(10));
/** When the provider was asked for what.
 * @type {[string, number][]} */
const asked = [];
/** @param {string} what @param {(call: any) => unknown} answer */
const noting = (what, answer) => (/** @type {any} */ call) => (asked.push([what, performance.timeOrigin + performance.now()]), answer(call));
speech.transcribe = noting("transcript", speech.transcribe);
provider.script = noting("reply", (call) => call.say(...ANSWER).finish());
provider.routes["/audio/speech"] = noting("speech", provider.routes["/audio/speech"]);
const natter = await Natter.create({ OPENAI_BASE_URL: provider.url, NATTER_DEFAULT_MODEL: "mock", ...VOICE });
natter.token = natter.addUser(USER);
await natter.start();
if (MESSAGES) await natter.seed("long", Array.from({ length: MESSAGES - 1 }, (_, at) => (at % 2 ? ANSWER.join("") : QUESTION)));
const browser = await chromium.launch(config.use?.launchOptions);
const page = await browser.newPage();
const room = await Room.enter(new Tab(page, natter));
await room.tab.signIn(USER);
if (MESSAGES) await room.tab.open("/c/long");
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
  const [all, own, stored] = [megabytes(natter, "VmRSS"), megabytes(natter, "RssAnon"), statSync(join(natter.dir, "natter.db")).size / 1e6].map((size) => size.toFixed(1));
  return `server ${all} MB (${own} MB without its code; the database ${stored} MB), the page's heap ${(usedSize / 1e6).toFixed(1)} MB, its wasm ${(wasm / 1e6).toFixed(1)} MB`;
}

/** The ticks of work, and those for which a virtual machine's host kept it waiting. */
function ticks() {
  const [user, nice, system, , , , , stolen] = readFileSync("/proc/stat", "utf8").split(/\s+/).slice(1).map(Number);
  return { worked: user + nice + system, stolen };
}
const before = ticks();

// Each turn speaks over the last answer.
for (let minute = 1, turns = 0, began = Date.now(); minute <= MINUTES; turns++) {
  await room.say(QUESTION);
  while (!(await room.isPlaying())) await page.waitForTimeout(200);
  await page.waitForTimeout(3_000);
  speech.clips.length = 0;
  if (Date.now() - began > minute * 60_000) console.log(`Minute ${minute++}, ${turns + 1} turns: ${await memory()}`);
}

const [origin, inPage] = await page.evaluate(() => [performance.timeOrigin, /** @type {any} */ (window).room.log]);
/** @type {[string, number][]} */
const log = [...inPage, ...asked.map(([what, time]) => [what, time - origin])].toSorted((a, b) => a[1] - b[1]);
for (const [name, from, to, skipped] of /** @type {const} */ ([["The end of speech to the first sound", "thinking", "playing", 0], ["Speaking over it to silence", "voice", "pause", 1]])) {
  const delays = log.flatMap(([what, time], at) => (what === from ? [(log.slice(at).find(([next]) => next === to)?.[1] ?? Infinity) - time] : [])).slice(skipped);
  delays.sort((a, b) => a - b);
  console.log(`${name}: median ${delays[delays.length >> 1].toFixed(0)} ms, 95th percentile ${delays[Math.floor(delays.length * 0.95)].toFixed(0)} ms, at most ${delays.at(-1)?.toFixed(0)} ms, of ${delays.length}`);
}

const turns = log.filter(([what]) => what === "thinking").map(([, began], turn) => {
  const steps = log.filter(([, time]) => time > began);
  const end = steps.findIndex(([what]) => what === "playing");
  return { turn, took: steps[end][1] - began, steps: steps.slice(0, end + 1).map(([what, time]) => `${what} ${(time - began).toFixed(0)}`) };
});
turns.sort((a, b) => b.took - a.took);
for (const { turn, steps } of turns.slice(0, 3)) console.log(`Among the slowest, turn ${turn + 1}: ${steps.join(", ")} ms`);
const after = ticks();
console.log(`For each second of work, the host kept this machine waiting for ${((1000 * (after.stolen - before.stolen)) / (after.worked - before.worked)).toFixed(0)} ms`);
await browser.close();
await natter.remove();
provider.stop();
