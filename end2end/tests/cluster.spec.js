// Several nodes are one site, whichever of them a request reaches and whatever breaks.
import { Reader, countOn, isCount, test } from "../support/cluster.js";
import { admin, expect, serverDown } from "../support/fixtures.js";
import { callOnce } from "../support/mcp.js";
import { chunksOf, password, streamedText, textOf, userMessage } from "../support/natter.js";
import { pixel } from "../support/office.js";

const reply = async (node, chat) => (await node.chat(chat)).messages.at(-1);
const status = async (node, chat) => (await reply(node, chat)).metadata.status;
const pastALease = { timeout: 90_000 };

test("a reply begun on one node is read and stopped on the other, with Redis and without", async ({ cluster, provider }) => {
  const { a, b, redis } = cluster;
  cluster.addAdmin();
  await expect.poll(() => redis.cli("PUBSUB", "NUMSUB", redis.cli("PUBSUB", "CHANNELS")).split("\n")[1]).toBe("2");
  for (const chat of ["quick", "slow"]) {
    const [call, begun] = await Promise.all([provider.next(), a.post(chat, userMessage("count"))]);
    call.count();
    const reader = new Reader(b, chat);
    await expect.poll(() => reader.shown).toContain("w5 ");
    const more = `w${reader.shown.split(" ").length + 20} `;
    await expect.poll(() => reader.shown).toContain(more);
    expect((await b.api(`/api/chat/${chat}/stop`, "")).ok).toBe(true);
    expect(await status(b, chat)).toBe("stopped");
    await expect.poll(() => call.closed).toBe(true);
    expect(await reader.ended).toBe("stopped");
    const saved = textOf(await reply(b, chat));
    expect([reader.shown, streamedText(await chunksOf(begun)), isCount(saved)]).toEqual([saved, saved, true]);
    if (chat === "quick") await redis.stop();
  }
  await redis.start();
  await expect.poll(() => [a, b].map((node) => node.output.split("Redis is connected").length - 1)).toEqual([2, 2]);
  expect((await a.run(["doctor"])).stdout).toMatch(/ok +Redis/i);
  Object.assign(a.env, { NATTER_FILES_URL: "s3://absent", DATABASE_URL: a.env.DATABASE_URL.replace(/\/postgres(?=\?|$)/, "/absent") });
  expect((await a.run(["doctor"])).stdout).toMatch(/FAIL +File storage: the bucket .* does not exist.*opened: database "absent" does not exist\n/s);
});

test("events go by Redis, and a file uploaded to one node is served by the other", async ({ cluster }) => {
  const { a, b, front, redis } = cluster;
  cluster.addAdmin();
  const { url } = await (await a.upload("a.txt", "Käse")).json();
  expect(await (await b.api(new URL(url).pathname)).text()).toBe("Käse");
  expect([a, b].flatMap((node) => node.onDisk().filter((path) => path.includes("/files/")))).toEqual([]);

  // A roll call is in no database, so only Redis can bring it.
  const [cookie, user] = [await front.cookie(admin), a.sql("SELECT id FROM users")];
  const events = (await b.get(`/fn/events?user=${user}&since=0`, cookie)).body.pipeThrough(new TextDecoderStream()).getReader();
  await events.read();
  await expect.poll(() => b.output).toContain("Redis is connected");
  redis.cli("PUBLISH", redis.cli("PUBSUB", "CHANNELS"), `7 0 false\n${user} "roll_call"`);
  while (!(await events.read()).value.includes("roll_call"));
  await a.act("/admin/site", { act: "privacy", read: "on" }, cookie);
  while (!(await events.read()).done);
});

test("a set-up link that is used on both nodes at once makes one admin", async ({ cluster: { a, b } }) => {
  const path = a.output.match(/\/setup\S+/)[0];
  const claims = await Promise.all([a, b].map((node, at) => node.submit(path, { act: "set_up", email: `${at}@example.com`, password })));
  expect(claims.map(({ status }) => status).toSorted()).toEqual([303, 403]);
  expect(a.sql("SELECT count(*) FROM users")).toBe("1");
});

