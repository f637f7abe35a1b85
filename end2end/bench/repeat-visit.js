// How soon the last chat can be read on a repeat visit over slow 3G. Run by scripts/bench.
// The line itself is slow, since the browser's own throttling leaves the service worker out.
import { chromium } from "@playwright/test";
import { join } from "node:path";
import config from "../playwright.config.js";
import { Line } from "../support/line.js";
import { Natter } from "../support/natter.js";
import { Provider } from "../support/provider.js";
import { Tab } from "../support/tab.js";

const [CHATS, MESSAGES, VISITS] = [200, 100, 9];
const ANSWER = `Here is **one way** to do it.\n\n- First this.\n- Then that.\n\n${"And some more words. ".repeat(30)}`;

const provider = await new Provider().start();
const natter = await Natter.create({ OPENAI_BASE_URL: provider.url });
const line = await new Line().start(natter.port);
/** Each visit is by a browser that has just started. */
const launch = async () => new Tab(await (await chromium.launchPersistentContext(join(natter.dir, "profile"), config.use?.launchOptions)).newPage(), natter);

/** Milliseconds from the start of the navigation to the frame after the last reply is in view. */
async function visit() {
  const { page } = await launch();
  await page.addInitScript(() => {
    window.readable = new Promise((resolve) => {
      const look = () => {
        const last = [...document.querySelectorAll("article > .markdown")].at(-1);
        const shown = last?.textContent.includes("the last word") && last.getBoundingClientRect().top < innerHeight;
        requestAnimationFrame(shown ? () => resolve(performance.now()) : look);
      };
      look();
    });
  });
  await page.goto(`${line.url}/c/last`, { waitUntil: "commit" });
  const time = await page.evaluate(() => window.readable);
  await page.context().close();
  return time;
}

try {
  natter.token = natter.addUser("bench@example.com");
  await natter.start();
  for (let at = 1; at < CHATS; at++) await natter.seed(`c${at}`, ["A question", ANSWER, "Thanks"]);
  await natter.seed("last", Array.from({ length: MESSAGES - 2 }, (_, at) => (at % 2 ? ANSWER : `Question ${at}`)).concat("the last word"));
  const first = await launch();
  await first.open(line.url);
  await first.signIn("bench@example.com");
  await first.ready(CHATS);
  await first.page.context().close();

  Object.assign(line, { delayMs: 200, bytesPerSecond: 50_000 });
  for (const name of ["slow 3G", "a line that hangs"]) {
    const times = [];
    for (let at = 0; at < VISITS; at++) times.push(Math.round(await visit()));
    times.sort((a, b) => a - b);
    console.log(`${name}: median ${times[(VISITS - 1) / 2]} ms, from ${times[0]} to ${times.at(-1)}`);
    line.hang();
  }
} finally {
  line.stop();
  await natter.remove();
  provider.stop();
}
