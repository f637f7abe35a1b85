// Runs what is in examples/, with the packages that the tests have.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, symlinkSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { Widget, publish, signingKey } from "../support/copilot.js";
import { expect, test as base } from "../support/fixtures.js";
import { callOnce } from "../support/mcp.js";
import { freePort } from "../support/natter.js";

const test = base.extend({
  examples: async ({ natter }, use) => {
    const cwd = join(natter.dir, "examples");
    cpSync(new URL("../../examples", import.meta.url), cwd, { recursive: true, filter: (path) => basename(path) !== "node_modules" });
    symlinkSync(fileURLToPath(new URL("../node_modules", import.meta.url)), join(cwd, "node_modules"));
    await use({ cwd, env: { NATTER_URL: natter.url, NATTER_TOKEN: natter.token } });
  },
});

test("the clients print their answers", async ({ examples, provider }) => {
  const run = async (...args) => (await promisify(execFile)(process.execPath, args, examples)).stdout;
  expect(await run("openai.js", "Why?")).toBe("You said: Why?\n");
  callOnce(provider, ["device_clock", {}]);
  expect(await run("ai-sdk.js", "What time is it?")).toMatch(/^Got: .* GMT/);
});

test("the shop's copilot knows its customer, and fills the cart", async ({ natter, examples: { cwd, env }, provider, browsers }) => {
  const PORT = await freePort();
  await publish(natter, "help", { origins: `http://127.0.0.1:${PORT}` });
  const shop = spawn(process.execPath, ["shop.js"], { cwd, env: { ...env, PORT, NATTER_SIGNING_KEY: await signingKey(natter, "help") } });
  try {
    const [[url], { page }] = await Promise.all([once(shop.stdout, "data"), browsers.open()]);
    await page.goto(String(url), { waitUntil: "networkidle" });
    callOnce(provider, ["add_to_cart", { tea: "Assam" }]);
    const widget = await Widget.openIn(page, "Ask us");
    await widget.send("One Assam");
    await widget.button("Approve").click();
    await expect(widget.reply).toContainText('Got: {"cart":["Assam"]}');
    await expect(page.locator("output")).toHaveText("Assam");
    expect(provider.calls[0].body.messages[0].content).toContain('"plan":"gold"');
  } finally {
    shop.kill();
  }
});
