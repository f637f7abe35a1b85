// @ts-check
// Measures Natter and Open WebUI the same way, against a scripted model. Run by scripts/bench:
//
//   scripts/bench compare [natter | openwebui] [MEASURE...]
//
// A product that is left out is shown with its last figures. STREAMS sets the load; SHOTS names a folder for screenshots.
import { chromium } from "@playwright/test";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import config from "../../playwright.config.js";
import { measures } from "./measures.js";
import { startNatter } from "./natter.js";
import { startOpenWebUi } from "./openwebui.js";
import { Provider } from "./provider.js";
import { report } from "./targets.js";
/** @import { Figures } from "./measures.js" */

const PRODUCTS = { openwebui: startOpenWebUi, natter: startNatter };
const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "natter-compare");

/** @param {keyof typeof PRODUCTS} product @param {string[]} names */
async function measure(product, names) {
  const provider = await new Provider().start();
  const app = await PRODUCTS[product](provider);
  const browser = await chromium.launch(config.use?.launchOptions);
  const page = await (await browser.newContext()).newPage();
  await app.signIn(page);
  /** @type {Figures} */
  const figures = {};
  for (const name of names) {
    try {
      const found = await measures[name]({ app, page, provider, browser });
      for (const [figure, value] of Object.entries(found)) console.log(`${product}\t${figure}\t${Math.round(value)}`);
      Object.assign(figures, found);
    } catch (error) {
      console.log(`${product}\t${name}\tfailed: ${String(error).split("\n")[0]}`);
      process.exitCode = 1;
    }
    if (process.env.SHOTS) await page.screenshot({ path: join(process.env.SHOTS, `${product}-${name}.png`) });
  }
  await browser.close();
  await app.server.kill();
  provider.stop();
  return figures;
}

/** Measures a product and keeps its figures, or else gives those that were kept.
 * @param {keyof typeof PRODUCTS} product @param {string[] | undefined} names @returns {Promise<Figures>} */
async function figuresOf(product, names) {
  const file = join(CACHE, `${product}.json`);
  const kept = existsSync(file) ? JSON.parse(readFileSync(file, "utf8")) : {};
  if (!names) {
    console.log(`${product} is not run: its figures are from earlier runs`);
    return kept;
  }
  const figures = await measure(product, names);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, JSON.stringify({ ...kept, ...figures }));
  return figures;
}

const args = process.argv.slice(2);
const only = Object.hasOwn(PRODUCTS, args[0]) ? args.shift() : undefined;
const unknown = args.find((name) => !Object.hasOwn(measures, name));
if (unknown) {
  console.error(`${unknown} is not one of the measures: ${Object.keys(measures).join(", ")}`);
  process.exit(2);
}
const names = args.length ? args : Object.keys(measures);
const peer = await figuresOf("openwebui", only === "natter" ? undefined : names);
const natter = await figuresOf("natter", only === "openwebui" ? undefined : names);
if (!report(peer, natter)) process.exitCode = 1;
