// The least that a provider says in each of the four protocols.
const text = (words) => ({ type: "text", text: words });
const claude = (block, stop_reason) => [{ type: "content_block_start", content_block: block }, { type: "content_block_stop" }, { type: "message_delta", delta: { stop_reason } }, { type: "message_stop" }];
const gpt = (item) => [{ type: "response.output_item.done", item }, { type: "response.completed", response: {} }];
const gemini = (part) => [{ candidates: [{ content: { parts: [part] }, finishReason: "STOP" }] }];
const chat = (delta) => [{ choices: [{ delta, finish_reason: "stop" }] }];

/** For each: its variables and its model, how it says and calls, and the ids of a request's calls and results. */
export const PROTOCOLS = {
  "openai-chat": {
    env: () => ({}), model: "openai/mock",
    says: (content) => chat({ content }), calls: (name) => chat({ tool_calls: [{ id: "t1", function: { name, arguments: "{}" } }] }),
    pairs: ({ messages }) => [messages.flatMap((one) => one.tool_calls ?? []).map(({ id }) => id), messages.filter(({ role }) => role === "tool").map((one) => one.tool_call_id)],
    last: ({ messages }) => messages.at(-1).role === "tool",
  },
  "openai-responses": {
    env: () => ({ NATTER_OPENAI_API: "responses" }), model: "openai/gpt-5.1",
    says: (words) => gpt({ type: "message", content: [text(words)] }), calls: (name) => gpt({ type: "function_call", call_id: "t1", name, arguments: "{}" }),
    pairs: ({ input }) => ["function_call", "function_call_output"].map((type) => input.filter((item) => item.type === type).map((item) => item.call_id)),
    last: ({ input }) => input.at(-1).type === "function_call_output",
  },
  anthropic: {
    env: (root) => ({ ANTHROPIC_BASE_URL: root, ANTHROPIC_API_KEY: "key" }), model: "anthropic/claude-sonnet-4-5",
    says: (words) => claude(text(words), "end_turn"), calls: (name) => claude({ type: "tool_use", id: "t1", name, input: {} }, "tool_use"),
    pairs: ({ messages }) => ["tool_use", "tool_result"].map((type) => messages.flatMap((one) => one.content).filter((block) => block.type === type).map((block) => block.id ?? block.tool_use_id)),
    last: ({ messages }) => messages.at(-1).content.at(-1).type === "tool_result",
  },
  gemini: {
    env: (root) => ({ GEMINI_BASE_URL: root, GEMINI_API_KEY: "key" }), model: "gemini/gemini-3-pro",
    says: (words) => gemini({ text: words }), calls: (name) => gemini({ functionCall: { name, args: {} } }),
    pairs: ({ contents }) => ["functionCall", "functionResponse"].map((key) => contents.flatMap((one) => one.parts).filter((part) => part[key]).map((part) => part[key].name)),
    last: ({ contents }) => "functionResponse" in contents.at(-1).parts.at(-1),
  },
};

export function play(call, events) {
  events.forEach((event) => call.event(event));
  call.response.end(events[0].choices ? "data: [DONE]\n\n" : "");
}

/** Gives the variables that make Natter speak this protocol to the provider. */
export function speaking(provider, protocol) {
  provider.models = ["mock", "gpt-5.1", "claude-sonnet-4-5", "gemini-3-pro"];
  return { ...protocol.env(provider.url.slice(0, -3)), NATTER_DEFAULT_MODEL: protocol.model };
}
