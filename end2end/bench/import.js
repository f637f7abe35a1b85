// Imports 10,000 chats of ChatGPT's while replies stream. Run by scripts/bench.
import { execFileSync } from "node:child_process";
import { mkdtempSync, openAsBlob, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { exchange } from "../support/exports.js";
import { Natter, userMessage } from "../support/natter.js";
import { Provider } from "../support/provider.js";
import { megabytes, text } from "./common.js";

const [SHARDS, CHATS, MESSAGES, STREAMS, USER] = [10, 10_000, 20, 5, "bench@example.com"];

/** @param {string} folder */
function writeExport(folder) {
  const shards = Array.from({ length: SHARDS }, (_, shard) => join(folder, `conversations-00${shard}.json`));
  const chat = (/** @type {string} */ id) => exchange(id, Array.from({ length: MESSAGES }, (_, at) => text(at % 2 ? 600 : 80)));
  shards.forEach((path, shard) => writeFileSync(path, JSON.stringify(Array.from({ length: CHATS / SHARDS }, (_, at) => chat(`${shard}-${at}`)))));
  execFileSync("python3", ["-m", "zipfile", "-c", join(folder, "export.zip"), ...shards]);
  return { path: join(folder, "export.zip"), bytes: shards.reduce((sum, path) => sum + statSync(path).size, 0) };
}

/** Notes how late each token comes, which has its time in it.
 * @param {Natter} natter @param {string} id @param {number[]} lags */
async function listen(natter, id, lags) {
  for await (const bytes of (await natter.post(id, userMessage("Count"))).body ?? []) {
    for (const [, sent] of Buffer.from(bytes).toString().matchAll(/@(\d+) /g)) lags.push(Date.now() - Number(sent));
  }
}

/** @param {boolean} postgres @param {{ path: string, bytes: number }} file */
async function measure(postgres, file) {
  const provider = await new Provider().start();
  const natter = await Natter.create({ OPENAI_BASE_URL: provider.url, NATTER_DEFAULT_MODEL: "mock" }, postgres);
  natter.token = natter.addUser(USER);
  const cookie = await (await natter.start()).cookie(USER);
  /** @type {number[]} */
  const lags = [];
  provider.script = () => {};
  const listeners = Array.from({ length: STREAMS }, (_, at) => listen(natter, `live${at}`, lags));
  while (provider.calls.length < STREAMS) await sleep(10);
  let sent = 0;
  const ticker = setInterval(() => provider.calls.forEach((call) => (sent++, call.say(`@${Date.now()} `))), 50);

  const [body, began] = [new FormData(), performance.now()];
  body.set("file", await openAsBlob(file.path), "export.zip");
  await fetch(`${natter.url}/account/import`, { method: "POST", body, headers: { cookie }, redirect: "manual" });
  while ((await (await natter.get("/account/data", cookie)).text()).includes("You can leave this page")) await sleep(250);
  const seconds = () => ((performance.now() - began) / 1e3).toFixed(0);
  const imported = seconds();
  await natter.api("/api/chats?q=anything");
  clearInterval(ticker);
  provider.calls.forEach((call) => call.finish());
  await Promise.all(listeners);
  lags.sort((a, b) => a - b);
  console.log(`${postgres ? "PostgreSQL" : "SQLite"}: ${natter.sql("SELECT count(*) FROM chats WHERE id LIKE 'chatgpt-%'")} chats of ${(file.bytes / 1e6).toFixed(0)} MB in ${imported} s, ` +
    `searchable after ${seconds()} s, peak memory ${megabytes(natter, "VmHWM").toFixed(0)} MB; ${lags.length} of ${sent} tokens came, ` +
    `late by ${lags[lags.length >> 1]} ms at the median, ${lags[Math.floor(lags.length * 0.99)]} ms at the 99th percentile and ${lags.at(-1)} ms at most`);
  await natter.remove();
  provider.stop();
}

const dir = mkdtempSync(join(tmpdir(), "natter-"));
const file = writeExport(dir);
for (const postgres of process.env.NATTER_TEST_POSTGRES ? [false, true] : [false]) await measure(postgres, file);
rmSync(dir, { recursive: true });
