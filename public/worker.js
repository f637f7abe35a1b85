// The service worker. It keeps the app's own files, so that the app starts without a network, takes what
// other apps share, and shows notifications. It never sees a chat: the page keeps those.

const worker = /** @type {ServiceWorkerGlobalScope} */ (/** @type {unknown} */ (self));
const site = worker.registration.scope;

/** @type {{ folder: string, files: string[] }} */
// @ts-expect-error -- The server puts it in.
const release = THIS_RELEASE;

const RELEASES = `natter-app:${site}:`;
const OWN_CACHE = RELEASES + release.folder;
/** A tab that is still open may ask for more of its own release's code. */
const OLDER_RELEASES_KEPT = 2;
/** The page makes a cache of this name while it has a copy of the chats. */
const HAS_COPY = `natter-copy:${new URL(site).pathname.slice(0, -1)}`;
/** The page takes files that were shared to the app out of this one. */
const SHARED = HAS_COPY.replace("natter-copy", "natter-shared");
/** How long the server has to answer before the app starts from the copy. */
const PATIENCE_MS = 100;
/** A browser asks for these by itself, and on a dead line would tie up a connection for each. */
const EXTRAS = ["favicon.svg", "icon-192.png", "manifest.webmanifest"];
const SCREENS = /^(|c\/[\w-]+|chats|knowledge|assistants|personal|settings|connect|models|tools)$/;

worker.addEventListener("install", (event) => event.waitUntil(Promise.all([install(), standAside(event)])));
worker.addEventListener("activate", (event) => event.waitUntil(activate()));

async function install() {
  const files = ["offline", ...EXTRAS, ...release.files.map((file) => `${release.folder}/${file}`)];
  try {
    await (await caches.open(OWN_CACHE)).addAll(files);
  } catch (error) {
    // An empty cache would count as a release.
    await caches.delete(OWN_CACHE);
    throw error;
  }
  // This reloads nothing. Open tabs go on with their release, and offer the new one.
  await worker.skipWaiting();
}

/** Where the browser allows it, calls go straight to the server, and never wait for this worker to wake.
 * @param {ExtendableEvent & { addRoutes?: (routes: object) => Promise<void> }} event */
async function standAside(event) {
  try {
    await event.addRoutes?.(["fn/*", "voice/*"].map((urlPattern) => ({ condition: { urlPattern }, source: "network" })));
  } catch (error) {
    console.warn("calls go through the service worker:", error);
  }
}

async function activate() {
  const older = (await caches.keys()).filter((name) => name.startsWith(RELEASES) && name !== OWN_CACHE);
  await Promise.all(older.slice(0, -OLDER_RELEASES_KEPT).map((name) => caches.delete(name)));
  await worker.clients.claim();
}

worker.addEventListener("fetch", (event) => {
  const { request } = event;
  if (request.method === "POST" && request.url === `${site}share`) return event.respondWith(receive(request));
  if (request.method !== "GET" || !request.url.startsWith(site)) return;
  const path = request.url.slice(site.length).replace(/[?#].*/, "");
  if (request.mode === "navigate") {
    if (SCREENS.test(path)) event.respondWith(page(request));
  } else if (path.startsWith("pkg/") || EXTRAS.includes(path)) {
    event.respondWith(file(request, EXTRAS.includes(path) ? OWN_CACHE : undefined));
  }
});

/** Hands what another app shares on to a new chat: its words in the address, and its files in a cache.
 * @param {Request} request */
async function receive(request) {
  const [form, query] = [await request.formData(), new URLSearchParams()];
  for (const [name, value] of form) if (typeof value === "string") query.set(name, value);
  const files = form.getAll("files").filter((value) => typeof value !== "string").filter(({ name }) => name);
  if (files.length) {
    query.set("open", "shared");
    const keep = async () => {
      await caches.delete(SHARED);
      const cache = await caches.open(SHARED);
      for (const [at, shared] of files.entries()) {
        await cache.put(`share/${at}`, new Response(shared, { headers: { name: encodeURIComponent(shared.name) } }));
      }
    };
    // The page says so if it finds none.
    await keep().catch((error) => console.warn("shared files were not kept:", error));
  }
  return Response.redirect(`${site}?${query}`, 303);
}

/** @param {Request} request
 * @param {string | undefined} cacheName Without one, of any release. */
async function file(request, cacheName) {
  return (await kept(request, cacheName)) ?? fetch(request);
}

/** Storage that fails counts as empty, so that the app still works online.
 * @param {RequestInfo} request
 * @param {string | undefined} cacheName */
function kept(request, cacheName) {
  return caches.match(request, { cacheName, ignoreVary: true }).catch(() => undefined);
}

/** The server's page if it comes at once, and else the one that starts from the copy.
 * @param {Request} request */
async function page(request) {
  const fromServer = fetch(request);
  // A proxy answers with one of these for a server that is down.
  const usable = fromServer.then((response) => (response.status >= 502 ? undefined : response), () => undefined);
  /** @type {Promise<undefined>} */
  const late = new Promise((resolve) => setTimeout(resolve, PATIENCE_MS));
  const hasCopy = await caches.has(HAS_COPY).catch(() => false);
  const response = await (hasCopy ? Promise.race([usable, late]) : usable);
  if (response) return response;
  const fromCopy = await kept("offline", OWN_CACHE);
  if (!fromCopy) return fromServer;
  void usable.then((unused) => unused && setAside(unused));
  return fromCopy;
}

/** @param {Response} response The server's page, which came too late. */
async function setAside(response) {
  // A proxy wants its own sign-in, which the user must get to see with the next load.
  if (response.type === "opaqueredirect" || response.status === 401) await caches.delete(HAS_COPY);
  // It would only take up a slow line.
  await response.body?.cancel();
}

worker.addEventListener("push", (event) => {
  /** @type {{ title: string, body: string, path: string }} */
  const { title, body, path } = event.data?.json() ?? { title: "Natter", body: "", path: "" };
  const url = site + path;
  event.waitUntil(worker.registration.showNotification(title, { body, tag: url, data: url, icon: "icon-192.png" }));
});

worker.addEventListener("notificationclick", (event) => {
  event.notification.close();
  event.waitUntil(show(event.notification.data));
});

/** A tab that shows something else is left alone, since somebody may be writing in it.
 * @param {string} url */
async function show(url) {
  const tab = (await worker.clients.matchAll({ type: "window" })).find((open) => open.url === url);
  await (tab ? tab.focus() : worker.clients.openWindow(url));
}
