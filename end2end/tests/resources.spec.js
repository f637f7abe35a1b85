// The API beyond replies: tokens, what can be read and changed, CORS, and its description.
import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { admin, clipboard, expect } from "../support/fixtures.js";
import { test } from "../support/mcp.js";
import { password, secretIn, textOf, userMessage } from "../support/natter.js";

test("a token is made in the settings, does what its scopes say, expires, and is revoked", { tag: "@both" }, async ({ natter, browsers }) => {
  const tab = await browsers.signedIn("/settings", clipboard);
  await tab.page.getByRole("link", { name: "API tokens" }).click();
  await tab.page.getByLabel("Name").fill("My <phone>");
  await tab.page.getByLabel("chats:write").uncheck();
  await tab.page.getByLabel("password").fill(password);
  await tab.button("Make token").click();
  const token = natter.keepSecret(await tab.toCopy("Token").textContent());
  await tab.button("Copy").first().click();
  await expect.poll(() => tab.clipboard()).toBe(token);
  const chats = () => natter.rest("GET", "/api/chats", undefined, token);
  expect(await chats()).toEqual([200, { chats: [], next: null }]);
  expect(await natter.rest("DELETE", "/api/chat/c", undefined, token)).toEqual([403, { error: { kind: "auth", message: "The token lacks the scope `chats:write`." } }]);

  natter.sql("UPDATE credentials SET expires_at = 1 WHERE name = 'My <phone>'");
  expect(await chats()).toMatchObject([401, { error: { message: expect.stringContaining("expired") } }]);
  await tab.page.getByRole("link", { name: "Back to the tokens" }).click();
  const row = tab.page.getByRole("row", { name: "My <phone>" });
  await expect(row).toContainText("Expired");
  await tab.page.setViewportSize({ width: 320, height: 800 });
  await row.getByText("My <phone>").scrollIntoViewIfNeeded();
  await expect(tab.button("Revoke", row)).toBeInViewport({ ratio: 1 });
  await tab.button("Revoke", row).click();
  await expect(row).toBeHidden();
  expect([(await chats())[1].error.message, (await natter.rest("GET", "/api/me"))[1]]).toEqual(["The token is not valid.", { email: admin, admin: true }]);
});

test("each operation needs the scope that its description names, and no other", async ({ natter }) => {
  const [cookie, { paths }] = [await natter.cookie(admin), await (await natter.get("/api/openapi.json")).json()];
  const operations = Object.entries(paths).flatMap(([path, methods]) => Object.entries(methods).map(([method, { security }]) => [method.toUpperCase(), path, security[0].token[0]]));
  operations.push(["GET", "/v1/models", "gateway"], ["POST", "/v1/chat/completions", "gateway"], ["POST", "/v1/embeddings", "gateway"], ["GET", "/metrics", "metrics"]);
  expect(operations.filter(([method, , scope]) => method !== "GET" && !/write|gateway/.test(scope))).toEqual([]);
  expect((await natter.submit("/account/tokens", { act: "add", name: "a", scopes: "gateway", password: "wrong guess" }, cookie)).status).toBe(403);
  for (const scopes of new Set(operations.map(([, , scope]) => scope).filter(Boolean))) {
    const token = natter.keepSecret(secretIn(await natter.act("/account/tokens", { act: "add", name: scopes, scopes, password }, cookie), "Token"));
    for (const [method, path, scope = scopes] of operations) {
      const { status } = await fetch(natter.url + path.replaceAll(/\{\w+\}/g, "1"), { method, headers: { authorization: `Bearer ${token}` } });
      expect(status === 403, `${method} ${path} with ${scopes}`).toBe(scope !== scopes);
    }
  }
});

