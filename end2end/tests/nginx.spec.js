// Behind real nginx, also where it is set up with no thought for streams.
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { startNginx } from "../support/daemons.js";
import { admin, test as base, expect, serverDown } from "../support/fixtures.js";
import { chunksOf, streamedText } from "../support/natter.js";
import { pixel } from "../support/office.js";

const test = base.extend({
  /** Starts it with these locations, and tells Natter its new address. */
  behindNginx: async ({ natter }, use) => {
    let nginx;
    await use(async (locations, path = "/") => {
      nginx = await startNginx((address) => `server { listen ${address}; ${locations} }`);
      await natter.restart({ NATTER_PUBLIC_URL: nginx.url + path });
      return nginx;
    });
    await nginx?.remove();
  },
});

for (const strips of [false, true]) {
  test(`under a sub-path that nginx ${strips ? "strips" : "passes on"}, no request leaves it`, async ({ natter, browsers, behindNginx }) => {
    const path = "/tools/chat/";
    const nginx = await behindNginx(`location ${path} { proxy_pass ${natter.url}${strips ? "/" : ""}; }`, path);
    const home = nginx.url + path;
    // A private window cannot install anything.
    const tab = await browsers.restart();
    await tab.open(home);
    await tab.signIn(admin);
    await tab.attach({ "a.png": pixel });
    await tab.uploaded();
    await tab.ask("hello");
    // A page that is still loading when the worker takes over is left without it until its next load.
    await tab.ready(1);
    await tab.reload();
    await expect(tab.messages.first().locator("img")).not.toHaveJSProperty("naturalWidth", 0);
    const answer = await tab.replyText.textContent();
    const devtools = await tab.page.context().newCDPSession(tab.page);
    expect(await devtools.send("Page.getInstallabilityErrors")).toEqual({ installabilityErrors: [] });
    await tab.pick("mock-large");
    await tab.chatMenu("Share");
    await tab.confirm("Create link");
    const visitor = await browsers.open();
    await visitor.page.goto(await tab.page.getByLabel("Link", { exact: true }).inputValue());
    await expect(visitor.replyText).toHaveText(answer);
    await tab.confirm("Close");
    await tab.page.getByRole("link", { name: "Settings" }).click();
    await tab.page.getByRole("link", { name: "Manage models" }).click();
    await expect(tab.page.getByLabel("Default model")).toBeVisible();
    await tab.page.goto(`${home}admin/site`);
    await tab.button("Save account rules").click();
    await expect(tab.page).toHaveURL(`${home}admin/site?done=accounts#done`);
    const manifest = await (await fetch(`${home}manifest.webmanifest`)).text();
    expect(new Set(manifest.match(/"\/[^"]{0,11}/g))).toEqual(new Set([`"${path}`]));

    await tab.open(home);
    await tab.ready(1);
    browsers.expectError(serverDown);
    await nginx.stop();
    await tab.open(home);
    await tab.chats.click();
    await expect(tab.replyText).toHaveText(answer);
    expect(nginx.requests().filter(([asked]) => !asked.startsWith(path))).toEqual([]);
  });
}

test("with nginx's defaults, words come as they are said, a silence of 70 s cuts nothing, and its error page is explained", async ({ natter, provider, behindNginx, browsers }) => {
  const broken = join(natter.dir, "..", `natter-broken-${natter.port}`);
  const nginx = await behindNginx(`location / { if (-f ${broken}) { return 504; } proxy_pass ${natter.url}; }`);
  const tab = await browsers.signedIn(nginx.url);
  const call = await provider.next(() => tab.send("Take your time"));
  call.say("Before ");
  await expect(tab.replyText).toHaveText("Before");
  const stream = await fetch(`${nginx.url}/api/chat/${tab.chatId}/stream`, { headers: { authorization: `Bearer ${natter.token}` } });
  await sleep(70_000);
  call.say("and after.");
  await expect(tab.replyText).toHaveText("Before and after.");
  call.finish();
  expect(streamedText(await chunksOf(stream))).toBe("Before and after.");
  await tab.expectStatus("done");
  expect(nginx.requests().filter(([asked]) => asked.startsWith("/fn/events"))).toEqual([]);

  browsers.expectError(/status of 504/);
  try {
    writeFileSync(broken, "");
    await tab.send("precious");
    await expect(tab.reply).toContainText("as soon as Natter can be reached");
    await expect(tab.page.locator("body")).not.toContainText("<html>");
  } finally {
    rmSync(broken);
  }
  await expect(tab.replyText).toHaveText("You said: precious", { timeout: 90_000 });
  // Before nginx stops.
  await tab.page.close();
});
