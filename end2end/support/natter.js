// Runs the real binary, with a data folder and a database of its own.
import { execFile, execFileSync, spawn, spawnSync } from "node:child_process";
import { randomInt, randomUUID } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const binary = process.env.NATTER_BIN ?? fileURLToPath(new URL("../../target/debug/natter", import.meta.url));
export const password = "correct horse battery";

const psql = (url, sql) => execFileSync("psql", ["-qAt", "-v", "ON_ERROR_STOP=1", "-c", sql, url], { encoding: "utf8" });

/** The latest that were handed out, which nothing may be listening on yet. */
const promised = [];

/** Below the range that the system hands out, and apart for each worker, so that it stays free through a restart. */
export async function freePort() {
  for (;;) {
    const port = 20_000 + 1000 * Number(process.env.TEST_PARALLEL_INDEX ?? 0) + randomInt(1000);
    if (promised.includes(port)) continue;
    promised.unshift(port);
    promised.splice(100);
    const server = createServer().listen(port, "127.0.0.1");
    const free = await once(server, "listening").then(() => true, () => false);
    if (free) return once(server.close(), "close").then(() => port);
  }
}

export class Natter {
  dir = mkdtempSync(join(tmpdir(), "natter-"));
  output = "";
  /** Every password, token and cookie that the test has used. None may be found in the log or the database. */
  secrets = new Set([password]);
  #binary = binary;
  #database;
  #databaseUrl;
  #process;

  static async create(env = {}, postgres = false) {
    const natter = new Natter();
    natter.port = await freePort();
    natter.url = `http://127.0.0.1:${natter.port}`;
    natter.env = { NATTER_ADDR: `127.0.0.1:${natter.port}`, NATTER_DATA_DIR: natter.dir, ...env };
    if (postgres) {
      natter.#database = `natter_${randomUUID().replaceAll("-", "")}`;
      psql(process.env.NATTER_TEST_POSTGRES, `CREATE DATABASE ${natter.#database}`);
      const url = new URL(process.env.NATTER_TEST_POSTGRES);
      url.pathname = natter.#database;
      natter.env.DATABASE_URL = natter.#databaseUrl = url.href;
    }
    return natter;
  }

  cli(args, input) {
    return spawnSync(binary, args, { env: this.env, input, encoding: "utf8" });
  }

  /** The same, while this process goes on answering as the provider. */
  run(args) {
    return new Promise((resolve) => execFile(binary, args, { env: this.env }, (error, stdout, stderr) => resolve({ status: error?.code ?? 0, stdout, stderr })));
  }

  keepSecret(secret) {
    this.secrets.add(secret);
    return secret;
  }

  /** The secrets that are in the log, in clear in the database, or in any of `pages`. `shared` is a database that is not its own. */
  leaks(pages = [], shared = undefined) {
    const set = Object.entries(this.env).filter(([name]) => /_(KEY|SECRET)$/.test(name)).map(([, value]) => value);
    const files = ["natter.db", "natter.db-wal"].map((name) => join(this.dir, name)).filter(existsSync);
    const stored = this.#database || shared ? [spawnSync("pg_dump", ["--data-only", this.#databaseUrl ?? shared], { maxBuffer: 2 ** 30 }).stdout] : files.map((file) => readFileSync(file));
    return [...this.secrets, ...set].filter((secret) => secret?.length >= 8 && [this.output, ...stored, ...pages].some((text) => text.includes(secret)));
  }

  /** Returns the new user's API token. */
  addUser(email, ...flags) {
    const added = this.cli(["user", "add", email, "--password-stdin", ...flags], password);
    if (added.status !== 0) throw new Error(`user add: ${added.error ?? added.stderr}`);
    return this.keepSecret(this.cli(["token", "add", email]).stdout.trim());
  }

