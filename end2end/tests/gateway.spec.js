// OpenAI's protocol at /v1, through the unmodified npm package `openai`.
import OpenAI from "openai";
import { zodResponseFormat } from "openai/helpers/zod";
import { z } from "zod";
import { admin, expect, test } from "../support/fixtures.js";
import { Collection, embedByTopic, vectorOf } from "../support/knowledge.js";
import { calling } from "../support/mcp.js";
import { filePart, pixel } from "../support/office.js";
import { PROTOCOLS, play, speaking } from "../support/protocols.js";

const clientOf = (natter, apiKey = natter.token) => new OpenAI({ baseURL: `${natter.url}/v1`, apiKey, maxRetries: 0 });
const user = (content) => [{ role: "user", content }];
const ask = (natter, more, token) => clientOf(natter, token).chat.completions.create({ model: "mock", messages: user("hi"), ...more });
const textOf = async (completion) => (await completion).choices[0].message.content;

/** Where each protocol has the schema of an answer, and how it says that a tool must be called. */
const WISHES = {
  "openai-chat": (body) => [body.response_format?.json_schema.schema, body.tool_choice === "required"],
  "openai-responses": (body) => [body.text?.format.schema, body.tool_choice === "required"],
  anthropic: (body) => [body.output_config?.format.schema, body.tool_choice?.type === "any"],
  gemini: (body) => [body.generationConfig?.responseJsonSchema, body.toolConfig?.functionCallingConfig.mode === "ANY"],
};

for (const [name, protocol] of Object.entries(PROTOCOLS)) {
  test(`text, tools, pictures and structured output go over ${name}`, async ({ natter, provider }) => {
    await natter.restart(speaking(provider, protocol));
    const [{ completions }, { model }] = [clientOf(natter).chat, protocol];
    provider.script = (call) => play(call, protocol.says('{"colour":"red"}'));
    const content = [{ type: "text", text: "Which colour?" }, { type: "image_url", image_url: { url: filePart("", pixel, "image/png").url } }];
    const response_format = zodResponseFormat(z.object({ colour: z.string() }), "answer");
    const answer = await completions.parse({ model, messages: [{ role: "system", content: "Be brief." }, ...user(content)], response_format });
    expect([answer.model, answer.choices[0].message.parsed, answer.choices[0].finish_reason]).toEqual([model, { colour: "red" }, "stop"]);
    expect(WISHES[name](provider.calls[0].body)[0].required).toEqual(["colour"]);
    expect(JSON.stringify(provider.calls[0].body)).toEqual(expect.stringMatching(/^(?=.*Be brief\.)(?=.*iVBORw0KGgo)/));

    provider.script = (call) => play(call, protocol.last(call.body) ? protocol.says("It rains.") : protocol.calls("weather"));
    const weather = { name: "weather", description: "Now.", parameters: { type: "object", properties: {} } };
    for (const stream of [false, true]) {
      const runner = completions.runTools({ model, stream, messages: user("Weather?"), tools: [{ type: "function", function: { ...weather, function: () => "drizzle" } }] });
      expect(await runner.finalContent()).toBe("It rains.");
      const { body } = provider.calls.at(-1);
      const [calls, results] = protocol.pairs(body);
      expect([calls.length, results, JSON.stringify(body)]).toEqual([1, calls, expect.stringContaining("drizzle")]);
    }
    const forced = await completions.create({ model, messages: user("Weather?"), tools: [{ type: "function", function: weather }], tool_choice: "required" });
    expect([forced.choices[0].finish_reason, WISHES[name](provider.calls.at(-1).body)[1]]).toEqual(["tool_calls", true]);
  });
}

