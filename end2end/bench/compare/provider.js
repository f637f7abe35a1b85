// @ts-check
// A scripted model on loopback. Unlike the tests' own, it keeps no record of calls and paces tokens by the clock.
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
/** @import { IncomingMessage, ServerResponse } from "node:http" */

/** @typedef {(response: ServerResponse) => Promise<void>} Reply */

/** @param {object} delta @param {string | null} finish_reason */
const event = (delta, finish_reason = null) =>
  `data: ${JSON.stringify({ id: "c", object: "chat.completion.chunk", model: "mock", choices: [{ index: 0, delta, finish_reason }] })}\n\n`;

/** Tokens go `gap` ms apart. One that is a function is made as it is sent.
 * @param {(string | (() => string))[]} tokens @returns {Reply} */
export const stream = (tokens, gap = 0) => async (response) => {
  response.writeHead(200, { "content-type": "text/event-stream" });
  const start = performance.now();
  for (const [at, token] of tokens.entries()) {
    const wait = start + at * gap - performance.now();
    if (wait > 0) await sleep(wait);
    if (response.destroyed) return;
    response.write(event({ content: typeof token === "function" ? token() : token }));
  }
  response.end(`${event({}, "stop")}data: [DONE]\n\n`);
};

export class Provider {
  url = "";
  /** Decides what the next requests get.
   * @type {(prompt: string) => Reply} */
  reply = () => stream(["ok"]);
  #server = createServer({ noDelay: true }, (request, response) => this.#answer(request, response));

  async start() {
    await once(this.#server.listen({ port: 0, host: "127.0.0.1", backlog: 4096 }), "listening");
    const { port } = /** @type {import("node:net").AddressInfo} */ (this.#server.address());
    this.url = `http://127.0.0.1:${port}/v1`;
    return this;
  }

  stop() {
    this.#server.close().closeAllConnections();
  }

  /** @param {IncomingMessage} request @param {ServerResponse} response */
  async #answer(request, response) {
    const json = (/** @type {object} */ value) => response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify(value));
    if (request.method !== "POST") return json({ object: "list", data: [{ id: "mock", object: "model" }] });
    /** @type {{ stream?: boolean, messages: { role: string, content: string | { text?: string }[] }[] }} */
    const body = JSON.parse(await text(request));
    // Background calls, as for titles, do not stream.
    if (!body.stream) return json({ choices: [{ index: 0, message: { role: "assistant", content: "A title" }, finish_reason: "stop" }] });
    const prompt = body.messages.findLast(({ role }) => role === "user")?.content ?? "";
    return this.reply(typeof prompt === "string" ? prompt : prompt.map((part) => part.text ?? "").join(""))(response);
  }
}
