// Natter as an installed app, through its releases.
import { admin, expect, phone, serverDown, test } from "../support/fixtures.js";

test.use({ offlineStart: true });

test("Chromium finds nothing in the way of installing, and the manifest's addresses work", async ({ natter, browsers }) => {
  // A private window cannot install anything.
  const tab = await browsers.restart();
  await tab.open("/?text=Sum+this+up:");
  await tab.signIn(admin);
  await expect(tab.composer).toHaveValue("Sum this up:");
  await tab.ready(0);
  const devtools = await tab.page.context().newCDPSession(tab.page);
  expect(await devtools.send("Page.getInstallabilityErrors")).toEqual({ installabilityErrors: [] });
  const { errors, data } = await devtools.send("Page.getAppManifest");
  expect(errors).toEqual([]);
  const { icons, shortcuts, share_target: share } = JSON.parse(data);
  const apple = { src: await tab.page.locator("link[rel=apple-touch-icon]").getAttribute("href"), sizes: "180x180" };
  for (const { src, sizes } of [...icons, apple]) {
    const png = Buffer.from(await (await fetch(natter.url + src)).arrayBuffer());
    expect(`${png.readUInt32BE(16)}x${png.readUInt32BE(20)}`).toBe(sizes);
  }
  expect(icons.map((icon) => icon.purpose)).toContain("maskable");
  await tab.open(shortcuts.find(({ name }) => name === "Search").url);
  await expect(tab.page.getByRole("searchbox")).toBeFocused();
  await tab.page.keyboard.press("Escape");

  const words = { [share.params.title]: "Rye & <b>wheat</b>", [share.params.text]: "See https://example.com/a?b=1", [share.params.url]: "https://example.com/a?b=1" };
  // As the system does for another app.
  await tab.page.evaluate(([{ action, method, enctype, params }, fields]) => {
    const [form, files] = [Object.assign(document.createElement("form"), { action, method, enctype }), new DataTransfer()];
    const add = (input) => form.append(Object.assign(document.createElement("input"), input));
    for (const [name, value] of Object.entries(fields)) add({ name, value });
    files.items.add(new File(["rye,4"], "Käse 1.csv", { type: "text/csv" }));
    add({ type: "file", name: params.files[0].name, files: files.files });
    document.body.appendChild(form).submit();
  }, [share, words]);
  await tab.uploaded();
  const draft = "Sum this up:\n\nRye & <b>wheat</b>\nSee https://example.com/a?b=1";
  await expect(tab.composer).toHaveValue(draft);
  await expect(tab.page).toHaveURL(`${natter.url}/`);
  await tab.reload();
  await expect(tab.composer).toHaveValue(draft);
  await expect(tab.files).toHaveText([/Käse 1.csv/]);
  await expect(tab.messages).toHaveCount(0);
});

test("a phone is told how to install, the iOS way too, until the hint is put away", async ({ natter: _started, browsers }) => {
  const tab = await browsers.signedIn("/", phone);
  await tab.page.getByRole("link", { name: "Install Natter" }).click();
  await expect(tab.page.getByText("In Safari, tap Share")).toBeInViewport();
  await tab.page.goBack();
  await tab.button("Hide this hint").click();
  await tab.reload();
  await expect(tab.page.getByRole("link", { name: "Install Natter" })).toHaveCount(0);
});

test("an upgrade under an open tab is offered and not forced, and a draft and an unsent message survive it", async ({ natter, provider, tab, browsers }) => {
  browsers.expectError(serverDown);
  await tab.ask("one");
  await tab.ready(1);
  await tab.page.evaluate(() => (window.neverReloaded = true));
  const release = await natter.upgrade();
  await tab.send("unsent");
  await tab.composer.fill("half a sente");
  await expect(tab.reply).toContainText("Not sent yet");
  // It stays unsent until the new release has the page.
  await tab.page.context().route("**/fn/send", (route) => route.fulfill({ status: 502, body: "" }));
  browsers.expectError(/status of 502/);
  await release.start();
  await expect(tab.banner).toContainText("A new version is ready");
  await expect.poll(() => tab.page.evaluate((file) => caches.match(file).then(Boolean), `/${release.folder}/natter.js`)).toBe(true);

  // The server no longer has this code.
  await tab.page.getByRole("link", { name: "Settings" }).click();
  await tab.page.getByRole("link", { name: "Back to chats" }).click();
  await expect(tab.composer).toHaveValue("half a sente");
  expect(await tab.page.evaluate(() => window.neverReloaded)).toBe(true);

  await tab.button("Reload").click();
  await expect(tab.page.locator("link[as=fetch]")).toHaveAttribute("href", `/${release.folder}/natter_bg.wasm`);
  await tab.hydrated();
  await expect(tab.reply).toContainText("Not sent yet");
  await tab.page.context().unrouteAll();
  await expect(tab.messages).toHaveText(["one", "You said: one", "unsent", "You said: unsent"]);
  await expect(tab.composer).toHaveValue("half a sente");
  await expect(tab.banner).toBeEmpty();
  expect(provider.calls).toHaveLength(2);
  await natter.kill();
  await tab.reload();
  await expect(tab.page.locator("link[as=fetch]")).toHaveAttribute("href", `/${release.folder}/natter_bg.wasm`);
});

test("without a service worker, a tab whose code is gone reloads itself for another screen, and keeps its draft", async ({ natter, browsers }) => {
  browsers.expectError(serverDown);
  browsers.expectError(/status of 404/);
  const tab = await browsers.signedIn("/", { serviceWorkers: "block" });
  await tab.ask("one");
  const chat = tab.page.url();
  await tab.composer.fill("half a sente");
  await (await natter.upgrade()).start();
  await expect(tab.banner).toContainText("A new version is ready");
  await tab.button("This chat").click();
  await expect(tab.page.getByRole("alert")).toContainText("needs the new version");
  await tab.page.getByRole("link", { name: "Settings" }).click();
  await expect(tab.page.getByRole("heading", { name: "Appearance" })).toBeVisible();
  await tab.open(chat);
  await expect(tab.composer).toHaveValue("half a sente");
});

test("a screen that is opened by its address, and whose code does not come, says so", async ({ natter: _started, browsers }) => {
  browsers.expectError(/ERR_FAILED/);
  const tab = await browsers.signedIn(null, { serviceWorkers: "block" });
  await tab.page.route("**/split_screens.wasm", (route) => route.abort());
  await tab.open("/settings");
  await expect(tab.page.getByRole("heading")).toHaveText(["This screen could not be loaded"]);
  await tab.page.unrouteAll();
  await tab.button("Try again").click();
  await expect(tab.page.getByRole("heading", { name: "Appearance" })).toBeVisible();
});

test("such a screen comes to life also if the line fails while its code is on the way", async ({ natter: _started, browsers }) => {
  browsers.expectError(/ERR_FAILED/);
  const tab = await browsers.signedIn(null, { serviceWorkers: "block" });
  await tab.page.route("**/fn/events*", (route) => route.abort());
  // Longer than a client that has already started takes to call itself offline.
  await tab.page.route("**/split_screens.wasm", (route) => setTimeout(() => route.continue(), 1500));
  await tab.open("/settings");
  await expect(tab.banner).toContainText("Offline");
  await expect(tab.page.getByText("The list needs a connection.")).toBeVisible();
});
