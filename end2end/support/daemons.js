// Real servers for a test to start, stop and restart: PostgreSQL, Redis and nginx.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, chownSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { freePort } from "./natter.js";

async function isListening(port) {
  const socket = connect(port, "127.0.0.1");
  return once(socket, "connect").then(() => true, () => false).finally(() => socket.destroy());
}

class Daemon {
  dir = mkdtempSync(join(tmpdir(), "natter-daemon-"));
  output = "";
  #process;

  async start() {
    const [command, ...args] = this.command;
    const child = (this.#process = spawn(command, args, { cwd: this.dir, env: { PATH: `${process.env.PATH}:/usr/sbin` }, ...this.user }));
    this.exited = once(child, "exit");
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (this.output += text));
    while (!(await this.isReady())) {
      if (child.exitCode !== null) throw new Error(`${command} did not start: ${this.output}`);
      await sleep(50);
    }
    return this;
  }

  isReady() {
    return isListening(this.port);
  }

  async stop() {
    this.#process.kill(this.signal);
    await this.exited;
  }

  async remove() {
    await this.stop();
    rmSync(this.dir, { recursive: true });
  }
}

export async function startRedis() {
  const redis = Object.assign(new Daemon(), { port: await freePort(), signal: "SIGKILL", password: "the-password-of-redis" });
  redis.url = `redis://:${redis.password}@127.0.0.1:${redis.port}`;
  redis.command = ["redis-server", "--bind", "127.0.0.1", "--port", redis.port, "--save", "", "--requirepass", redis.password];
  redis.cli = (...args) => execFileSync("redis-cli", ["-p", redis.port, "--no-auth-warning", "-a", redis.password, ...args], { encoding: "utf8" }).trim();
  return redis.start();
}

export async function startPostgres() {
  // Its fast shutdown, which cuts every connection.
  const postgres = Object.assign(new Daemon(), { port: await freePort(), signal: "SIGINT" });
  // It refuses to run as root.
  if (process.getuid() === 0) {
    const [uid, gid] = ["-u", "-g"].map((flag) => Number(execFileSync("id", [flag, "postgres"])));
    postgres.user = { uid, gid };
    chownSync(postgres.dir, uid, gid);
  }
  execFileSync("initdb", ["-D", "data", "-U", "natter", "-A", "trust", "-E", "UTF8", "--no-locale", "-N"], { cwd: postgres.dir, ...postgres.user });
  postgres.url = `postgres://natter@127.0.0.1:${postgres.port}/postgres`;
  postgres.command = ["postgres", "-D", "data", "-h", "127.0.0.1", "-p", postgres.port, "-k", "", "-F"];
  postgres.isReady = async () => (await once(spawn("pg_isready", ["-q", "-d", postgres.url]), "exit"))[0] === 0;
  return postgres.start();
}

/** `config` gives the inside of the `http` block, for the address to listen on. */
export async function startNginx(config, port) {
  const nginx = Object.assign(new Daemon(), { port: port ?? (await freePort()), signal: "SIGTERM" });
  // Its workers give up root.
  chmodSync(nginx.dir, 0o755);
  const folders = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${name};`).join(" ");
  const http = `${folders} log_format brief "$request_uri $upstream_addr"; access_log access.log brief; ${config(`127.0.0.1:${nginx.port}`)}`;
  writeFileSync(join(nginx.dir, "nginx.conf"), `daemon off; pid pid; events { worker_connections 1000; } http { ${http} }`);
  nginx.url = `http://127.0.0.1:${nginx.port}`;
  nginx.command = ["nginx", "-p", nginx.dir, "-c", "nginx.conf", "-e", "stderr"];
  /** The path of each request that has ended, and the nodes that it went to. */
  nginx.requests = () => readFileSync(join(nginx.dir, "access.log"), "utf8").trim().split("\n").map((line) => line.split(/,? /));
  return nginx.start();
}

/** The example in `deploy/`, without TLS and with these two ports. */
export const exampleConfig = (ports) => (address) =>
  readFileSync(new URL("../../deploy/nginx.conf", import.meta.url), "utf8")
    .replace(/listen .*/, `listen ${address};`)
    .replaceAll(/^\s*ssl_.*/gm, "")
    .replaceAll(/:300([01]) /g, (_, at) => `:${ports[at]} `);