  /** `prefix` is a command that runs the binary, such as a shell that sets a limit. */
  async start(prefix = []) {
    const [command, ...args] = [...prefix, this.#binary, "serve"];
    const child = (this.#process = spawn(command, args, { env: { PATH: process.env.PATH, ...this.env } }));
    this.exited = once(child, "close");
    child.stderr.on("data", (text) => (this.output += text));
    child.stdout.on("data", (text) => (this.output += text));
    await Promise.race([once(child.stdout, "data"), this.exited]);
    if (child.exitCode !== null) throw new Error(`natter did not start: ${this.output}`);
    return this;
  }

  get pid() {
    return this.#process.pid;
  }

  /** What its lease on PostgreSQL names it by. */
  get nodeId() {
    return readFileSync(join(this.dir, "node.id"), "utf8").trim();
  }

  /** Gives the exit code. */
  async kill(signal = "SIGKILL") {
    this.#process?.kill(signal);
    return (await this.exited)?.[0];
  }

  async remove() {
    await this.kill();
    if (this.#database) psql(process.env.NATTER_TEST_POSTGRES, `DROP DATABASE ${this.#database} WITH (FORCE)`);
    rmSync(this.dir, { recursive: true });
  }

  /** Runs SQL from outside the server, and gives the first value that it selects. */
  sql(sql) {
    if (this.env.DATABASE_URL) return psql(this.env.DATABASE_URL, sql).trim();
    const run = "import sqlite3,sys; d=sqlite3.connect(sys.argv[1],30,isolation_level=None); print(*d.execute(sys.argv[2]).fetchone() or '')";
    return execFileSync("python3", ["-c", run, join(this.dir, "natter.db"), sql], { encoding: "utf8" }).trim();
  }

  /** Calls the public API. A body makes it a POST. */
  api(path, body, token = this.token) {
    const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
    const raw = typeof body === "string" || body instanceof Uint8Array;
    const post = body === undefined ? {} : { method: "POST", body: raw ? body : JSON.stringify(body) };
    return fetch(this.url + path, { headers, ...post });
  }

  /** The same with any method. Gives the status, and the JSON of the answer if it has any. */
  async rest(method, path, body, token = this.token) {
    const response = await fetch(this.url + path, { method, headers: { authorization: `Bearer ${token}` }, body: body && JSON.stringify(body) });
    return [response.status, response.status === 204 ? undefined : await response.json()];
  }

  post(id, messages, more = {}) {
    return this.api("/api/chat", { id, messages: [messages].flat(), trigger: "submit-message", ...more });
  }

  /** Sends a message, and gives the chunks of its whole reply. */
  async ask(id, message, more) {
    return chunksOf(await this.post(id, typeof message === "string" ? userMessage(message) : message, more));
  }

  /** Makes a chat of these texts, the user's and the model's in turn, and asks the last. */
  seed(id, texts) {
    return this.ask(id, texts.map((text, at) => ({ ...userMessage(text, `m${at}`), role: at % 2 ? "assistant" : "user" })));
  }

  async chat(id) {
    return (await this.api(`/api/chat/${id}`)).json();
  }

  /** Calls a server function as the page would. */
  fn(name, body, cookie, headers = {}) {
    const form = body instanceof URLSearchParams;
    return fetch(`${this.url}/fn/${name}`, {
      method: "POST",
      headers: { ...(cookie && { cookie }), ...(!form && { "content-type": "application/json" }), ...headers },
      body: form || typeof body === "string" ? body : JSON.stringify(body),
    });
  }

  /** The same, for its answer. */
  async call(name, body, cookie) {
    const response = await this.fn(name, body, cookie);
    if (!response.ok) throw new Error(`${name}: ${await response.text()}`);
    return response.json();
  }

  /** Gets a page, and follows no redirect. */
  get(path, cookie) {
    return fetch(new URL(path, this.url), { headers: cookie ? { cookie } : {}, redirect: "manual" });
  }

  /** Posts a form of a plain page. A list is a field that is there several times. */
  submit(path, fields, cookie, headers = {}) {
    const body = new URLSearchParams(Object.entries(fields).flatMap(([name, values]) => [values].flat().map((value) => [name, value])));
    return fetch(new URL(path, this.url), { method: "POST", body, headers: { ...(cookie && { cookie }), ...headers }, redirect: "manual" });
  }

  /** The same, where it must work. Gives the page's HTML, if it answers with one. */
  async act(path, fields, cookie) {
    const response = await this.submit(path, fields, cookie);
    const page = await response.text();
    if (response.status >= 400) throw new Error(`${path}: ${response.status} ${page.match(/role="alert".*?<p>(.*?)<\/p>/s)?.[1] ?? page}`);
    return page;
  }

  /** The admin's page of one account. */
  pageOf(email) {
    return `/admin/people/one?id=${this.sql(`SELECT id FROM users WHERE email = '${email}'`)}`;
  }

  /** Uploads a file as a program does, or with a cookie as the page does. */
  upload(name, body, { id = randomUUID(), cookie, token = this.token, ...query } = {}) {
    const [path, headers] = cookie ? ["/files", { cookie }] : ["/api/files", { authorization: `Bearer ${token}` }];
    return fetch(`${this.url}${path}/${id}?${new URLSearchParams({ name, ...query })}`, { method: "PUT", headers, body, duplex: "half" });
  }

  /** With these variables as well. */
  async restart(env = {}) {
    await this.kill();
    Object.assign(this.env, env);
    return this.start();
  }

  objects() {
    return this.onDisk("files");
  }

  /** The paths of all files in the data folder, or in a folder of it. */
  onDisk(folder = "") {
    return readdirSync(join(this.dir, folder), { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
  }

  /** Delivers what an outbox would. */
  errand(errand, cookie, id = randomUUID()) {
    return this.fn("send", { id, errand }, cookie);
  }

  /** Restarts as another release: the same program, but with its client's files under a new name. */
  async upgrade() {
    const [, name] = (await (await fetch(`${this.url}/worker.js`)).text()).match(/pkg\/(\w{16})/);
    const [bytes, next] = [readFileSync(this.#binary), randomUUID().replaceAll("-", "").slice(0, 16)];
    for (let at; (at = bytes.indexOf(name, at)) >= 0; ) bytes.write(next, at);
    this.#binary = join(this.dir, next);
    writeFileSync(this.#binary, bytes, { mode: 0o755 });
    await this.kill();
    return { start: () => this.start(), folder: `pkg/${next}` };
  }

  async cookie(email) {
    const response = await this.fn("sign_in", new URLSearchParams({ email, password }));
    return `natter_login=${this.keepSecret(response.headers.get("set-cookie").split(/[=;]/)[1])}`;
  }
}

export const userMessage = (text, id = randomUUID()) => ({ id, role: "user", parts: [{ type: "text", text }] });
/** What a plain page gives to copy under this label. */
export const secretIn = (page, label) => page.match(new RegExp(`<figcaption>${label}<.*?<samp>([^<]*)`))[1];
export const textOf = (message) => message.parts.filter((part) => part.type === "text").map((part) => part.text).join("");
export const streamedText = (chunks) => chunks.filter((chunk) => chunk.type === "text-delta").map((chunk) => chunk.delta).join("");

export async function chunksOf(response) {
  const text = await response.text();
  if (!response.ok) throw new Error(`${response.status} ${text}`);
  return text.split("\n").filter((line) => line.startsWith("data: {")).map((line) => JSON.parse(line.slice(6)));
}
