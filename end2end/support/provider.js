// A scripted provider on loopback. It speaks Chat Completions, and other protocols through `event`.
import { once } from "node:events";
import { createServer } from "node:http";

export const words = (from, to, tag = "w") => Array.from({ length: to - from }, (_, i) => `${tag}${from + i} `);

/** One streaming request, which the test answers step by step. */
class Call {
  closed = false;

  constructor(body, request, response) {
    Object.assign(this, { body, path: request.url, headers: request.headers, at: performance.now(), response });
    response.on("close", () => (this.closed = true));
  }

  get prompt() {
    return this.body.messages.at(-1).content;
  }

  raw(text) {
    if (!this.response.headersSent) this.response.writeHead(200, { "content-type": "text/event-stream" });
    this.response.write(text);
    return this;
  }

  event(value) {
    return this.raw(`data: ${JSON.stringify(value)}\n\n`);
  }

  /** Strings are text; objects are whole deltas. */
  say(...pieces) {
    for (const piece of pieces.flat()) this.event({ choices: [{ delta: typeof piece === "string" ? { content: piece } : piece }] });
    return this;
  }

  finish(reason = "stop", usage = { prompt_tokens: 11, completion_tokens: 7 }) {
    this.event({ choices: [{ delta: {}, finish_reason: reason }] });
    this.event({ choices: [], usage });
    this.response.end("data: [DONE]\n\n");
  }

  answer(status, body, type = "application/json", headers = {}) {
    this.response.writeHead(status, { "content-type": type, ...headers }).end(typeof body === "string" ? body : JSON.stringify(body));
  }

  /** Counts on until the connection closes, or until the result is called; that gives all that was said. */
  count(tag = "w") {
    const said = [];
    const timer = setInterval(() => {
      said.push(`${tag}${said.length} `);
      this.say(said.at(-1));
    }, 10);
    this.response.on("close", () => clearInterval(timer));
    return () => {
      clearInterval(timer);
      this.finish();
      return said.join("");
    };
  }
}

export class Provider {
  /** Ids, or whole entries of the list. */
  models = ["mock", "mock-large"];
  /** The answer to each request that does not stream, or a function of its body. */
  title = "A fine title";
  /** What those requests report. */
  backgroundUsage;
  /** If set, requests without this key are refused. */
  key;
  /** Answers each call that no `next()` waits for. */
  script = (call) => call.say(`You said: ${call.prompt}`).finish();
  calls = [];
  /** Handlers of other routes, by a piece of their path. Each gets a call whose body is JSON if it can be. */
  routes = {};
  /** The bodies of the requests that did not stream. */
  background = [];
  #waiting = [];
  #server = createServer({ noDelay: true }, (request, response) => this.#serve(request, response));

  async start(port = 0) {
    await once(this.#server.listen(port, "127.0.0.1"), "listening");
    this.port = this.#server.address().port;
    this.url = `http://127.0.0.1:${this.port}/v1`;
    return this;
  }

  stop() {
    this.#server.close();
    this.#server.closeAllConnections();
  }

  /** Does `action`, and gives the call that it leads to. */
  async next(action) {
    const call = new Promise((resolve) => this.#waiting.push(resolve));
    await action?.();
    return call;
  }

  async #serve(request, response) {
    const json = (status, value) => response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(value));
    const sent = request.headers.authorization?.replace("Bearer ", "");
    const route = Object.entries(this.routes).find(([piece]) => request.url.includes(piece))?.[1];
    if (!route && !/^\/v1(beta)?\//.test(request.url)) return json(404, { error: "not found" });
    if (this.key && sent !== this.key) return json(401, { error: { message: `Incorrect API key: ${sent}` } });
    const listed = this.models.map((model) => (model.id ? model : { id: model }));
    if (request.method === "GET" && !route) return json(200, { data: listed, models: listed.map(({ id }) => ({ name: `models/${id}` })) });
    const chunks = [];
    request.on("data", (chunk) => chunks.push(chunk));
    await new Promise((resolve) => request.on("end", resolve));
    const body = request.headers["content-type"] === "application/json" ? JSON.parse(Buffer.concat(chunks)) : Buffer.concat(chunks);
    if (route) return route(new Call(body, request, response));
    if (!body.stream && !request.url.endsWith("alt=sse")) {
      this.background.push(body);
      const content = await (typeof this.title === "function" ? this.title(body) : this.title);
      return content ? json(200, { choices: [{ message: { content }, finish_reason: "stop" }], usage: this.backgroundUsage }) : json(500, {});
    }
    const call = new Call(body, request, response);
    this.calls.push(call);
    (this.#waiting.shift() ?? this.script)(call);
  }
}
