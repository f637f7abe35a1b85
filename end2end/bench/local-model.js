// Tokens a second of the model inside Natter, beside llama.cpp's own server. Run by scripts/bench.
import { Natter, userMessage } from "../support/natter.js";
import { startTinyModel, tinyModelFile } from "../support/tiny-model.js";

const ROUNDS = 9;
const WINDOW = 4096;
const SETTINGS = { temperature: 0, max_output_tokens: 300 };
const PROMPT = "Write a very long story about a dragon, in ten chapters.";

/**
 * Times a stream as its reader sees it, from the first piece of text to the end.
 * @param {Response} response
 * @param {RegExp} tokens finds the count of output tokens
 * @returns {Promise<number>}
 */
async function speed(response, tokens) {
  let [text, first] = ["", 0];
  for await (const piece of response.body?.pipeThrough(new TextDecoderStream()) ?? []) {
    text += piece;
    first ||= /"(content|delta)":"[^"]/.test(text) ? performance.now() : 0;
  }
  const count = Number(text.match(tokens)?.[1]);
  if (!(count > 100)) throw new Error(`The reply is too short to time: ${text.slice(-300)}`);
  return ((count - 1) * 1000) / (performance.now() - first);
}

/** @param {number[]} values */
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

const server = await startTinyModel(WINDOW);
const natter = await Natter.create({ NATTER_LOCAL_MODEL: tinyModelFile(), NATTER_LOCAL_THREADS: "1" });
try {
  const token = natter.addUser("bench@example.com", "--admin");
  const cookie = await (await natter.start()).cookie("bench@example.com");
  const { lineup } = await (await natter.fn("list_models", new URLSearchParams(), cookie)).json();
  await natter.fn("save_model", { model: lineup.default, settings: { context: WINDOW } }, cookie);
  await natter.errand({ send: { chat: "c", id: "p", reply: "r", text: PROMPT, settings: SETTINGS } }, cookie);
  // With a title of its own, the chat asks the model for none.
  await natter.errand({ rename: { chat: "c", title: "Dragon" } }, cookie);
  await (await natter.api("/api/chat/c/stream", undefined, token)).text();

  const again = { id: "c", messages: [userMessage(PROMPT, "p")], trigger: "regenerate-message" };
  const body = JSON.stringify({
    messages: [{ role: "user", content: PROMPT }], stream: true, stream_options: { include_usage: true },
    temperature: SETTINGS.temperature, max_tokens: SETTINGS.max_output_tokens,
  });
  /** @type {[number[], number[]]} */
  const [ours, theirs] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    theirs.push(await speed(await fetch(`${server.url}/chat/completions`, { method: "POST", body }), /"completion_tokens":(\d+)/));
    ours.push(await speed(await natter.api("/api/chat", again, token), /"outputTokens":(\d+)/));
  }
  for (const [name, speeds] of Object.entries({ "llama.cpp": theirs, Natter: ours })) {
    console.log(`${name}: ${median(speeds).toFixed(1)} tokens/s (${speeds.map(Math.round).join(" ")})`);
  }
  console.log(`Natter has ${((100 * median(ours)) / median(theirs)).toFixed(1)}% of llama.cpp's speed`);
} finally {
  server.stop();
  await natter.remove();
}
