// Two nodes behind nginx, on a PostgreSQL, a Redis and an S3 of their own.
import { exampleConfig, startNginx, startPostgres, startRedis } from "./daemons.js";
import { admin, expect } from "./fixtures.js";
import { test as base } from "./mcp.js";
import { Natter } from "./natter.js";
import { words } from "./provider.js";
import { startS3 } from "./tiny-model.js";

export const test = base.extend({
  /** `fresh`, to which browsers go, never starts: its address is nginx's. */
  cluster: async ({ fresh: front, provider }, use, info) => {
    const removals = [];
    const kept = (server) => (removals.unshift(() => (server.remove ?? server.stop).call(server)), server);
    try {
      const [postgres, redis, s3] = [kept(await startPostgres()), kept(await startRedis()), kept(await startS3())];
      await fetch(`${s3.root}/bucket`, { method: "PUT" });
      const env = {
        DATABASE_URL: postgres.url, REDIS_URL: redis.url, NATTER_SECRET_KEY: "the same secret key on both of the nodes",
        NATTER_FILES_URL: "s3://bucket", AWS_ENDPOINT_URL: s3.root, AWS_ACCESS_KEY_ID: "test", AWS_SECRET_ACCESS_KEY: "test",
        NATTER_PUBLIC_URL: front.url, NATTER_TRUSTED_PROXIES: "127.0.0.1", OPENAI_BASE_URL: provider.url, NATTER_DEFAULT_MODEL: "mock",
      };
      const [a, b] = [kept(await Natter.create(env)), kept(await Natter.create(env))];
      // Both find the database empty, and migrate it.
      await Promise.all([a.start(), b.start()]);
      const nginx = kept(await startNginx(exampleConfig([a.port, b.port]), front.port));
      const cluster = { front, a, b, postgres, redis, nginx };
      cluster.addAdmin = () => (front.token = a.token = b.token = a.addUser(admin, "--admin"));
      await use(cluster);
      if (info.status !== info.expectedStatus) for (const [name, node] of Object.entries({ a, b })) await info.attach(`log of ${name}`, { body: node.output });
      expect(a.output + b.output).not.toContain("panicked");
      for (const secret of [...front.secrets, ...b.secrets, redis.password]) a.keepSecret(secret);
      expect(a.leaks([b.output], postgres.url), "secrets in a log or the database").toEqual([]);
    } finally {
      for (const remove of removals) await remove();
    }
  },
});

/** Has the model count for each chat, and go on from where it was if it is asked to. Gives what ends that. */
export function countOn(provider, everyMs) {
  const [open, state] = [new Set(), { ends: false }];
  provider.script = (call) => {
    const said = call.body.messages.find(({ role }) => role === "assistant")?.content ?? "";
    // As it is asked to, the model begins with the last words.
    if (said) call.say(`${call.prompt.split("\n").at(-1)} `);
    let count = said.split(" ").length - 1;
    const timer = setInterval(() => (state.ends ? (clearInterval(timer), call.say(words(count, count + 1)).finish()) : call.say(words(count, ++count))), everyMs);
    open.add(call);
    call.response.on("close", () => (clearInterval(timer), open.delete(call)));
  };
  return { open, end: () => (state.ends = true) };
}

export const isCount = (text) => text === words(0, text.split(" ").length - 1).join("");

/** Reads a reply to its end, and takes its stream up again by cursor whenever that breaks. */
export class Reader {
  shown = "";
  /** The kinds of the closing events that it was sent. */
  endings = [];
  #cursor;

  constructor(natter, chat, first) {
    Object.assign(this, { natter, chat });
    this.ended = this.#read(first).then((status) => (this.status = status));
  }

  async #read(first) {
    for (let response = first; ; response = undefined) {
      try {
        response ??= await this.natter.api(`/api/chat/${this.chat}/stream?${this.#cursor ? `cursor=${this.#cursor}` : "cursors=true"}`);
        if (response.status === 200) await this.#take(response.body);
        else await response.text();
        const { status } = (await this.natter.chat(this.chat)).messages[1].metadata;
        if (status !== "streaming" && (this.endings.length > 0 || response.status === 204)) return status;
      } catch {
        // A node or the database is away.
      }
      if (this.isDropped) return "dropped";
      await new Promise((resolve) => setTimeout(resolve, 300));
    }
  }

  async #take(body) {
    let rest = "";
    for await (const text of body.pipeThrough(new TextDecoderStream())) {
      const events = (rest + text).split("\n\n");
      rest = events.pop();
      for (const [, cursor, json] of events.map((event) => event.match(/^id: (.*)\ndata: (.*)$/)).filter(Boolean)) {
        const chunk = JSON.parse(json);
        this.#cursor = cursor;
        if (chunk.type === "text-delta") this.shown += chunk.delta;
        if (["finish", "abort", "error"].includes(chunk.type)) this.endings.push(chunk.type);
      }
    }
  }
}