test("a stream comes as it is written, with its usage, and only the ledger keeps anything", { tag: "@both" }, async ({ natter, provider }) => {
  const [next, chunks] = [provider.next(), []];
  const reading = ask(natter, { stream: true, stream_options: { include_usage: true }, temperature: 0.5, max_tokens: 50 }).then(async (stream) => {
    for await (const chunk of stream) chunks.push(chunk);
  });
  const call = (await next).say({ reasoning: "Hm." }, "One ");
  const said = (field) => chunks.map((chunk) => chunk.choices[0]?.delta[field] ?? "").join("");
  await expect.poll(() => said("content")).toBe("One ");
  call.say("two").finish("length");
  await reading;
  expect(call.body).toMatchObject({ temperature: 0.5, max_tokens: 50, messages: user("hi") });
  expect([said("role"), said("reasoning_content"), said("content"), chunks.at(-2).choices[0].finish_reason]).toEqual(["assistant", "Hm.", "One two", "length"]);
  expect(chunks.at(-1).usage).toMatchObject({ prompt_tokens: 11, completion_tokens: 7, total_tokens: 18 });
  await expect.poll(async () => (await natter.rest("GET", "/api/usage"))[1].days).toMatchObject([{ model: "openai/mock", inputTokens: 11, outputTokens: 7, replies: 1 }]);
  expect(natter.sql("SELECT count(*) FROM messages")).toBe("0");
});

test("hanging up ends the provider's call, and so does a stop sequence", async ({ natter, provider }) => {
  provider.script = (call) => call.count();
  for await (const chunk of await ask(natter, { stream: true })) if (chunk.choices[0].delta.content.includes("w3")) break;
  expect(await textOf(ask(natter, { stop: ["2 w3"] }))).toBe("w0 w1 w");
  await expect.poll(() => provider.calls.map((call) => call.closed)).toEqual([true, true]);
});

test("parallel calls keep their ids and arguments", async ({ natter, provider }) => {
  provider.script = (call) => calling(call, ["add", { a: 1 }], ["add", { a: 2 }]);
  const stream = clientOf(natter).chat.completions.stream({ model: "mock", messages: user("Add"), tools: [{ type: "function", function: { name: "add" } }] });
  expect((await stream.finalMessage()).tool_calls).toMatchObject([1, 2].map((a) => ({ id: `call_${a - 1}`, function: { name: "add", arguments: `{"a":${a}}` } })));
});

test("a model is named by its id or an alias, and an assistant is one too", async ({ natter, provider }) => {
  const cookie = await natter.cookie(admin);
  await natter.call("save_model", { model: "mock-large", settings: { aliases: ["smart"] } }, cookie);
  await natter.call("save_instructions", { text: "Call me Admin." }, cookie);
  const hours = await (await Collection.create(natter, cookie, "Shop", { "hours.txt": "We open at nine." })).indexed();
  const assistant = { name: "Shop", model: "openai/mock-large", settings: { instructions: "You sell tea.", collections: [hours.id] } };
  const [, { id }] = await natter.rest("POST", "/api/assistants", { key: "a", assistant });
  const { models } = clientOf(natter);
  expect((await models.list()).data.map((model) => model.id)).toEqual(expect.arrayContaining(["openai/mock", "openai/mock-large", "smart", `assistant/${id}`]));
  expect((await models.retrieve("openai/mock")).id).toBe("openai/mock");
  for (const model of ["smart", `assistant/${id}`, "assistant/shop"]) expect((await ask(natter, { model, messages: user("When do you open?") })).model).toBe("openai/mock-large");
  const [plain, ...assisted] = provider.calls.map(({ body }) => body.messages);
  expect(plain).toEqual(user("When do you open?"));
  for (const messages of assisted) expect(JSON.stringify(messages)).toMatch(/You sell tea.*We open at nine/);
});

test("embeddings come in order, as Base64 or as numbers", async ({ natter, provider }) => {
  const calls = embedByTopic(provider);
  const input = Array.from({ length: 150 }, (_, at) => ["brie", "train", "kitten"][at % 3]);
  for (const more of [{}, { encoding_format: "float", dimensions: 4 }]) {
    const { data } = await clientOf(natter).embeddings.create({ model: "mock", input, ...more });
    expect(data.map(({ embedding }) => embedding.map((number) => Math.round(number * 10) / 10))).toEqual(input.map(vectorOf));
  }
  expect(calls.at(-1).body.dimensions).toBe(4);
  await expect(clientOf(natter).embeddings.create({ model: "mock", input: [] })).rejects.toBeInstanceOf(OpenAI.BadRequestError);
});

