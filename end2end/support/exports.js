// Other apps' exports, written from descriptions of their formats.
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { inFolder } from "./office.js";

export const IN_2023 = Date.parse("2023-03-14T09:00:00Z") / 1000;

export const asFile = (content) => (typeof content === "string" || Buffer.isBuffer(content) ? content : JSON.stringify(content));

/** A ZIP of files by their paths, each as text, bytes or JSON. */
export const packed = (files) =>
  inFolder((folder) => {
    for (const [path, content] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, "in", path)), { recursive: true });
      writeFileSync(join(folder, "in", path), asFile(content));
    }
    execFileSync("python3", ["-m", "zipfile", "-c", "../out.zip", ...readdirSync(join(folder, "in"))], { cwd: join(folder, "in") });
    return readFileSync(join(folder, "out.zip"));
  });

export const unpacked = (zip) =>
  inFolder((folder) => {
    execFileSync("python3", ["-m", "zipfile", "-e", zip, folder]);
    const paths = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
    return Object.fromEntries(paths.map((path) => [relative(folder, path), readFileSync(path)]));
  });

/** A node of ChatGPT's tree. Its content is a text, or the whole object. */
export const node = (id, parent, role, content, more = {}) => ({
  id,
  parent,
  message: { id, author: { role }, content: typeof content === "string" ? { content_type: "text", parts: [content] } : content, metadata: {}, ...more },
});

/** Its keys are in the order of the nodes, and the empty root comes last. */
export const conversation = (id, nodes, more = {}) => ({
  id,
  title: `Chat ${id}`,
  create_time: IN_2023,
  update_time: IN_2023 + 600,
  current_node: nodes.at(-1)?.id,
  mapping: Object.fromEntries([...nodes, { id: "root", parent: null, message: null }].map((one) => [one.id, one])),
  ...more,
});

/** One branch of these texts, the user's and the model's in turn. */
export const exchange = (id, texts = ["Question", "Answer"]) =>
  conversation(id, texts.map((text, at) => node(`m${at}`, at ? `m${at - 1}` : "root", at % 2 ? "assistant" : "user", text)));
