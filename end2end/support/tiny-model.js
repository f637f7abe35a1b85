// The real, tiny models of `scripts/tiny-model`, `tiny-embeddings` and `tiny-speech`, and the S3 of `scripts/tiny-s3`.
import { execFileSync, spawn } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { freePort } from "./natter.js";

const script = (name) => fileURLToPath(new URL(`../../scripts/${name}`, import.meta.url));

export const tinyModelFile = () => execFileSync(script("tiny-model"), ["--path"], { encoding: "utf8" }).trim();

/** Waits until `path` answers. */
async function start(name, path, ...args) {
  const port = await freePort();
  const [server, root] = [spawn(script(name), [port, ...args], { stdio: "ignore" }), `http://127.0.0.1:${port}`];
  while (!(await fetch(root + path).then((response) => response.ok, () => false))) {
    if (server.exitCode !== null) throw new Error(`scripts/${name} did not start`);
    await sleep(100);
  }
  return { root, url: `${root}/v1`, stop: () => server.kill("SIGKILL") };
}

/** In llama.cpp's own server, with one thread. */
export const startTinyModel = (contextTokens) => start("tiny-model", "/health", contextTokens);
export const startEmbeddings = () => start("tiny-embeddings", "/v1/models");
export const startSpeech = () => start("tiny-speech", "/v1/models");
/** A WAV file of a real voice. */
export const recordingOf = (text) => execFileSync(script("tiny-speech"), ["--say", text], { maxBuffer: 1e8 });
export const startS3 = () => start("tiny-s3", "/");
