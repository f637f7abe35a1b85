// Who may call what: every route and server function, signed out, as another user and as a non-admin.
import { readFileSync, readdirSync } from "node:fs";
import { publish } from "../support/copilot.js";
import { admin, expect, test } from "../support/fixtures.js";
import { functions } from "../support/functions.js";
import { userMessage } from "../support/natter.js";

const [OPEN, PAGE, ADMIN_PAGE, OWNED] = [[200, 200], [303, 200], [303, 403], [401, 404]];
/** The member gets their own data; the member has no such thing, so deleting it succeeds. */
const [OWN, GONE] = [[401, 200], [401, 204]];
const adminForm = { POST: [401, 403] };

/**
 * For each route: an address and a body that point at the admin's data, and for each method the status that
 * someone gets who is signed out, and a member. A member is another user and no admin at once.
 */
const routes = {
  "/": { GET: OPEN },
  "/{*path}": { at: "/c/secret", GET: [200, 404] },
  "/fn/{name}": { at: "/fn/events?since=0&user=OWNER", GET: [401, 401] },
  "/healthz": { GET: OPEN },
  "/metrics": { GET: [401, 403] },
  "/manifest.webmanifest": { GET: OPEN },
  "/worker.js": { GET: OPEN },
  "/share": { POST: [303, 303] },
  "/pkg/{*path}": { at: "/pkg/none", GET: [404, 404] },
  ...Object.fromEntries(["favicon.svg", "icon-192.png", "icon-512.png", "icon-maskable.png", "apple-touch-icon.png"].map((name) => [`/${name}`, { GET: OPEN }])),
  "/sandbox": { GET: OPEN },
  "/voice/microphone.js": { GET: OPEN },
  "/voice/socket": { GET: [401, 400] },
  "/voice/transcript": { POST: OWN },
  "/voice/speech": { POST: [401, 400] },
  "/tools/callback": { GET: [401, 401] },
  "/s/{token}": { at: "/s/secret", GET: [404, 404] },
  "/s/{token}/files/{id}": { at: "/s/secret/files/doc", GET: [404, 404] },
  "/s/{token}/files/{id}/{object}": { at: "/s/secret/files/doc/text", GET: [404, 404] },
  "/c/{id}/print": { at: "/c/secret/print", GET: [303, 404] },
  "/c/{id}/markdown": { at: "/c/secret/markdown", GET: [303, 404] },
  // An upload under the same id is the member's own, and an empty one is refused.
  "/files/{id}": { at: "/files/doc?name=a", GET: OWNED, PUT: [401, 400] },
  "/files/{id}/{object}": { at: "/files/doc/text", GET: OWNED },
  "/files/{id}/frames/{at}": { at: "/files/doc/frames/1", PUT: OWNED },
  "/documents/{number}": { at: "/documents/NUMBER", GET: OWNED },
  "/documents/{number}/{object}": { at: "/documents/NUMBER/text", GET: OWNED },
  "/api/files": { GET: OWN },
  "/api/files/{id}": { at: "/api/files/doc?name=a", GET: OWNED, PUT: [401, 400], DELETE: GONE },
  "/api/collections": { GET: OWN },
  "/api/documents/{number}": { at: "/api/documents/NUMBER", GET: OWNED },
  "/api/chat": { POST: [401, 400] },
  "/api/chat/{id}": { at: "/api/chat/secret", GET: OWNED, DELETE: GONE },
  "/api/chat/{id}/details": { at: "/api/chat/secret/details", body: { title: "Mine" }, GET: OWNED, PATCH: OWNED },
  "/api/chat/{id}/messages": { at: "/api/chat/secret/messages", GET: OWNED },
  "/api/chat/{id}/messages/{message}": { at: "/api/chat/secret/messages/prompt", DELETE: GONE },
  "/api/chat/{id}/messages/{message}/feedback": { at: "/api/chat/secret/messages/prompt/feedback", body: { good: true }, PUT: OWNED },
  "/api/chat/{id}/stream": { at: "/api/chat/secret/stream", GET: [401, 204] },
  "/api/chat/{id}/stop": { at: "/api/chat/secret/stop", POST: OWNED },
  "/api/chats": { at: "/api/chats?q=classified", GET: [401, 200] },
  "/api/assistants": { GET: OWN, POST: [401, 400] },
  "/api/assistants/{id}": { at: "/api/assistants/ASSISTANT", body: { assistant: { name: "Mine" } }, GET: OWNED, PUT: OWNED, DELETE: GONE },
  "/api/memories": { body: { enabled: false }, GET: OWN, PATCH: GONE },
  "/api/memories/{id}": { at: "/api/memories/fact", body: { text: "Mine" }, PUT: OWN, DELETE: GONE },
  ...Object.fromEntries(["/api/me", "/api/models", "/api/usage", "/v1/models"].map((path) => [path, { GET: OWN }])),
  "/api/openapi.json": { GET: OPEN },
  "/api/reference": { GET: OPEN },
  "/api/{*rest}": { at: "/api/other", GET: [404, 404] },
  "/v1/models/{*id}": { at: "/v1/models/assistant/ASSISTANT", GET: OWNED },
  "/v1/chat/completions": { body: { model: "assistant/ASSISTANT", messages: [{ role: "user", content: "hi" }] }, POST: OWNED },
  "/v1/embeddings": { POST: [401, 400] },
  "/v1/{*rest}": { at: "/v1/other", GET: [404, 404] },
  "/embed.js": { GET: OPEN },
  // It has no page, and takes only those whom its site vouches for. Neither a cookie nor an API token does that.
  "/a/{slug}": { at: "/a/staff", GET: [404, 404] },
  "/a/{slug}/frame": { at: "/a/staff/frame", GET: [403, 403] },
  "/a/{slug}/preview": { at: "/a/staff/preview", GET: [403, 403] },
  "/a/{slug}/chat": { at: "/a/staff/chat", GET: [401, 401], POST: [401, 401], DELETE: [401, 401] },
  "/a/{slug}/stop": { at: "/a/staff/stop", POST: [401, 401] },
  "/setup": { GET: [303, 303], POST: [403, 403] },
  "/sign-up": { GET: [403, 403], POST: [403, 403] },
  "/reset": { GET: [403, 403], POST: [403, 403] },
  "/sign-in/code": { GET: [303, 303], POST: [401, 401] },
  "/sso": { GET: [403, 403] },
  "/sso/callback": { GET: [403, 403] },
  "/account": { GET: PAGE, POST: [401, 405] },
  "/account/two-step": { GET: PAGE, POST: [401, 405] },
  "/account/usage": { GET: PAGE },
  "/account/tokens": { GET: PAGE, POST: [401, 405] },
  "/account/data": { GET: PAGE, POST: [401, 405] },
  "/account/import": { POST: [401, 400] },
  "/account/export": { GET: PAGE },
  "/inspect": { at: "/inspect?id=REQUEST", GET: [303, 404], POST: OWNED },
  "/admin/people/one": { at: "/admin/people/one?id=OWNER", GET: ADMIN_PAGE, ...adminForm },
  ...Object.fromEntries(
    ["", "/usage.csv", "/people", "/people/invite", "/tiers", "/tiers/one", "/public", "/public/one", "/requests", "/moderation", "/audit", "/audit.csv", "/site"].map((path) => [`/admin${path}`, { GET: ADMIN_PAGE, ...adminForm }]),
  ),
};