test.describe("writes can be repeated, and a stale one is a conflict", { tag: "@both" }, () => {
  const twice = async (natter, ...request) => {
    const first = await natter.rest(...request);
    expect([first[0] < 300, await natter.rest(...request)]).toEqual([true, first]);
    return first[1];
  };

  test("for chats and messages, which an open tab follows", async ({ natter, tab, provider }) => {
    await natter.ask("c", userMessage("one", "m1"), { settings: { instructions: "Be brief." } });
    await natter.ask("c", userMessage("one", "m1"), { trigger: "regenerate-message" });
    await expect(tab.chats).toHaveText(["A fine title"]);
    const [[, { version, settings }], [, tree]] = [await natter.rest("GET", "/api/chat/c/details"), await natter.rest("GET", "/api/chat/c/messages")];
    const [, older, newer] = tree.messages;
    expect([settings.instructions, older.parentId, newer.parentId, tree.leaf]).toEqual(["Be brief.", "m1", "m1", newer.id]);
    const change = { version, title: "Mine", place: "pinned", model: "mock-large", settings: { temperature: 0.3 }, show: older.id };
    expect(await twice(natter, "PATCH", "/api/chat/c/details", change)).toMatchObject({ title: "Mine", place: "pinned", model: "openai/mock-large" });
    expect((await natter.rest("PATCH", "/api/chat/c/details", { version, title: "Late" }))[0]).toBe(409);
    await expect(tab.chats).toHaveText(["Mine"]);

    await twice(natter, "PUT", `/api/chat/c/messages/${older.id}/feedback`, { good: false, comment: "Dull" });
    await natter.ask("c", userMessage("two", "m2"));
    expect(provider.calls.at(-1).body).toMatchObject({ model: "mock-large", temperature: 0.3 });
    expect((await natter.rest("GET", "/api/chat/c/messages"))[1].messages.slice(1, 4)).toMatchObject([{ good: false }, { good: null }, { parentId: older.id }]);
    await twice(natter, "DELETE", "/api/chat/c/messages/m1");
    expect((await natter.chat("c")).messages.map(textOf)).toEqual(["two", "You said: two"]);
    await twice(natter, "DELETE", "/api/chat/c");
    await expect(tab.chats).toHaveCount(0);
  });

  test("for assistants", async ({ natter, provider }) => {
    const assistant = { name: "Chef", model: "openai/mock-large", settings: { instructions: "Cook." } };
    const { id, version } = await twice(natter, "POST", "/api/assistants", { key: "chef", assistant });
    const path = `/api/assistants/${id}`;
    expect(await twice(natter, "PUT", path, { version, assistant: { ...assistant, settings: { instructions: "Bake." } } })).toMatchObject({ version: 2 });
    expect((await natter.rest("PUT", path, { version, assistant: { name: "Late" } }))[0]).toBe(409);
    await natter.ask("c", "hi", { settings: { assistant: id } });
    expect(provider.calls[0].body).toMatchObject({ model: "mock-large", messages: [{ content: "Bake." }, { content: "hi" }] });
    const own = async () => (await natter.rest("GET", "/api/assistants"))[1].assistants.filter(({ builtIn }) => !builtIn);
    expect(await own()).toMatchObject([{ id, name: "Chef" }]);
    await twice(natter, "DELETE", path);
    expect(await own()).toEqual([]);
  });

  test("for memory and files", async ({ natter, provider }) => {
    await twice(natter, "PATCH", "/api/memories", { enabled: true });
    const { version } = await twice(natter, "PUT", "/api/memories/pet", { text: "Has a cat" });
    await twice(natter, "PUT", "/api/memories/pet", { text: "Has a dog", version });
    expect((await natter.rest("PUT", "/api/memories/pet", { text: "Has a fish", version }))[0]).toBe(409);
    const [part] = await Promise.all(["used", "spare"].map(async (id) => (await natter.upload(`${id}.txt`, "Some words", { id })).json()));
    await natter.ask("c", { ...userMessage("hi"), parts: [part] });
    expect(JSON.stringify(provider.calls[0].body.messages)).toMatch(/Has a dog.*Some words/);
    await twice(natter, "DELETE", "/api/memories/pet");
    await twice(natter, "DELETE", "/api/files/spare");
    expect((await natter.rest("DELETE", "/api/files/used"))[0]).toBe(409);
    expect((await natter.rest("GET", "/api/memories"))[1].memories.map(({ id }) => id)).not.toContain("pet");
    expect((await natter.rest("GET", "/api/files"))[1]).toEqual({ files: [{ id: "used", name: "used.txt", mediaType: "text/plain", bytes: 10 }], next: null });
  });
});

test("only the pages of listed sites can call the API", async ({ natter, browsers, servers }) => {
  const [listed, other] = [await servers.web(), await servers.web()];
  await natter.act("/admin/site", { act: "origins", origins: `${listed.url}/` }, await natter.cookie(admin));
  browsers.expectError(/CORS|ERR_FAILED|401/);
  const { page } = await browsers.signedIn(null);
  const callFrom = async (site, path, token = natter.token) => {
    await page.goto(site.url);
    const told = (call) => fetch(call.url, { headers: { authorization: call.token } }).then((response) => [response.status, response.headers.has("x-request-id")], () => "blocked");
    return page.evaluate(told, { url: natter.url + path, token: `Bearer ${token}` });
  };
  expect([await callFrom(listed, "/api/me"), await callFrom(listed, "/v1/models"), await callFrom(listed, "/api/me", "wrong")]).toEqual([[200, true], [200, true], [401, true]]);
  expect([await callFrom(other, "/api/me"), await callFrom(listed, "/fn/list_chats"), await callFrom(listed, "/account/export")]).toEqual(["blocked", "blocked", "blocked"]);
});

test("the reference page has every operation", async ({ natter, browsers }) => {
  const [tab, { paths }] = [await browsers.open(), await (await natter.get("/api/openapi.json")).json()];
  await tab.open("/api/reference");
  const text = await tab.page.locator("main").textContent();
  for (const [path, methods] of Object.entries(paths)) for (const method of Object.keys(methods)) expect(text).toContain(`${method.toUpperCase()} ${path}`);
});

test("Schemathesis finds no fault, and no mismatch with the description", { tag: "@both" }, async ({ natter }) => {
  test.slow();
  await natter.upload("a.txt", "Some words", { id: "0" });
  await natter.ask("0", userMessage("hi", "0"));
  const script = fileURLToPath(new URL("../../scripts/schemathesis", import.meta.url));
  const { error, stdout } = await new Promise((resolve) => execFile(script, [natter.url, natter.token], { cwd: natter.dir, maxBuffer: 1e8 }, (failure, text) => resolve({ error: failure, stdout: text })));
  expect(error, stdout.slice(stdout.indexOf("====="))).toBeNull();
  expect(Number(stdout.match(/(\d+) generated/)[1])).toBeGreaterThan(1000);
});
