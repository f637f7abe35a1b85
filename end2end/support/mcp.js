// MCP servers on loopback: the real `server-everything`, and one whose tools a test writes.
import { InvalidTokenError } from "@modelcontextprotocol/sdk/server/auth/errors.js";
import { requireBearerAuth } from "@modelcontextprotocol/sdk/server/auth/middleware/bearerAuth.js";
import { getOAuthProtectedResourceMetadataUrl, mcpAuthRouter } from "@modelcontextprotocol/sdk/server/auth/router.js";
import { Server } from "@modelcontextprotocol/sdk/server/index.js";
import { StreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/streamableHttp.js";
import { CallToolRequestSchema, ListToolsRequestSchema } from "@modelcontextprotocol/sdk/types.js";
import express from "express";
import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { test as base } from "./fixtures.js";
import { freePort } from "./natter.js";

const everything = fileURLToPath(new URL("../node_modules/@modelcontextprotocol/server-everything/dist/index.js", import.meta.url));
export const overStdio = { command: process.execPath, args: [everything, "stdio"] };
/** By itself it would listen on every interface. */
const ON_LOOPBACK = `data:text/javascript,import { Server } from "node:net"; const { listen } = Server.prototype;
  Server.prototype.listen = function (port, ready) { return listen.call(this, port, "127.0.0.1", ready); };`;

/** Restarts Natter with these in `NATTER_MCP_CONFIG`. */
export function withServers(natter, mcpServers, env = {}) {
  const file = join(natter.dir, "mcp.json");
  writeFileSync(file, JSON.stringify({ mcpServers }));
  return natter.restart({ NATTER_MCP_CONFIG: file, ...env });
}

/** Has the model call tools, each given as its name and its arguments. */
export const calling = (call, ...calls) =>
  call.say({ tool_calls: calls.map(([name, input], index) => ({ index, id: `call_${index}`, function: { name, arguments: typeof input === "string" ? input : JSON.stringify(input) } })) }).finish("tool_calls");

/** The results at the end of a request. */
export const resultsIn = ({ body: { messages } }) => messages.slice(messages.findLastIndex(({ role }) => role !== "tool") + 1).map(({ content }) => content);

/** Has the model make these calls, and then say what they gave. */
export function callOnce(provider, ...calls) {
  provider.script = (call) => (resultsIn(call).length ? call.say(`Got: ${resultsIn(call).join(" | ")}`).finish() : calling(call, ...calls));
}

/** An authorization server that lets everyone in, and whose tokens a test can take back. */
function oauthProvider(state) {
  const [clients, codes] = [new Map(), new Map()];
  const issue = () => {
    const access_token = `access-${randomUUID()}`;
    state.tokens.add(access_token);
    return { access_token, token_type: "bearer", expires_in: 3600, refresh_token: "refresh-secret" };
  };
  return {
    clientsStore: { getClient: (id) => clients.get(id), registerClient: (client) => (clients.set(client.client_id, client), client) },
    async authorize(_client, { redirectUri, codeChallenge, state: sent }, response) {
      const code = randomUUID();
      codes.set(code, codeChallenge);
      response.redirect(`${redirectUri}?${new URLSearchParams({ code, state: state.forged ?? sent })}`);
    },
    challengeForAuthorizationCode: async (_client, code) => codes.get(code),
    exchangeAuthorizationCode: async () => issue(),
    exchangeRefreshToken: async () => issue(),
    async verifyAccessToken(token) {
      if (!state.tokens.has(token)) throw new InvalidTokenError("unknown");
      return { token, clientId: "natter", scopes: [], expiresAt: Date.now() / 1000 + 3600 };
    },
  };
}

export const test = base.extend({
  // oxlint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from it.
  servers: async ({}, use) => {
    const stops = [];
    const listen = async (handler, port = 0) => {
      const server = createServer(handler).listen(port, "127.0.0.1");
      stops.push(() => (server.close(), server.closeAllConnections()));
      await once(server, "listening");
      return Object.assign(server, { url: `http://127.0.0.1:${server.address().port}` });
    };
    await use({
      /** A plain web server, which notes each request and each connection. */
      async web(answer = (_request, response) => response.end("ok")) {
        const site = { hits: [], connections: 0 };
        const server = await listen((request, response) => (site.hits.push(request.url), answer(request, response)));
        server.on("connection", () => site.connections++);
        return Object.assign(site, { url: server.url, port: server.address().port });
      },

      /** `server-everything` over streamable HTTP. */
      async everything(port) {
        port ??= await freePort();
        const child = spawn(process.execPath, ["--import", ON_LOOPBACK, everything, "streamableHttp"], { env: { PORT: port }, stdio: ["ignore", "ignore", "pipe"] });
        const stop = () => (child.kill("SIGKILL") ? once(child, "exit") : undefined);
        stops.push(stop);
        await once(child.stderr, "data");
        return { port, url: `http://127.0.0.1:${port}/mcp`, stop };
      },

      /** Each of `tools` gets the arguments and an abort signal, and gives a text. Those in `asking` are not read-only. */
      async scripted(tools, { asking = [], oauth = false } = {}) {
        const [app, sessions, port] = [express(), new Map(), await freePort()];
        const state = { url: `http://127.0.0.1:${port}/mcp`, calls: [], headers: [], tokens: new Set() };
        if (oauth) {
          const [provider, url] = [oauthProvider(state), new URL(state.url)];
          app.use(mcpAuthRouter({ provider, issuerUrl: new URL(url.origin), resourceServerUrl: url }));
          app.use("/mcp", requireBearerAuth({ verifier: provider, resourceMetadataUrl: getOAuthProtectedResourceMetadataUrl(url) }));
        }
        const open = async () => {
          const server = new Server({ name: "scripted", version: "1" }, { capabilities: { tools: {} } });
          const listed = (name) => ({ name, inputSchema: { type: "object" }, annotations: { readOnlyHint: !asking.includes(name) } });
          server.setRequestHandler(ListToolsRequestSchema, () => ({ tools: Object.keys(tools).map(listed) }));
          server.setRequestHandler(CallToolRequestSchema, async ({ params }, { signal }) => {
            state.calls.push({ name: params.name, input: params.arguments, signal });
            return { content: [{ type: "text", text: String(await tools[params.name](params.arguments, signal)) }] };
          });
          const transport = new StreamableHTTPServerTransport({ sessionIdGenerator: randomUUID, onsessioninitialized: (id) => sessions.set(id, transport) });
          await server.connect(transport);
          return transport;
        };
        app.all("/mcp", async (request, response) => {
          state.headers.push(request.headers);
          await (sessions.get(request.headers["mcp-session-id"]) ?? (await open())).handleRequest(request, response);
        });
        await listen(app, port);
        return state;
      },
    });
    await Promise.all(stops.map((stop) => stop()));
  },
});
