// Web Push, to a push service on loopback. `http_ece`, which the `web-push` package is built on, decrypts.
import ece from "http_ece";
import { createECDH, createPublicKey, randomBytes, verify } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { admin, expect, test as base } from "../support/fixtures.js";

const test = base.extend({
  // oxlint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from it.
  service: async ({}, use) => {
    const [privateKey, auth] = [createECDH("prime256v1"), randomBytes(16)];
    const keys = { p256dh: privateKey.generateKeys("base64url"), auth: auth.toString("base64url") };
    const service = { status: 201, pushes: [] };
    const server = createServer(async (request, response) => {
      const json = ece.decrypt(await buffer(request), { version: "aes128gcm", privateKey, authSecret: auth }).toString();
      service.pushes.push({ headers: request.headers, json, ...JSON.parse(json) });
      response.writeHead(service.status, { location: "/elsewhere" }).end();
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    service.origin = `http://127.0.0.1:${server.address().port}`;
    service.subscription = { endpoint: `${service.origin}/push/1`, expirationTime: null, keys };
    await use(service);
    server.close().closeAllConnections();
  },
});

/** The claims of a VAPID header, if its signature is by `key`. */
function claims(authorization, key) {
  const [, token, signature] = authorization.match(new RegExp(`^vapid t=([\\w-]+\\.[\\w-]+)\\.([\\w-]+), k=${key}$`));
  const [x, y] = [1, 33].map((at) => Buffer.from(key, "base64url").subarray(at, at + 32).toString("base64url"));
  const signer = { key: createPublicKey({ format: "jwk", key: { kty: "EC", crv: "P-256", x, y } }), dsaEncoding: "ieee-p1363" };
  return verify("sha256", Buffer.from(token), signer, Buffer.from(signature, "base64url")) && JSON.parse(Buffer.from(token.split(".")[1], "base64url"));
}

test.describe("with loopback allowed", () => {
  test.use({ env: { NATTER_ALLOWED_HOSTS: "127.0.0.1" } });

  test("a user who has opted in is told of a reply only when no device is looking", { tag: "@both" }, async ({ natter, provider, service, browsers }) => {
    const tab = await browsers.restart();
    await tab.page.context().grantPermissions(["notifications"]);
    // Chromium's own push service is on the internet.
    await tab.page.addInitScript((subscription) => {
      PushManager.prototype.subscribe = async (options) => ((window.serverKey = options.applicationServerKey), subscription);
    }, service.subscription);
    await tab.open();
    await tab.signIn(admin);
    await tab.ready(0);
    expect(natter.sql("SELECT count(*) FROM settings WHERE name = 'push_key'")).toBe("0");
    await tab.page.getByRole("link", { name: "Settings" }).click();
    await tab.page.getByLabel("Notify me").check();
    await expect(tab.page.getByText("Gets notifications")).toBeVisible();
    expect(service.pushes.map((push) => push.title)).toEqual(["Notifications are on"]);
    const key = await tab.page.evaluate(() => window.serverKey);

    await Promise.all([tab.page.waitForResponse("**/answer_roll_call"), natter.ask("watched", "while in the settings")]);
    await tab.page.getByRole("link", { name: "Back to chats" }).click();
    const call = await provider.next(() => tab.send("take your time"));
    await tab.setHidden(true);
    call.say("**Here** it is, 名.").finish();
    await expect.poll(() => service.pushes.at(-1).body).toBe("Here it is, 名.");
    const { headers, title, path, json } = service.pushes.at(-1);
    expect([service.pushes.length, title, path]).toEqual([2, "A fine title", `c/${tab.chatId}`]);
    expect(headers).toMatchObject({ "content-encoding": "aes128gcm", ttl: "86400" });
    expect(claims(headers.authorization, key)).toMatchObject({ aud: service.origin, sub: expect.stringMatching(/^mailto:/) });

    // Asking for the list of notifications would race with the showing, and Chromium then drops one.
    const worker = tab.page.context().serviceWorkers().find((each) => each.url().startsWith(natter.url));
    await worker.evaluate(() => {
      const show = self.registration.showNotification.bind(self.registration);
      self.registration.showNotification = (heading, options) => show(heading, options).then(() => (self.shown = [heading, options.body, options.data]));
    });
    const [devtools, registrations] = [await tab.page.context().newCDPSession(tab.page), []];
    devtools.on("ServiceWorker.workerRegistrationUpdated", (event) => registrations.push(...event.registrations.filter((each) => each.scopeURL.startsWith(natter.url))));
    await devtools.send("ServiceWorker.enable");
    await expect.poll(() => registrations.length).toBeGreaterThan(0);
    await devtools.send("ServiceWorker.deliverPushMessage", { origin: natter.url, registrationId: registrations[0].registrationId, data: json });
    await expect.poll(() => worker.evaluate(() => self.shown)).toEqual(["A fine title", "Here it is, 名.", tab.page.url()]);

    await tab.open("/settings");
    await expect(tab.page.getByLabel("Notify me")).toBeChecked();
    await tab.page.getByLabel("Notify me").uncheck();
    await expect.poll(() => natter.sql("SELECT count(push) FROM credentials")).toBe("0");
  });

  test("the key outlives a restart, a redirect is not followed, and a subscription that is gone is dropped", { tag: "@both" }, async ({ natter, service }) => {
    const cookie = await natter.cookie(admin);
    const subscribe = () => natter.fn("save_subscription", { subscription: service.subscription }, cookie);
    const key = await (await natter.fn("load_push_key", new URLSearchParams(), cookie)).json();
    await natter.kill();
    await natter.start();
    service.status = 307;
    expect([(await (await subscribe()).json()).message, service.pushes.length]).toEqual([expect.stringContaining("307"), 1]);
    service.status = 201;
    expect((await subscribe()).status).toBe(200);
    service.status = 410;
    await natter.ask("c", "hello");
    await expect.poll(() => natter.sql("SELECT count(push) FROM credentials")).toBe("0");
    expect(claims(service.pushes.at(-1).headers.authorization, key)).toMatchObject({ aud: service.origin });
  });
});

test("a push service that is not public is refused, by name as by address", async ({ natter, service }) => {
  const [cookie, { port }] = [await natter.cookie(admin), new URL(service.origin)];
  for (const host of ["http://127.0.0.1", "https://127.0.0.1", "https://localhost"]) {
    const answer = await natter.fn("save_subscription", { subscription: { ...service.subscription, endpoint: `${host}:${port}/` } }, cookie);
    expect([answer.status, (await answer.json()).message]).toEqual([403, expect.stringContaining("NATTER_ALLOWED_HOSTS")]);
  }
  expect(service.pushes).toEqual([]);
});
