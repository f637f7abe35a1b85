// A chat with the AI SDK's own transport, which is what `useChat` takes in React, Vue or Svelte.
import { DefaultChatTransport, generateId, isToolUIPart, readUIMessageStream } from "ai";

const { NATTER_URL = "http://127.0.0.1:3000", NATTER_TOKEN } = process.env;
const transport = new DefaultChatTransport({
  api: `${NATTER_URL}/api/chat`,
  headers: { Authorization: `Bearer ${NATTER_TOKEN}` },
  body: { tools: { device_clock: { description: "The time on the user's device.", inputSchema: { type: "object" } } } },
});
const chatId = generateId();

/** Natter has the history, so the last message is enough.
 * @param {import("ai").UIMessage} last */
async function send(last) {
  const stream = await transport.sendMessages({ chatId, messages: [last], trigger: "submit-message", messageId: undefined, abortSignal: undefined });
  const message = last.role === "assistant" ? last : undefined;
  let reply = last;
  for await (reply of readUIMessageStream({ stream, message, terminateOnError: true }));
  return reply;
}

/** @param {import("ai").UIMessage} reply */
const openCalls = (reply) => reply.parts.filter(isToolUIPart).filter((call) => call.state === "input-available");

let reply = await send({ id: generateId(), role: "user", parts: [{ type: "text", text: process.argv[2] ?? "Hello" }] });
while (openCalls(reply).length) {
  for (const call of openCalls(reply)) Object.assign(call, { state: "output-available", output: new Date().toString() });
  reply = await send(reply);
}
console.log(reply.parts.map((part) => (part.type === "text" ? part.text : "")).join(""));