function source(folder) {
  const root = new URL(`../../src/${folder}/`, import.meta.url);
  return readdirSync(root, { recursive: true }).filter((name) => name.endsWith(".rs")).map((name) => readFileSync(new URL(name, root), "utf8")).join();
}
const found = (text, pattern) => [...text.matchAll(pattern)].map(([, name]) => name);

test("every route and server function is in the table, and keeps to it", { tag: "@both" }, async ({ natter, team: { cookie, bob } }) => {
  const [server, api] = [source("server"), source("api")];
  const paths = [...found(server, /\.route\(\s*"([^"]+)"/g), ...found(server, /^ +(?:Anyone|User|Admin) "([^"]+)":/gm), ...found(server, /^ +"([\w.-]+)": "image\//gm).map((name) => `/${name}`), "/tools/callback"];
  const described = (await (await natter.get("/api/openapi.json")).json()).paths;
  expect(Object.keys(routes).toSorted()).toEqual([...paths, ...Object.keys(described)].toSorted());
  for (const [path, methods] of Object.entries(described)) expect(Object.keys(routes[path])).toEqual(expect.arrayContaining(Object.keys(methods).map((name) => name.toUpperCase())));
  // The four routes whose paths are not written out are those of the lists above.
  expect(found(source("server/http"), /\.route\(\s*([\w.]+),/g).toSorted()).toEqual(["CALLBACK", "operation.path", "path", "screen.path"]);
  expect([...Object.values(functions).flatMap(Object.keys), "events"].toSorted()).toEqual(found(api, /endpoint = "(\w+)"/g).toSorted());
  // The events are not read through it.
  expect(found(api, /(#\[server\()/g).length - found(api, /(client = Line)/g).length).toBe(1);

  await natter.upload("classified.txt", "classified", { id: "doc" });
  await natter.ask("secret", userMessage("classified", "prompt"));
  await natter.rest("PUT", "/api/memories/fact", { text: "classified" });
  const ASSISTANT = await publish(natter, "staff", { page: [], open: [], origins: "https://example.com" }, { name: "classified" });
  const ids = { ASSISTANT, OWNER: natter.sql(`SELECT id FROM users WHERE email = '${admin}'`), NUMBER: natter.sql("SELECT number FROM files"), REQUEST: natter.sql("SELECT id FROM requests") };
  const [callers, seen, wanted, pages] = [[{}, { cookie: bob.cookie, authorization: `Bearer ${bob.token}` }], {}, {}, []];
  const check = async (name, statuses, call) => {
    [wanted[name], seen[name]] = [statuses, []];
    for (const headers of callers) {
      const response = await call(headers);
      const body = await response.text();
      seen[name].push(body.includes("classified") ? "the admin's data" : response.status);
      pages.push(body);
    }
  };
  const filled = (text) => text?.replace(/ASSISTANT|OWNER|NUMBER|REQUEST/, (name) => ids[name]);
  for (const [route, { at = route, body, ...methods }] of Object.entries(routes)) {
    const [url, sent] = [natter.url + filled(at), (method) => (method === "GET" ? {} : { method, body: filled(JSON.stringify(body)) })];
    for (const [method, statuses] of Object.entries(methods)) await check(`${method} ${route}`, statuses, (headers) => fetch(url, { ...sent(method), headers, redirect: "manual" }));
    if (!methods.GET || route.startsWith("/fn")) continue;
    pages.push(await (await fetch(url, { headers: { cookie, authorization: `Bearer ${natter.token}` } })).text());
    if (methods.POST && !route.startsWith("/api")) expect((await natter.submit(url, {}, cookie, { origin: "http://127.0.0.1:1" })).status).toBe(403);
  }
  const otherwise = { sign_in: [400, 400], list_voices: [401, 400], complete_draft: [401, 409], change_password: [401, 403] };
  for (const [kind, statuses] of Object.entries({ open: [], admin: [401, 403], chat: OWNED, own: [401, 200] })) {
    for (const [name, body] of Object.entries(functions[kind])) await check(name, otherwise[name] ?? statuses, (headers) => natter.fn(name, body, headers.cookie));
  }
  expect(seen).toEqual(wanted);
  expect(natter.leaks(pages)).toEqual([]);
  expect((await natter.chat("secret")).messages).toHaveLength(2);
  for (const path of ["/api/files/doc", "/api/memories", `/api/assistants/${ASSISTANT}`]) expect(await (await natter.api(path)).text()).toContain("classified");
});
