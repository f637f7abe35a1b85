// What a keystroke, a token and a large paste cost the page, with the CPU slowed four times. Run by scripts/bench.
import { chromium } from "@playwright/test";
import config from "../playwright.config.js";
import { Natter } from "../support/natter.js";
import { Provider } from "../support/provider.js";
import { Tab } from "../support/tab.js";

const COUNT = 200;
const ANSWER = "Some **bold** text and $x^2$.\n\n```js\nconst a = f(1);\n```";

const provider = await new Provider().start();
const natter = await Natter.create({ OPENAI_BASE_URL: provider.url });
const browser = await chromium.launch(config.use?.launchOptions);
try {
  natter.token = natter.addUser("bench@example.com");
  await natter.start();
  const tab = new Tab(await (await browser.newContext({ permissions: ["clipboard-write", "clipboard-read"] })).newPage(), natter);
  await tab.open();
  await tab.signIn("bench@example.com");
  const cdp = await tab.page.context().newCDPSession(tab.page);
  await cdp.send("Performance.enable");
  const busy = async () => 1000 * ((await cdp.send("Performance.getMetrics")).metrics.find(({ name }) => name === "TaskDuration")?.value ?? NaN);
  /** The main thread's milliseconds.
   * @param {() => Promise<unknown>} work */
  const cost = async (work) => {
    await tab.page.waitForTimeout(1500);
    const before = await busy();
    await work();
    return (await busy()) - before;
  };
  await cdp.send("Emulation.setCPUThrottlingRate", { rate: 4 });

  for (const count of [31, 501]) {
    await natter.seed(`c${count}`, Array.from({ length: count }, (_, at) => (at % 2 ? ANSWER : `question${at}`)));
    await tab.open(`/c/c${count}`);
    // A jump to its start makes the tab hold all of it.
    await tab.search("question0");
    await tab.page.locator(".hit").first().click();
    await tab.button("Jump to latest").click();
    const key = await cost(() => tab.composer.pressSequentially("word ".repeat(COUNT / 5), { delay: 30 }));
    const call = await provider.next(() => tab.composer.press("Enter"));
    const token = await cost(async () => {
      for (let at = 0; at < COUNT; at++) await new Promise((done) => setTimeout(() => done(call.say("word ")), 40));
    });
    call.finish();
    console.log(`${count - 1} messages: ${(key / COUNT).toFixed(1)} ms a keystroke, ${(token / COUNT).toFixed(1)} ms a token`);
  }

  await tab.open();
  await tab.page.evaluate(() => navigator.clipboard.writeText("let x_1 = a[i] * b[j];\n".repeat(20_000)));
  const frame = () => tab.page.evaluate(() => new Promise((done) => requestAnimationFrame(() => setTimeout(done))));
  const paste = await cost(() => tab.composer.press("ControlOrMeta+V").then(frame));
  const send = await cost(() => provider.next(() => tab.page.keyboard.press("Enter")).then(frame));
  console.log(`20,000 lines: ${paste.toFixed(0)} ms to paste, ${send.toFixed(0)} ms to send`);
} finally {
  await browser.close();
  await natter.remove();
  provider.stop();
}