test("a newcomer sets a cluster up and uses it through nginx, and a node's death shows only as a seam", async ({ cluster: { a, b, nginx }, provider, browsers }) => {
  browsers.expectError(serverDown);
  browsers.expectError(/status of 502/);
  const tab = await browsers.open();
  await tab.open(a.output.match(/http\S+setup\S+/)[0]);
  await tab.submitCredentials(admin, password, "Create account");
  await expect(tab.composer).toBeVisible();
  await tab.hydrated();
  await tab.attach({ "a.png": pixel });
  await tab.uploaded();
  for (const text of ["one", "two", "three"]) await tab.ask(text);
  await expect(tab.messages.first().locator("img")).not.toHaveJSProperty("naturalWidth", 0);
  expect(new Set(nginx.requests().map(([, node]) => node))).toEqual(new Set([a, b].map((node) => node.env.NATTER_ADDR)));

  await tab.newChat();
  const counting = countOn(provider, 50);
  await tab.send("count");
  await expect(tab.replyText).toContainText("w9 ");
  const owner = a.sql("SELECT node FROM leases JOIN messages ON lease = leases.id");
  await [a, b].find((node) => node.nodeId === owner).kill();
  const shown = (await tab.replyText.textContent()).trim();
  await expect(tab.replyText).toContainText(`w${shown.split(" ").length + 40} `, pastALease);
  counting.end();
  await tab.expectStatus("done");
  expect(isCount(`${(await tab.replyText.textContent()).trim()} `)).toBe(true);
  await expect(tab.reply).toContainText(/The server stopped after “w\d+ w\d+ w\d+ w\d+ w\d+”/);
});

test("what an admin sets on one node holds at once on the other, and so do approvals and limits", async ({ cluster, provider, servers }) => {
  const { a, b } = cluster;
  cluster.addAdmin();
  const [cookie, bob] = [await a.cookie(admin), a.addUser("bob@example.com")];
  const bank = await servers.scripted({ pay: () => "paid" }, { asking: ["pay"] });
  await a.call("add_tool_server", { server: { name: "bank", target: bank.url, secrets: "", client_id: "", client_secret: "" } }, cookie);
  await a.call("set_tool_server_everywhere", { name: "bank", on: true }, cookie);
  callOnce(provider, ["pay", {}]);
  await b.ask("c", "Pay");
  await a.call("answer_call", { chat: "c", reply: (await reply(a, "c")).id, call: "call_0", verdict: "approve" }, cookie);
  await expect.poll(async () => textOf(await reply(b, "c"))).toBe("Got: paid");
  expect(bank.calls).toHaveLength(1);
  await b.call("remove_tool_server", { name: "bank" }, cookie);
  await b.call("save_setting", { setting: "fallback_model", value: "openai/mock-large" }, cookie);
  expect(JSON.stringify(await a.call("load_tool_admin", new URLSearchParams(), cookie))).not.toContain(bank.url);
  expect(JSON.stringify(await a.call("list_settings", new URLSearchParams(), cookie))).toContain("mock-large");

  const [call] = await Promise.all([provider.next(), b.api("/api/chat", { id: "long", messages: [userMessage("hi")] }, bob)]);
  await a.act(a.pageOf("bob@example.com"), { act: "suspend" }, cookie);
  await expect.poll(() => call.closed).toBe(true);

  const guess = async (node) => (await node.fn("sign_in", new URLSearchParams({ email: admin, password: "not the password" }))).status;
  const statuses = [];
  for (const node of [a, b, a, b, a, b]) statuses.push(await guess(node));
  expect(statuses).toEqual([401, 401, 401, 401, 401, 429]);
  await cluster.redis.stop();
  expect(await guess(a)).toBe(401);
});

