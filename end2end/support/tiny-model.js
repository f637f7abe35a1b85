// The real, tiny model of `scripts/tiny-model`.
import { execFileSync, spawn } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { freePort } from "./natter.js";

const script = fileURLToPath(new URL("../../scripts/tiny-model", import.meta.url));

export const tinyModelFile = () => execFileSync(script, ["--path"], { encoding: "utf8" }).trim();

/** In llama.cpp's own server, with one thread. */
export async function startTinyModel(contextTokens) {
  const port = await freePort();
  const server = spawn(script, [port, contextTokens], { stdio: "ignore" });
  while (!(await fetch(`http://127.0.0.1:${port}/health`).then((response) => response.ok, () => false))) {
    if (server.exitCode !== null) throw new Error("scripts/tiny-model did not start");
    await sleep(100);
  }
  return { url: `http://127.0.0.1:${port}/v1`, stop: () => server.kill("SIGKILL") };
}
