// Models that need no key, against a stand-in for the hub and one for Ollama.
import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, readFileSync, readdirSync, statSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { admin, expect, serverDown, test as base } from "../support/fixtures.js";
import { tinyModelFile } from "../support/tiny-model.js";

/** Answers as huggingface.co does: a redirect that carries the size and the hash, then the file. */
class Hub {
  file = readFileSync(tinyModelFile());
  hash = createHash("sha256").update(this.file).digest("hex");
  /** Sends no more than this, and then holds the connection open. */
  upTo = Infinity;
  takesRanges = true;
  starts = [];
  server = createServer((request, response) => {
    if (request.url.includes("/resolve/main/")) {
      return response.writeHead(302, { location: "/stored", "x-linked-size": this.file.length, "x-linked-etag": `"${this.hash}"` }).end();
    }
    const from = this.takesRanges ? Number(request.headers.range.match(/\d+/)) : 0;
    this.starts.push(from);
    response.writeHead(this.takesRanges ? 206 : 200, { "content-length": this.file.length - from });
    response[this.upTo < this.file.length ? "write" : "end"](this.file.subarray(from, this.upTo));
  });
}

const test = base.extend({
  hub: async ({ fresh }, use) => {
    const hub = new Hub();
    await once(hub.server.listen(0, "127.0.0.1"), "listening");
    fresh.env.HF_ENDPOINT = `http://127.0.0.1:${hub.server.address().port}`;
    await use(hub);
    hub.server.close().closeAllConnections();
  },
});

async function openConnect(natter, browsers) {
  natter.token = natter.addUser(admin, "--admin");
  await natter.start();
  const tab = await browsers.signedIn("/connect");
  await tab.button("Run it yourself").click();
  return [tab, tab.page.getByRole("listitem").filter({ hasText: "Gemma 3 1B" })];
}

test("a download shows its progress, resumes after a pause, a break and a restart, and then chats", async ({ fresh, browsers, hub }) => {
  test.slow();
  browsers.expectError(serverDown);
  const [tab, row] = await openConnect(fresh, browsers);
  const arrived = (bytes) => expect(row.getByRole("progressbar")).toHaveAttribute("value", String(bytes));
  await expect(row).toContainText("806 MB from huggingface.co");
  expect(hub.starts).toEqual([]);
  hub.upTo = 10e6;
  await tab.button("Download", row).click();
  await arrived(10e6);
  await expect(row).toContainText("10 MB of 98 MB");
  await tab.button("Pause").click();

  hub.upTo = 20e6;
  await tab.button("Resume").click();
  await arrived(20e6);
  hub.server.closeAllConnections();
  await expect(row.getByRole("alert")).toContainText("broke off");

  hub.upTo = 30e6;
  await tab.button("Resume").click();
  await arrived(30e6);
  await fresh.kill();
  await fresh.start();
  await tab.reload();
  await tab.button("Run it yourself").click();
  hub.upTo = Infinity;
  await tab.button("Resume").click();
  await expect(row).toContainText("downloaded and checked", { timeout: 120_000 });
  expect(hub.starts).toEqual([0, 10e6, 20e6, 30e6]);

  await tab.button("Use").click();
  await tab.button("Start chatting").click();
  await expect(tab.button("Model: gemma-3-1b-it-Q4_K_M")).toBeVisible();
  await tab.hydrated();
  await tab.send("What is the capital of France?");
  await expect(tab.replyText).toContainText(/\w/, { timeout: 120_000 });
});

test("a file that fails the hash is deleted, and a server without ranges starts afresh", async ({ fresh, browsers, hub }) => {
  hub.file = Buffer.alloc(2e6, "x");
  const [tab, row] = await openConnect(fresh, browsers);
  await tab.button("Download", row).click();
  await expect(row.getByRole("alert")).toContainText("does not match the hub's hash");
  const folder = join(fresh.dir, "models");
  expect(readdirSync(folder)).toEqual([]);

  Object.assign(hub, { hash: createHash("sha256").update(hub.file).digest("hex"), upTo: 1e6, takesRanges: false });
  await tab.button("Download", row).click();
  await expect(row).toContainText("1 MB of 2 MB");
  await tab.button("Pause").click();
  hub.upTo = Infinity;
  await tab.button("Resume").click();
  await expect(row).toContainText("downloaded and checked");
  const file = join(folder, "gemma-3-1b-it-Q4_K_M.gguf");
  expect([statSync(file).size, existsSync(`${file}.part`)]).toEqual([2e6, false]);
});

test("a file on disk is opened, or the reason is given", async ({ fresh, browsers }) => {
  browsers.expectError(/status of 400/);
  const [tab] = await openConnect(fresh, browsers);
  const open = async (path) => {
    await tab.page.getByLabel("GGUF file").fill(path);
    await tab.button("Open").click();
  };
  await open(join(fresh.dir, "natter.db"));
  await expect(tab.page.getByRole("alert")).toContainText("not a GGUF file");
  await open(tinyModelFile());
  await tab.button("Start chatting").click();
  await expect(tab.button("Model: SmolLM2-135M-Instruct.Q4_1")).toBeVisible();
});

test("Ollama is looked for at OLLAMA_HOST, and only at the press of the button", async ({ fresh, browsers, provider }) => {
  browsers.expectError(/status of 502/);
  fresh.env.OLLAMA_HOST = `127.0.0.1:${provider.port}`;
  provider.stop();
  const [tab] = await openConnect(fresh, browsers);
  expect(fresh.output).not.toContain("provider");
  await tab.button("Look for Ollama").click();
  await expect(tab.page.getByRole("alert")).toContainText(`Ollama does not answer at http://${fresh.env.OLLAMA_HOST}`);
  await provider.start(provider.port);
  await tab.button("Look for Ollama").click();
  await tab.button("Start chatting").click();
  await expect(tab.button("Model: mock")).toBeVisible();
  await tab.hydrated();
  await tab.ask("hello");
  expect((await fresh.chat(tab.chatId)).messages[1].metadata.model).toBe("ollama/mock");
});