test("a node that is drained hands its replies over, and a Stop outlives a dead one", async ({ cluster, provider }) => {
  const { front, a, b } = cluster;
  cluster.addAdmin();
  const counting = countOn(provider, 50);
  const tools = { look: { description: "Looks", inputSchema: { type: "object" } } };
  const reader = new Reader(front, "moved", await a.api("/api/chat?cursors=true", { id: "moved", messages: [userMessage("count")], tools }));
  const stream = b.api("/api/chat/moved/stream");
  await expect.poll(async () => textOf(await reply(b, "moved"))).toContain("w3 ");
  expect(await a.kill("SIGTERM")).toBe(0);
  expect(b.sql("SELECT count(*) FROM leases")).toBe("1");
  await expect.poll(() => provider.calls.length).toBe(2);
  expect(JSON.stringify(provider.calls[1].body.tools)).toContain("Looks");

  await a.start();
  await a.post("stopped", userMessage("count"));
  await expect.poll(async () => textOf(await reply(b, "stopped"))).toContain("w3 ");
  await a.kill();
  await b.api("/api/chat/stopped/stop", "");
  await expect.poll(() => status(b, "stopped"), pastALease).toBe("stopped");
  counting.end();
  const chunks = await chunksOf(await stream);
  expect([chunks.at(-1).type, isCount(streamedText(chunks)), provider.calls.length]).toEqual(["finish", true, 3]);
  expect(streamedText(chunks)).toBe(textOf(await reply(b, "moved")));
  expect([await reader.ended, reader.endings, reader.shown]).toEqual(["done", ["finish"], streamedText(chunks)]);
});

test("under 100 streams, no kill, pause or restart loses or doubles a word, and every reply ends", async ({ cluster, provider }) => {
  test.slow();
  const { front, a, b, redis, postgres } = cluster;
  cluster.addAdmin();
  const [counting, readers] = [countOn(provider, 250), []];
  const running = () => readers.filter((reader) => !reader.status);
  /** Starts replies until 100 run, and waits until each has shown more. */
  async function underLoad() {
    await expect.poll(async () => {
      while (running().length < 100) {
        const id = `c${readers.length}`;
        const response = await front.api("/api/chat?cursors=true", { id, messages: [userMessage("count")] });
        expect(response.status).toBe(200);
        readers.push(new Reader(front, id, response));
      }
      const before = running().map((reader) => [reader, reader.shown]);
      await expect.poll(() => before.filter(([reader, shown]) => !reader.status && reader.shown === shown).length, pastALease).toBe(0);
      return running().length;
    }, { timeout: 200_000 }).toBe(100);
  }
  const leases = () => a.sql("SELECT count(*) FROM leases");
  const abandoned = () => a.sql("SELECT count(*) FROM messages WHERE run IS NOT NULL AND lease NOT IN (SELECT id FROM leases)");
  const takenOver = async () => {
    await expect.poll(leases, pastALease).toBe("1");
    await expect.poll(abandoned, pastALease).toBe("0");
  };

  try {
    await underLoad();
    await a.kill();
    await takenOver();
    await a.start();
    await underLoad();

    process.kill(b.pid, "SIGSTOP");
    await takenOver();
    process.kill(b.pid, "SIGCONT");
    await expect.poll(leases, pastALease).toBe("2");
    await underLoad();

    await redis.stop();
    await underLoad();
    await redis.start();
    await underLoad();

    await postgres.stop();
    await postgres.start();
    // Each pool has to find out that its connections are dead.
    await expect.poll(async () => (await Promise.all([a, b].map((node) => node.get("/healthz")))).every((response) => response.ok)).toBe(true);
    await underLoad();

    counting.end();
    await expect.poll(() => running().length, pastALease).toBe(0);
  } finally {
    readers.forEach((reader) => (reader.isDropped = true));
  }
  const counts = {};
  for (const { chat, shown, endings, status: last } of readers) {
    const saved = textOf(await reply(front, chat));
    expect([chat, isCount(saved), shown, endings]).toEqual([chat, true, saved, [last === "done" ? "finish" : "error"]]);
    counts[last] = (counts[last] ?? 0) + 1;
  }
  const continued = Number(a.sql(`SELECT count(*) FROM messages WHERE details LIKE '%"taken_over":true%'`));
  console.log(`Replies under faults: ${JSON.stringify(counts)}; ${continued} were continued by another node.`);
  // A restart of PostgreSQL that is slow fails replies, which is a final state too.
  expect([continued > 0, counts.done > 0, provider.calls.length <= readers.length + continued]).toEqual([true, true, true]);
  expect(a.sql("SELECT count(*) FROM messages WHERE run IS NOT NULL OR status = 'streaming'")).toBe("0");
  await expect.poll(() => [counting.open.size, a.sql("SELECT count(*) FROM journal")]).toEqual([0, "0"]);
});
