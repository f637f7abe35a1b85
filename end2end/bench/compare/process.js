// @ts-check
// Runs a server under test, and reads what it uses.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { until } from "./timing.js";

/** A folder that goes when this process ends. */
export function scratch() {
  const dir = mkdtempSync(join(tmpdir(), "natter-compare-"));
  process.on("exit", () => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

export class Server {
  pid = 0;
  startMs = 0;
  /** @type {import("node:child_process").ChildProcess | undefined} */
  #child;
  /** @type {Promise<unknown> | undefined} */
  #exited;

  /** @param {{ command: string, args: string[], env: NodeJS.ProcessEnv, cwd?: string, health: string, patience: number }} options */
  constructor(options) {
    this.options = options;
    process.prependListener("exit", () => this.#child?.kill("SIGKILL"));
  }

  async start() {
    const { command, args, env, cwd, health, patience } = this.options;
    const began = performance.now();
    this.#child = spawn(command, args, { env, cwd, stdio: "ignore" });
    this.#exited = once(this.#child, "exit");
    await until(health, async () => (await fetch(health)).ok, patience, 10);
    this.startMs = performance.now() - began;
    this.pid = Number(this.#child.pid);
    return this;
  }

  /** @param {NodeJS.Signals} signal */
  async kill(signal = "SIGKILL") {
    this.#child?.kill(signal);
    await this.#exited;
  }

  /** The time of every thread that it now has. */
  cpuMs() {
    const tasks = `/proc/${this.pid}/task`;
    return readdirSync(tasks).reduce((sum, task) => sum + Number(readFileSync(`${tasks}/${task}/schedstat`, "utf8").split(" ")[0]) / 1e6, 0);
  }
}