test("a failing model is tried again, and then the fallback answers", async ({ natter, provider }) => {
  await natter.restart({ NATTER_FALLBACK_MODEL: "mock-large" });
  provider.script = (call) => (call.body.model === "mock" ? call.answer(503, {}) : call.say("Here.").finish());
  expect(await ask(natter)).toMatchObject({ model: "openai/mock-large", choices: [{ message: { content: "Here." } }] });
});

test("each error has the class that the package gives OpenAI's own", async ({ natter, provider }) => {
  await expect(ask(natter, {}, "wrong")).rejects.toBeInstanceOf(OpenAI.AuthenticationError);
  for (const model of ["nowhere/none", "assistant/none"]) await expect(ask(natter, { model })).rejects.toBeInstanceOf(OpenAI.NotFoundError);
  const malformed = [{ messages: [] }, { messages: "hi" }, { n: 2 }, { temperature: 3 }, { tool_choice: "required" }, { messages: [...user("hi"), { role: "tool", tool_call_id: "x", content: "" }] }];
  for (const more of malformed) await expect(ask(natter, more)).rejects.toBeInstanceOf(OpenAI.BadRequestError);
  // The test's own provider, which is not a public address.
  await expect(ask(natter, { messages: user([{ type: "image_url", image_url: { url: provider.url } }]) })).rejects.toThrow("cannot be fetched");
  expect(provider.calls).toEqual([]);

  provider.script = (call) => call.answer(400, { error: { code: "context_length_exceeded", message: "This model's maximum context length is 8 tokens." } });
  for (const stream of [false, true]) await expect(ask(natter, { stream })).rejects.toMatchObject({ status: 400, code: "context_length_exceeded" });
  provider.script = (call) => call.say("Half").event({ error: { message: "Overloaded", code: 503 } }).response.end();
  const said = [];
  await expect(async () => {
    for await (const chunk of await ask(natter, { stream: true })) said.push(chunk.choices[0].delta.content);
  }).rejects.toBeInstanceOf(OpenAI.APIError);
  expect(said).toEqual(["Half"]);
});

test("a tier's models, limits and budget hold, and so does moderation", { tag: "@both" }, async ({ natter, provider, team: { cookie, bob } }) => {
  await natter.act("/admin/tiers/one?id=default", { act: "save", name: "Default", only_models: "on", models: "openai/mock", at_a_time: "1", tokens_day: "3000" }, cookie);
  await natter.act("/admin/moderation", { act: "save", terms: "blue heron" }, cookie);
  await expect(ask(natter, { model: "mock-large" }, bob.token)).rejects.toBeInstanceOf(OpenAI.PermissionDeniedError);
  await expect(ask(natter, { messages: user("A blue heron") }, bob.token)).rejects.toMatchObject({ status: 400, code: "content_filter" });
  const [next, first] = [provider.next(), ask(natter, {}, bob.token).then(textOf)];
  const call = await next;
  await expect(ask(natter, {}, bob.token)).rejects.toMatchObject({ status: 429, code: "rate_limit_exceeded" });
  call.say("Dear.").finish("stop", { prompt_tokens: 2000, completion_tokens: 1000 });
  expect(await first).toBe("Dear.");
  await expect(ask(natter, {}, bob.token)).rejects.toMatchObject({ status: 429, code: "insufficient_quota" });
  expect((await natter.rest("GET", "/api/usage", undefined, bob.token))[1].budgets).toMatchObject([{ period: "day", unit: "tokens", limit: 3000, left: 0 }]);
});

test("a real model answers through it, held to a schema", async ({ natter, llama }) => {
  await natter.restart({ OPENAI_BASE_URL: await llama(1024), NATTER_DEFAULT_MODEL: "smollm2" });
  const response_format = zodResponseFormat(z.object({ colour: z.enum(["blue", "red"]) }), "answer");
  const { choices, usage } = await clientOf(natter).chat.completions.parse({ model: "smollm2", messages: user("What colour is the sky?"), temperature: 0, max_tokens: 200, response_format });
  expect([choices[0].message.parsed.colour, usage.completion_tokens > 0]).toEqual([expect.stringMatching(/blue|red/), true]);
});
