// Everyone can use it: with a screen reader, with a keyboard alone, and on the smallest phone.
import axe from "axe-core";
import { expect, phone, test } from "../support/fixtures.js";
import { visitPlainScreens } from "../support/plain-screens.js";
import { visitScreens } from "../support/screens.js";
import { visitVoiceScreens } from "../support/voice.js";

async function violations(page) {
  await page.evaluate(axe.source);
  const found = await page.evaluate(() => window.axe.run({ resultTypes: ["violations"] }));
  return found.violations.map(({ id, nodes }) => `${id}: ${nodes.map((node) => `${node.target} ${node.any[0]?.message ?? ""}`).join("; ")}`);
}

/** What sticks out at the side, other than inside something that is meant to scroll. */
const overflow = (page) => page.evaluate(() => {
  const sticksOut = (element) => element.checkVisibility({ visibilityProperty: true }) && element.getBoundingClientRect().right > document.documentElement.clientWidth + 1;
  const free = [...document.body.querySelectorAll("*")].filter((element) => !element.parentElement.closest("pre, .table > div, .formula, .diagram, .compared, .row > span"));
  return free.filter(sticksOut).map((element) => `overflow: ${element.outerHTML.slice(0, 80)}`);
});

for (const [device, options] of Object.entries({ "a desktop": {}, "a phone of 320 px": { ...phone, viewport: { width: 320, height: 640 } } })) {
  for (const [kind, visit] of Object.entries({ screen: visitScreens, "plain page": visitPlainScreens, "screen of voice": visitVoiceScreens })) test(`axe finds no violation and nothing overflows, on any ${kind} of ${device}, light or dark`, async ({ natter, provider, browsers }) => {
    test.slow();
    const faults = [];
    await visit({ natter, provider, browsers }, { ...options, reducedMotion: "reduce" }, async (name, page) => {
      faults.push(...(await overflow(page)).map((fault) => `${name}: ${fault}`));
      for (const colorScheme of ["dark", "light"]) {
        await page.emulateMedia({ colorScheme });
        faults.push(...(await violations(page)).map((fault) => `${name}, ${colorScheme}: ${fault}`));
      }
    });
    expect(faults).toEqual([]);
  });
}

test("the screens of the first run have no violation either", async ({ fresh, browsers }) => {
  const tab = await browsers.open({ ...phone, viewport: { width: 320, height: 640 } });
  await fresh.start();
  await expect.poll(() => fresh.output).toContain("/setup?token=");
  for (const path of ["/", fresh.output.match(/\/setup\S+/)[0]]) {
    await tab.open(path);
    for (const colorScheme of ["dark", "light"]) {
      await tab.page.emulateMedia({ colorScheme });
      expect([...(await violations(tab.page)), ...(await overflow(tab.page))]).toEqual([]);
    }
  }
});

test("the main tasks need no pointer", async ({ tab, provider }) => {
  const { keyboard } = tab.page;
  const write = async (text) => (await keyboard.insertText(text), keyboard.press("Enter"));
  const tabTo = async (target, key = "Shift+Tab") => {
    await expect(target).toBeAttached();
    for (let presses = 0; presses < 40 && !(await target.evaluate((element) => element === document.activeElement)); presses++) await keyboard.press(key);
    await expect(target).toBeFocused();
    await keyboard.press("Enter");
  };
  const command = async (words) => {
    await keyboard.press("Control+k");
    await expect(tab.page.getByRole("searchbox")).toBeFocused();
    await write(words);
  };
  const call = await provider.next(() => write("owls"));
  await keyboard.press("Control+.");
  await tab.expectStatus("stopped");
  await expect.poll(() => call.closed).toBe(true);
  await keyboard.press("ArrowUp");
  await expect(tab.page.getByLabel("New wording")).toBeFocused();
  await write(" at night");
  await expect(tab.replyText).toHaveText("You said: owls at night");
  await expect(tab.composer).toBeFocused();

  await command("model");
  await expect(tab.dialog.locator("[aria-current]")).toBeFocused();
  for (const key of ["ArrowDown", "Enter"]) await keyboard.press(key);
  await expect(tab.button("Model: mock-large")).toBeVisible();
  await tabTo(tab.button("Regenerate"));
  await expect(tab.reply).toContainText("2/2");
  await tabTo(tab.button("Previous version", tab.reply));
  await expect(tab.reply).toContainText("1/2");

  await tabTo(tab.button("Chat options"));
  await expect(tab.button("Rename")).toBeFocused();
  await keyboard.press("Escape");
  await expect(tab.button("Chat options")).toBeFocused();
  await keyboard.press("Shift+Escape");
  await command("rename");
  await expect(tab.page.getByLabel("Title")).toBeFocused();
  await write("Owls");
  await expect(tab.dialog).toBeHidden();

  await keyboard.press("Control+Shift+O");
  await expect(tab.messages).toHaveCount(0);
  await write("larks");
  await expect(tab.chats).toHaveCount(2);
  await keyboard.press("Alt+ArrowDown");
  await expect(tab.page).toHaveTitle("Owls · Natter");
  await command("delete");
  await expect(tab.chats).toHaveCount(1);
  await expect(tab.button("Undo")).toBeVisible();
  await keyboard.press("Control+z");
  await expect(tab.chats).toHaveCount(2);
  await keyboard.press("Control+/");
  await expect(tab.dialog).toContainText("Keyboard shortcuts");
});

test("a screen reader is told of a finished reply, and not of each token", async ({ tab, provider }) => {
  const live = tab.page.locator("[role=status], [role=alert], [role=log], [aria-live]");
  const call = await provider.next(() => tab.send("go"));
  call.say("token");
  await expect(tab.replyText).toHaveText("token");
  await expect(live.filter({ hasText: /token|complete/ })).toHaveCount(0);
  call.finish();
  await expect(live.filter({ hasText: "The reply is complete." })).toHaveCount(1);
});
