// natter backup and natter restore.
import { createHash, randomBytes } from "node:crypto";
import { existsSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { admin, test as base, expect, serverDown } from "../support/fixtures.js";
import { Natter, textOf, userMessage } from "../support/natter.js";

const both = { tag: "@both" };

const test = base.extend({
  /** Makes another site that is empty and stopped, with the same provider. */
  another: async ({ natter }, use) => {
    const made = [];
    await use(async (postgres = false) => {
      const { OPENAI_BASE_URL, NATTER_DEFAULT_MODEL } = natter.env;
      made.push(Object.assign(await Natter.create({ OPENAI_BASE_URL, NATTER_DEFAULT_MODEL }, postgres), { token: natter.token }));
      return made.at(-1);
    });
    await Promise.all(made.map((site) => site.remove()));
  },
});

function backUp(natter) {
  const file = join(natter.dir, "site.zip");
  expect(natter.cli(["backup", file]).stderr).toContain("Backed up");
  return file;
}

const fingerprint = (site) => site.onDisk().filter((file) => !/-(shm|wal)$|\.lock$/.test(file)).toSorted().map((file) => file + createHash("sha256").update(readFileSync(file)).digest("hex"));

test("a backup taken under load restores to equal chats and files, on SQLite and into PostgreSQL", both, async ({ natter, provider, another }) => {
  test.skip(!process.env.NATTER_TEST_POSTGRES, "scripts/test provides PostgreSQL");
  const [cookie, files] = [await natter.cookie(admin), new Map()];
  const add = async (id) => {
    files.set(id, `${randomBytes(20_000).toString("base64")} Käse`);
    const { url } = await (await natter.upload("a.txt", files.get(id), { id })).json();
    await natter.ask(id, { ...userMessage(""), parts: [{ type: "text", text: `owl \0 '"\\ 🦉 ${id}` }, { type: "file", url, mediaType: "text/plain" }] });
  };
  provider.script = (call) => call.say("Noted.").finish();
  for (const id of ["a", "b", "c"]) await add(id);
  await natter.call("add_connection", { connection: { kind: "chat", name: "second", address: provider.url, key: natter.keepSecret("sk-the-stored-key") }, model: "mock" }, cookie);
  const collection = await natter.call("save_collection", { name: "C", shared: false }, cookie);
  await natter.upload("birds.txt", "Larks sing at dawn.", { cookie, collection });
  await expect.poll(() => natter.sql("SELECT count(*) FROM passages WHERE text LIKE '%Larks%'")).toBe("1");
  await natter.errand({ send: { chat: "gone", id: "p", reply: "r", text: "fleeting", temporary: true, model: "openai/mock" } }, cookie);
  await expect.poll(() => provider.calls.length).toBe(4);
  await natter.restart({ NATTER_DEFAULT_MODEL: "openai/mock" });

  const [running] = await Promise.all([provider.next(), natter.post("running", userMessage("count"))]);
  const finish = running.count();
  await expect.poll(async () => textOf((await natter.chat("running")).messages[1])).toContain("w5 ");
  const [file, load] = [join(natter.dir, "site.zip"), { goesOn: true }];
  const writers = [0, 1, 2].map(async (writer) => {
    for (let at = 0; load.goesOn; at++) await add(`w${writer}-${at}`);
  });
  await expect.poll(() => files.size).toBeGreaterThan(9);
  expect((await natter.run(["backup", file])).status).toBe(0);
  load.goesOn = false;
  await Promise.all(writers);
  const said = finish();
  expect(statSync(file).mode & 0o777).toBe(0o600);

  for (const site of [await another(), await another(true)]) {
    expect(site.cli(["restore", file])).toMatchObject({ status: 0, stderr: expect.stringMatching(/^Restored/) });
    await site.start();
    const kept = [];
    for (const [id, text] of files) {
      const [chat, original] = [await site.chat(id), await natter.chat(id)];
      if (chat.error) continue;
      kept.push(id);
      // A reply that was running at that moment is interrupted.
      const whole = chat.messages[1].metadata.status === "done" ? 2 : 1;
      expect(JSON.stringify(chat.messages.slice(0, whole))).toBe(JSON.stringify(original.messages.slice(0, whole)));
      expect(await (await site.api(`/api/files/${id}`)).text()).toBe(text);
    }
    expect(kept.slice(0, 4)).toEqual(["a", "b", "c", expect.stringMatching(/^w/)]);
    const reply = (await site.chat("running")).messages[1];
    expect([reply.metadata.status, said.startsWith(textOf(reply)), textOf(reply).includes("w5 ")]).toEqual(["interrupted", true, true]);
    expect(site.sql("SELECT count(*) FROM messages WHERE chat_id = 'gone'")).toBe("0");
    expect((await (await site.api("/api/chats?q=count")).json()).chats).toHaveLength(1);
    expect(JSON.stringify(await site.call("search_collection", { collection, question: "larks", by: "both" }, cookie))).toContain("dawn");
    await site.ask("a", "and now?", { model: "second/mock" });
    expect(provider.calls.at(-1).headers.authorization).toBe("Bearer sk-the-stored-key");
  }
});

test("a damaged archive is refused before anything changes", both, async ({ natter, another, postgres }) => {
  await natter.upload("a.txt", "words ".repeat(1000));
  await natter.ask("c", "hello");
  const [whole, site] = [readFileSync(backUp(natter)), await another(postgres)];
  site.addUser("keeper@example.com");
  const [before, file] = [fingerprint(site), join(natter.dir, "damaged.zip")];
  const flipped = (at) => Buffer.from(whole).fill(whole[at] ^ 1, at, at + 1);
  for (const [bytes, words] of [
    ...[12, whole.length >> 1, whole.length - 200, whole.length - 1].map((at) => [flipped(at), "damaged"]),
    [whole.subarray(0, whole.length >> 1), "cut off"],
    [whole.subarray(0, -1), "cut off"],
    ["", "not a backup"],
    ["SQLite format 3\0", "not a backup"],
  ]) {
    writeFileSync(file, bytes);
    expect(site.cli(["restore", file, "--replace"])).toMatchObject({ status: 1, stderr: expect.stringContaining(words) });
  }
  expect([fingerprint(site), site.sql("SELECT email FROM users")]).toEqual([before, "keeper@example.com"]);
});

test("nothing is overwritten unasked, and an open tab goes back with the site", both, async ({ natter, tab, browsers }) => {
  browsers.expectError(serverDown);
  await tab.ask("before");
  const file = backUp(natter);
  await natter.upload("later.txt", "later");
  await natter.ask("later", "after");
  await tab.copied(2);
  const other = join(natter.dir, "notes.txt");
  writeFileSync(other, "mine");
  expect([natter.cli(["backup", other]).stderr, readFileSync(other, "utf8")]).toEqual([expect.stringContaining("is not a backup"), "mine"]);
  expect(natter.cli(["restore", file, "--replace"])).toMatchObject({ status: 1, stderr: expect.stringContaining("stop the server") });
  await natter.kill();
  expect(natter.cli(["restore", file])).toMatchObject({ status: 1, stderr: expect.stringContaining("--replace") });
  expect(natter.sql("SELECT count(*) FROM chats")).toBe("2");

  expect(natter.cli(["restore", file, "--replace"]).status).toBe(0);
  await natter.start();
  await expect(tab.chats).toHaveCount(1);
  await tab.hydrated();
  await tab.ask("again");
  await tab.copied(1);
  expect(natter.objects()).toEqual([]);
});

test("a broken database can be replaced, and a changed secret key is named", async ({ natter }) => {
  await natter.ask("c", "hello");
  const file = backUp(natter);
  await natter.kill("SIGTERM");
  writeFileSync(join(natter.dir, "natter.db"), "rubbish ".repeat(1000));
  expect(natter.cli(["doctor"])).toMatchObject({ status: 1, stdout: expect.stringContaining("FAIL  SQLite") });
  expect(natter.cli(["restore", file]).stderr).toContain("--replace");
  natter.env.NATTER_SECRET_KEY = "another key of thirty-two characters";
  expect(natter.cli(["restore", file, "--replace"])).toMatchObject({ status: 0, stderr: expect.stringContaining("another secret key") });
  expect((await (await natter.start()).chat("c")).messages).toHaveLength(2);
});

test("a backup that cannot find the files leaves the last one alone", async ({ natter }) => {
  await natter.upload("a.txt", "words");
  const good = readFileSync(backUp(natter));
  rmSync(join(natter.dir, "files"), { recursive: true });
  expect(natter.cli(["backup", join(natter.dir, "site.zip")])).toMatchObject({ status: 1, stderr: expect.stringContaining("NATTER_FILES_URL") });
  expect(readFileSync(join(natter.dir, "site.zip")).equals(good)).toBe(true);
});

test("a database from a newer release is refused untouched", both, async ({ natter }) => {
  await natter.kill("SIGTERM");
  natter.sql("UPDATE _sqlx_migrations SET version = 999 WHERE version = 7");
  const [before, file] = [fingerprint(natter), join(natter.dir, "site.zip")];
  for (const command of [["serve"], ["backup", file], ["token", "add", admin]]) {
    expect(natter.cli(command)).toMatchObject({ status: 1, stderr: expect.stringContaining("newer Natter") });
  }
  expect([fingerprint(natter), existsSync(file)]).toEqual([before, false]);
});
