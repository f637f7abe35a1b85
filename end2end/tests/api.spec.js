// The public API, mostly through the unmodified npm package `ai`.
import { AbstractChat, DefaultChatTransport, lastAssistantMessageIsCompleteWithToolCalls, validateUIMessages } from "ai";
import { admin, expect } from "../support/fixtures.js";
import { callOnce, calling, resultsIn, test, withServers } from "../support/mcp.js";
import { chunksOf, streamedText, textOf, userMessage } from "../support/natter.js";
import { filePart, pixel } from "../support/office.js";

/** What each framework's `useChat` wraps. */
class Chat extends AbstractChat {
  constructor(natter, id, messages = [], { body, token = natter.token, ...options } = {}) {
    const transport = new DefaultChatTransport({ api: `${natter.url}/api/chat`, headers: { authorization: `Bearer ${token}` }, body });
    const state = {
      status: "ready",
      messages,
      pushMessage: (message) => (state.messages = [...state.messages, message]),
      popMessage: () => (state.messages = state.messages.slice(0, -1)),
      replaceMessage: (index, message) => (state.messages = state.messages.with(index, message)),
      snapshot: structuredClone,
    };
    super({ id, transport, state, ...options });
  }

  get texts() {
    return this.messages.map(textOf);
  }
}

test.describe("the API", { tag: "@both" }, () => {
  test("the SDK holds a conversation", async ({ natter, provider }) => {
    const chat = new Chat(natter, "talk");
    await chat.sendMessage({ text: "one" });
    const source = { annotations: [{ url_citation: { url: "https://example.com/a" } }] };
    provider.script = (call) => call.say({ reasoning: "Hm." }, "Two ", source, "it is.").finish();
    await chat.sendMessage({ text: "two" }, { body: { model: "mock-large" } });
    expect([chat.status, chat.error]).toEqual(["ready", undefined]);
    expect(chat.texts).toEqual(["one", "You said: one", "two", "Two it is."]);
    expect(chat.lastMessage.parts.map((part) => part.type)).toEqual(["reasoning", "text", "source-url"]);
    expect(chat.lastMessage.metadata).toEqual({ status: "done", model: "openai/mock-large", usage: { inputTokens: 11, outputTokens: 7 } });
    expect(provider.calls[1].body.messages.map((message) => message.content)).toEqual(["one", "You said: one", "two"]);
    expect(provider.calls[1].headers.authorization).toBe("Bearer test-key");

    const { messages } = await natter.chat("talk");
    expect(chat.messages).toMatchObject(await validateUIMessages({ messages }));
  });

  test("the SDK follows a text that turns out to be reasoning, and a tool call", async ({ natter, provider }) => {
    const chat = new Chat(natter, "think");
    const [next, sent] = [provider.next(), chat.sendMessage({ text: "6 * 7?" })];
    const call = (await next).say("Six times seven.");
    await expect.poll(() => chat.texts[1]).toBe("Six times seven.");
    call.say("</th", "ink>", "42", { tool_calls: [{ id: "t", function: { name: "add", arguments: '{"a":1}' } }] }).finish();
    await sent;
    expect(chat.error).toBeUndefined();
    const parts = [{ type: "reasoning", text: "Six times seven." }, { type: "text", text: "42" }, { toolName: "add", input: { a: 1 }, state: "output-error" }, { type: "step-start" }, { text: expect.stringContaining("no tool of this name") }];
    expect(chat.lastMessage.parts).toMatchObject(parts);
    expect((await natter.chat("think")).messages[1].parts).toMatchObject(parts);
  });

  test("the SDK answers approvals, and follows the calls and an artifact", async ({ natter, provider, servers }) => {
    const server = await servers.scripted({ pay: ({ sum }) => `paid ${sum}` }, { asking: ["pay"] });
    await withServers(natter, { bank: { url: server.url } });
    await natter.call("save_usual_tools", { tools: ["artifacts"] }, await natter.cookie(admin));
    callOnce(provider, ["write_artifact", { id: "a", kind: "document", name: "Bill", text: "Pay." }], ["pay", { sum: 1 }], ["pay", { sum: 2 }]);
    const chat = new Chat(natter, "pay");
    await chat.sendMessage({ text: "Pay" });
    const asking = chat.lastMessage.parts.filter(({ state }) => state === "approval-requested");
    expect([asking.length, chat.lastMessage.metadata.status]).toEqual([2, "waiting"]);
    for (const { approval, input } of asking) await chat.addToolApprovalResponse({ id: approval.id, approved: input.sum === 1 });
    await chat.sendMessage();
    const parts = [{ state: "output-available" }, { type: "data-artifact", id: "a", data: { text: "Pay.", writing: false } }, { output: "paid 1" }, { state: "output-denied" }, { type: "step-start" }, { type: "text" }];
    expect([chat.error, server.calls.length]).toEqual([undefined, 1]);
    for (const messages of [chat.messages, await validateUIMessages(await natter.chat("pay"))]) expect(messages[1].parts).toMatchObject(parts);
  });

  test("the SDK runs a tool that it has declared, also across a restart", async ({ natter, provider }) => {
    const tools = { locate: { description: "Where the user is.", inputSchema: { type: "object", properties: { exact: { type: "boolean" } } } } };
    const ran = [];
    const chat = new Chat(natter, "own", [], { body: { tools, context: { screen: "map" } }, onToolCall: ({ toolCall }) => void ran.push(toolCall.input) });
    const [next, sent] = [provider.next(), chat.sendMessage({ text: "Where am I?" })];
    const call = (await next).say({ tool_calls: [{ index: 0, id: "t", function: { name: "locate", arguments: '{"exact":' } }] });
    await expect.poll(() => chat.lastMessage.parts[0]).toMatchObject({ type: "tool-locate", state: "input-streaming" });
    call.say({ tool_calls: [{ index: 0, function: { arguments: "true}" } }] }).finish("tool_calls");
    await sent;
    expect(call.body.tools.at(-1).function).toMatchObject({ name: "locate", description: "Where the user is." });
    expect(call.prompt).toContain('{"screen":"map"}');
    expect([ran, chat.lastMessage.metadata.status]).toEqual([[{ exact: true }], "waiting"]);

    await natter.restart();
    provider.script = (step) => step.say(`You are at ${resultsIn(step)}.`).finish();
    await chat.addToolOutput({ tool: "locate", toolCallId: "t", output: "the harbour" });
    await chat.sendMessage();
    const parts = [{ type: "tool-locate", state: "output-available", output: "the harbour" }, { type: "step-start" }, { text: "You are at the harbour." }];
    for (const messages of [chat.messages, await validateUIMessages(await natter.chat("own"))]) expect(messages[1].parts).toMatchObject(parts);
    expect([ran.length, chat.messages.length, (await natter.chat("own")).messages.map(textOf)[0]]).toEqual([1, 2, "Where am I?"]);
  });

  test("the SDK sends its tools' results by itself, and is spared arguments that do not fit", async ({ natter, provider }) => {
    const tools = { half: { inputSchema: { type: "object", properties: { of: { type: "number" } }, required: ["of"] } } };
    const steps = [[["half", { of: "four" }]], [["half", { of: 4 }], ["half", { of: 3 }]]];
    provider.script = (call) => (steps.length ? calling(call, ...steps.shift()) : call.say(resultsIn(call).join(" | ")).finish());
    const onToolCall = ({ toolCall: { toolCallId, input } }) =>
      void chat.addToolOutput({ tool: "half", toolCallId, ...(input.of % 2 ? { state: "output-error", errorText: "odd" } : { output: { half: input.of / 2 } }) });
    const chat = new Chat(natter, "auto", [], { body: { tools }, onToolCall, sendAutomaticallyWhen: lastAssistantMessageIsCompleteWithToolCalls });
    await chat.sendMessage({ text: "Halve" });
    await expect.poll(() => [chat.status, chat.lastMessage.metadata.status]).toEqual(["ready", "done"]);
    expect(resultsIn(provider.calls[1])[0]).toContain("number");
    expect([chat.texts[1], provider.calls.length]).toEqual([expect.stringMatching(/^\{"half":2\} \| .*odd/), 3]);
  });

  test("the SDK reports a refusal and a failed reply", async ({ natter, provider }) => {
    const stranger = new Chat(natter, "none", [], { token: "wrong" });
    await stranger.sendMessage({ text: "hi" });
    expect([stranger.status, stranger.error.message]).toEqual(["error", expect.stringContaining("The token is not valid.")]);
    provider.script = (call) => call.answer(402, { error: { message: "Insufficient credits" } });
    const chat = new Chat(natter, "poor");
    await chat.sendMessage({ text: "hi" });
    expect([chat.status, chat.error.message, chat.lastMessage.metadata.error.kind]).toEqual(["error", expect.stringContaining("credit"), "quota"]);
  });

  test("a stream goes on from the cursor of any event, also after a restart", async ({ natter, provider }) => {
    const events = async (response) => [...(await response.text()).matchAll(/^id: (.*)\ndata: (\{.*)$/gm)].map(([, id, data]) => ({ ...JSON.parse(data), cursor: id }));
    const [call, response] = await Promise.all([provider.next(), natter.api("/api/chat?cursors=true", { id: "c", messages: [userMessage("count")] })]);
    const stop = call.say({ reasoning: "Hm." }).count();
    await expect.poll(async () => textOf((await natter.chat("c")).messages[1])).toContain("w20");
    const [said, all] = [stop(), await events(response)];
    await natter.restart();
    for (const [at, { cursor }] of all.entries()) {
      const rest = await events(await natter.api(`/api/chat/c/stream?cursor=${cursor}`));
      const whole = [...all.slice(0, at + 1), ...rest];
      expect([streamedText(whole), whole.map(({ type }) => type).filter((type) => type !== "text-delta")]).toEqual([said, all.map(({ type }) => type).filter((type) => type !== "text-delta")]);
    }
    const byHeader = await fetch(`${natter.url}/api/chat/c/stream`, { headers: { authorization: `Bearer ${natter.token}`, "last-event-id": all.at(-2).cursor } });
    expect((await events(byHeader)).map(({ type }) => type)).toEqual(["finish"]);
    expect((await natter.api("/api/chat/c/stream?cursor=nonsense")).status).toBe(400);
  });

  test("the SDK resumes a running reply from its start", async ({ natter, provider }) => {
    const first = new Chat(natter, "resume");
    await first.resumeStream();
    expect([first.status, first.messages]).toEqual(["ready", []]);
    const call = await provider.next(() => void first.sendMessage({ text: "count" }));
    call.say("one ", "two ");
    await expect.poll(() => first.texts).toEqual(["count", "one two "]);
    await first.stop();

    call.say("three ");
    const second = new Chat(natter, "resume", [first.messages[0]]);
    const resumed = second.resumeStream();
    await expect.poll(() => second.texts).toEqual(["count", "one two three "]);
    expect(call.closed).toBe(false);
    call.say("four").finish();
    await resumed;
    expect([second.status, second.texts]).toEqual(["ready", ["count", "one two three four"]]);
    expect(second.lastMessage.id).toBe(first.lastMessage.id);
    expect((await natter.api("/api/chat/resume/stream")).status).toBe(204);
  });

  test("the SDK regenerates and edits, and the old versions stay", async ({ natter, provider }) => {
    provider.script = (call) => call.say(`${call.prompt} #${provider.calls.length}`).finish();
    const chat = new Chat(natter, "tree");
    const same = async (texts) => expect([chat.texts, (await natter.chat("tree")).messages.map(textOf)]).toEqual([texts, texts]);
    await chat.sendMessage({ text: "a" });
    await chat.sendMessage({ text: "b" });
    await chat.regenerate();
    await same(["a", "a #1", "b", "b #3"]);
    await chat.sendMessage({ text: "B", messageId: chat.messages[2].id });
    await chat.regenerate();
    await same(["a", "a #1", "B", "B #5"]);
    await chat.regenerate({ messageId: chat.messages[1].id });
    await same(["a", "a #6"]);
    expect(natter.sql("SELECT count(*) FROM messages")).toBe("9");
  });

  test("a repeated message id gets the same reply, while it runs and afterwards", async ({ natter, provider }) => {
    const message = userMessage("once");
    const [call, ...responses] = await Promise.all([provider.next(), ...[1, 2, 3].map(() => natter.post("twice", message))]);
    call.say("the reply").finish();
    const streams = await Promise.all([...responses, await natter.post("twice", message)].map(chunksOf));
    expect(streams.map(streamedText)).toEqual(Array(4).fill("the reply"));
    expect(new Set(streams.map((chunks) => chunks[0].messageId)).size).toBe(1);
    expect(provider.calls).toHaveLength(1);
  });

  test("an unknown chat is made from its history, and a known one takes only the last message", async ({ natter, provider }) => {
    const tool = { type: "dynamic-tool", toolName: "add", toolCallId: "t", state: "output-available", input: { a: 1 }, output: 2 };
    const history = [
      { ...userMessage("Be brief."), role: "system" },
      userMessage("old"),
      { id: "a", role: "assistant", parts: [tool, { type: "data-note", data: [1] }, { type: "text", text: "older" }] },
      { id: "b", role: "user", parts: [filePart("f", pixel, "image/png"), filePart("f", "a;b", "text/csv"), { type: "text", text: "new" }] },
    ];
    await natter.ask("brought", history);
    const stored = ["image/png", "text/csv"].map((mediaType) => ({ type: "file", mediaType, filename: "f", url: expect.stringMatching(/^\/api\/files\//) }));
    expect((await natter.chat("brought")).messages.slice(0, 4)).toMatchObject(history.with(3, { ...history[3], parts: [...stored, history[3].parts[2]] }));
    expect(provider.calls[0].body.messages.map((message) => message.content)).toEqual(["Be brief.", "old", "", "2", "older", [
      { type: "image_url", image_url: { url: expect.stringMatching(/^data:image\/png;base64,iVBOR/) } },
      { type: "text", text: "Attached, f:\n\na;b" },
      { type: "text", text: "new" },
    ]]);
    await natter.ask("brought", [userMessage("forged"), userMessage("next")]);
    expect(JSON.stringify(provider.calls[1].body)).not.toContain("forged");
    expect(provider.calls[1].body.messages).toHaveLength(8);
  });

  test("stop ends the reply for its readers, and the SDK can continue it", async ({ natter, provider }) => {
    const chat = new Chat(natter, "stop");
    const [call, sent] = [provider.next(), chat.sendMessage({ text: "count" })];
    (await call).say("one ");
    await expect.poll(() => chat.texts[1]).toBe("one ");
    expect(await (await natter.api("/api/chat/stop/stop", {})).json()).toEqual({ stopped: true });
    expect((await natter.chat("stop")).messages[1].metadata.status).toBe("stopped");
    await sent;
    expect(chat.lastMessage.metadata.status).toBe("stopped");
    expect(await (await natter.api("/api/chat/stop/stop", {})).json()).toEqual({ stopped: false });

    provider.script = (next) => next.say("two").finish();
    await chat.sendMessage();
    expect(chat.texts).toEqual(["count", "one two"]);
    expect((await natter.chat("stop")).messages.map(textOf)).toEqual(chat.texts);
  });

  test("chats are listed newest first, in pages, and found by title or text", async ({ natter }) => {
    const ids = Array.from({ length: 53 }, (_, i) => `chat-${String(i).padStart(2, "0")}`);
    for (const id of ids) await natter.ask(id, id === "chat-01" ? "100% KÄSE_" : "hello");
    const list = async (params) => (await natter.api(`/api/chats?${new URLSearchParams(params)}`)).json();
    const first = await list({ q: "", cursor: "" });
    const second = await list({ cursor: first.next });
    expect([...first.chats, ...second.chats].map((chat) => chat.id)).toEqual(ids.toReversed());
    expect(second.next).toBeNull();
    for (const q of ["käse", "%", "_"]) expect((await list({ q })).chats).toEqual([{ id: "chat-01", title: "A fine title" }]);
    for (const q of ["type", "\0"]) expect((await list({ q })).chats).toEqual([]);
    const found = [];
    for (let cursor = ""; cursor !== null; ) {
      const page = await list({ q: "FINE", cursor });
      found.push(...page.chats);
      cursor = page.next;
    }
    expect(found.length).toBeGreaterThanOrEqual(50);
  });
});
