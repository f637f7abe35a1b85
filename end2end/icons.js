// Draws the app's icons from public/favicon.svg. Run it with `node end2end/icons.js` after changing that.
import { chromium } from "@playwright/test";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import config from "./playwright.config.js";

/** @param {string} name */
const inPublic = (name) => fileURLToPath(new URL(`../public/${name}`, import.meta.url));
const logo = readFileSync(inPublic("favicon.svg"), "utf8");
/** With the share of it that the logo takes, and its background. A mask may cut all but the middle 80%.
 * @type {[string, number, number, string][]} */
const icons = [
  ["icon-192.png", 192, 100, "transparent"],
  ["icon-512.png", 512, 100, "transparent"],
  ["icon-maskable.png", 512, 62, "white"],
  ["apple-touch-icon.png", 180, 74, "white"],
];

const browser = await chromium.launch(config.use.launchOptions);
for (const [name, size, share, background] of icons) {
  const page = await browser.newPage({ viewport: { width: size, height: size } });
  const style = `body { display: grid; place-items: center; height: 100vh; margin: 0; background: ${background} } svg { width: ${share}% }`;
  await page.setContent(`<style>${style}</style>${logo}`);
  await page.screenshot({ path: inPublic(name), omitBackground: true });
}
await browser.close();
