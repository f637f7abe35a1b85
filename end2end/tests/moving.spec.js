// Moving in and out: other apps' exports, and Natter's own.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { IN_2023, asFile, conversation, exchange, node, packed, unpacked } from "../support/exports.js";
import { admin, expect, serverDown, test } from "../support/fixtures.js";
import { Collection } from "../support/knowledge.js";
import { callOnce } from "../support/mcp.js";
import { halves, made } from "../support/media.js";
import { Natter, textOf, userMessage } from "../support/natter.js";
import { filePart, pixel } from "../support/office.js";

/** Imports on the command line. Gives the report's lines, and the error if there is one. */
async function bring(natter, content, name = "export.json", email = admin) {
  const path = join(natter.dir, name);
  writeFileSync(path, asFile(content));
  const { status, stdout, stderr } = await natter.run(["import", email, path]);
  return [...stdout.split("\n"), status ? stderr.trim() : ""].filter(Boolean);
}

const treeOf = async (natter, id) => (await natter.rest("GET", `/api/chat/${id}/messages`))[1].messages;
const textsOf = async (natter, id) => (await natter.chat(id)).messages.map(textOf);
const download = async (natter, part) => Buffer.from(await (await natter.api(new URL(part.url, natter.url).pathname)).arrayBuffer());
const counts = (tab) => tab.page.locator("dl").first().locator("dt, dd");

async function upload(tab, name, content) {
  await tab.page.getByLabel("ZIP or JSON file").setInputFiles({ name, mimeType: "application/octet-stream", buffer: Buffer.from(asFile(content)) });
  await tab.button("Import").click();
}

test("every shard of a ChatGPT export is read, and the page's report is true", { tag: "@both" }, async ({ natter, tab, browsers }) => {
  const bare = exchange("bare");
  delete bare.mapping.m1.message.metadata;
  const zip = packed({
    "conversations-000.json": [exchange("first"), bare],
    "conversations-001.json": [{ id: "broken", title: "Broken <b>", mapping: "none" }, exchange("last")],
    "export_manifest.json": { logical_files: { "conversations.json": { files: [0, 1, 2].map((shard) => `conversations-00${shard}.json`) } } },
    "user.json": { email: "someone@example.com" },
  });
  const other = await browsers.signedIn();
  await tab.open("/settings");
  await tab.page.getByRole("link", { name: "Import and export" }).click();
  await upload(tab, "chatgpt.zip", zip);
  await expect(tab.page.getByText("The import is finished.")).toBeVisible();
  await expect(counts(tab)).toHaveText(["From", "ChatGPT", "Imported", "3", "Skipped", "1"]);
  await expect(tab.page.locator("main")).toContainText(/conversations-002.json is not in the export.*“Broken <b>” was skipped/s);
  await expect(other.chats).toHaveCount(3);
  await other.search("answer");
  await expect(other.dialog.getByText(/^Chat /)).toHaveCount(3);
  expect(await textsOf(natter, "chatgpt-bare")).toEqual(["Question", "Answer"]);

  await upload(tab, "again.zip", zip);
  await expect(counts(tab)).toHaveText(["From", "ChatGPT", "Imported", "0", "Already here", "3", "Skipped", "1"]);
  expect(natter.sql("SELECT count(*) FROM messages")).toBe("6");
  await expect.poll(() => natter.onDisk("imports")).toEqual([]);
});

test("branches, dates and models are kept, and the chat goes on from the chosen answer", { tag: "@both" }, async ({ natter, browsers, provider }) => {
  const answer = (id, text, seconds, model_slug) => node(id, "q", "assistant", text, { create_time: IN_2023 + seconds, metadata: { model_slug } });
  const nodes = [answer("a", "Newer", 120, "gpt-4"), answer("b", "Older", 60, "gpt-3.5-turbo"), node("q", "root", "user", "Why?", { create_time: IN_2023 })];
  expect(await bring(natter, [conversation("why", nodes, { current_node: "b" })])).toEqual(["From: ChatGPT", "Imported: 1", "Skipped: 0"]);
  expect((await treeOf(natter, "chatgpt-why")).map((one) => [textOf(one), one.parentId, Date.parse(one.createdAt) / 1000 - IN_2023, one.metadata?.model])).toEqual([
    ["Why?", null, 0, undefined], ["Older", "q", 60, "gpt-3.5-turbo"], ["Newer", "q", 120, "gpt-4"],
  ]);
  const tab = await browsers.signedIn("/c/chatgpt-why");
  await expect(tab.replyText).toHaveText("Older");
  await expect(tab.reply).toContainText(/1\s*\/\s*2/);
  await expect(tab.page.getByRole("navigation", { name: "Chats" })).toContainText("2023");
  await tab.ask("And then?");
  expect(provider.calls[0].body).toMatchObject({ model: "mock", messages: [{ content: "Why?" }, { content: "Older" }, { content: "And then?" }] });
});

test("ChatGPT's reasoning and files are kept, and what it hid stays out", async ({ natter }) => {
  const picture = (id) => ({ content_type: "image_asset_pointer", asset_pointer: `sediment://${id}` });
  const attachments = [{ id: "file-notes", name: "notes.txt" }, { id: "file-gone", name: "gone.pdf" }];
  const nodes = [
    node("rules", "root", "system", "Hidden"),
    node("q", "rules", "user", { content_type: "multimodal_text", parts: [picture("file_1"), "Look"] }, { metadata: { attachments } }),
    node("think", "q", "assistant", { content_type: "thoughts", thoughts: [{ summary: "Looking", content: "It is red." }] }),
    node("recap", "think", "assistant", { content_type: "reasoning_recap", content: "Hidden" }),
    node("call", "recap", "assistant", "Hidden", { recipient: "python" }),
    node("result", "call", "tool", { content_type: "execution_output", text: "Hidden" }),
    node("a", "result", "assistant", "A dot."),
  ];
  const zip = packed({ "conversations.json": [conversation("c", nodes, { is_archived: true })], "file_1.dat": pixel, "user-1/file-notes-notes.txt": "Some words", "conversation_asset_file_names.json": { "file_1.dat": "dot.png" } });
  expect(await bring(natter, zip, "export.zip")).toEqual(["From: ChatGPT", "Imported: 1", "Skipped: 0", "Files: 2", "Files left out: 1", "gone.pdf is not in the export."]);
  const [question, reply, ...rest] = (await natter.chat("chatgpt-c")).messages;
  expect(question.parts).toMatchObject([{ filename: "notes.txt" }, { text: "[gone.pdf is not in the export.]" }, { filename: "dot.png", mediaType: "image/png" }, { text: "Look" }]);
  expect([reply.parts, rest]).toMatchObject([[{ type: "reasoning", text: "Looking\n\nIt is red." }, { text: "A dot." }], []]);
  expect([String(await download(natter, question.parts[0])), (await natter.rest("GET", "/api/chat/chatgpt-c/details"))[1].place]).toEqual(["Some words", "archived"]);
});

test("a later export adds only its new messages, and not those that were deleted here", async ({ natter }) => {
  await bring(natter, [exchange("c", ["one", "two", "three", "four"])]);
  expect(await bring(natter, [exchange("c", ["one", "two", "three", "four", "five", "six"])])).toContain("Given new messages: 1");
  await natter.rest("DELETE", "/api/chat/chatgpt-c/messages/m2");
  expect(await bring(natter, [exchange("c", ["one", "two", "three", "four", "five", "six"])])).toContain("Already here: 1");
  expect(await textsOf(natter, "chatgpt-c")).toEqual(["one", "two", "five", "six"]);
  await natter.rest("DELETE", "/api/chat/chatgpt-c/messages/m4");
  await bring(natter, [exchange("c", ["one", "two", "three", "four", "five", "six", "seven", "eight"])]);
  expect(await textsOf(natter, "chatgpt-c")).toEqual(["one", "two", "seven", "eight"]);
});

test("another user's chat and file with the same ids come in beside one's own, and a video keeps its frames", async ({ natter, team: { bob } }) => {
  for (const [words, token] of [["Mine", natter.token], ["Bob's", bob.token]]) {
    const file = await (await natter.upload("a.txt", words, { id: "f1", token })).json();
    await (await natter.api("/api/chat", { id: "demo", messages: [{ id: "m1", role: "user", parts: [{ type: "text", text: words }, file] }] }, token)).text();
  }
  await natter.upload("clip.mp4", made("clip.mp4", "color=red:64x64:d=1"), { id: "clip", cookie: bob.cookie });
  await fetch(`${natter.url}/files/clip/frames/500`, { method: "PUT", headers: { cookie: bob.cookie }, body: halves("frame.jpg", 64, 64) });
  const [theirs, mine] = ["bob.zip", "mine.zip"].map((name) => join(natter.dir, name));
  await natter.run(["export", bob.email, theirs]);
  for (const count of ["Imported: 1", "Already here: 1"]) expect((await natter.run(["import", admin, theirs])).stdout).toContain(count);
  const found = [];
  for (const { id } of (await natter.rest("GET", "/api/chats"))[1].chats) {
    const [{ parts }] = (await natter.chat(id)).messages;
    found.push([parts[0].text, String(await download(natter, parts[1]))]);
  }
  await natter.run(["export", admin, mine]);
  expect([found.toSorted(), Object.keys(unpacked(mine))]).toEqual([[["Bob's", "Bob's"], ["Mine", "Mine"]], expect.arrayContaining(["frames/clip/500.jpg"])]);
});

test("Claude's branches, thinking, tools, artifacts and attachments are kept", async ({ natter, provider }) => {
  const said = (uuid, parent_message_uuid, minute, content, more) => ({ uuid, parent_message_uuid, sender: uuid === "q" ? "human" : "assistant", created_at: `2025-01-02T03:0${minute}:00.000001Z`, text: "flattened", content, ...more });
  const artifact = (input) => ({ type: "tool_use", name: "artifacts", input: { id: "poem", ...input } });
  const chat_messages = [
    said("q", "00000000-0000-4000-8000-000000000000", 0, [{ type: "text", text: "A poem" }], { attachments: [{ file_name: "", extracted_content: "Roses" }] }),
    said("old", "q", 1, [{ type: "text", text: "No." }]),
    said("new", "q", 2, [
      { type: "thinking", thinking: "Hm." },
      { type: "tool_use", id: null, name: "web_search", input: { query: "roses" } },
      { type: "tool_result", tool_use_id: null, name: "web_search", content: [{ type: "text", text: "They are red" }] },
      artifact({ command: "create", type: "text/markdown", title: "Poem", content: "Roses are blue" }),
      artifact({ command: "update", old_str: "blue", new_str: "red" }),
      { type: "token_budget" },
      { type: "text", text: "Done." },
    ]),
  ];
  const early = { uuid: "early", name: "", chat_messages: [{ uuid: "a", sender: "human", text: "Hello there" }, { uuid: "b", sender: "assistant", text: "Hi" }] };
  expect(await bring(natter, packed({ "conversations.json": [{ uuid: "c", name: "Poem", chat_messages }, early], "users.json": [] }), "claude.zip")).toEqual(["From: Claude", "Imported: 2", "Skipped: 0", "Files: 1"]);
  const [question, reply] = (await natter.chat("claude-c")).messages;
  expect(reply.parts.filter(({ type }) => type !== "step-start")).toMatchObject([
    { type: "reasoning", text: "Hm." }, { input: { query: "roses" }, output: "They are red" }, { data: { text: "Roses are blue" } }, { data: { text: "Roses are red", version: 2 } }, { text: "Done." },
  ]);
  expect([String(await download(natter, question.parts[0])), (await treeOf(natter, "claude-c")).map(textOf)]).toEqual(["Roses", ["A poem", "No.", "Done."]]);
  expect([(await natter.chat("claude-early")).title, await textsOf(natter, "claude-early")]).toEqual(["Hello there", ["Hello there", "Hi"]]);
  await natter.ask("claude-c", "More");
  expect(provider.calls[0].body.messages.map(({ role }) => role).slice(-5)).toEqual(["user", "assistant", "tool", "assistant", "user"]);
});

test("Open WebUI's tree is read once, with its reasoning, pictures and failures", async ({ natter }) => {
  const reply = (id, model, content, more) => ({ id, parentId: "q", role: "assistant", timestamp: IN_2023, model, content, ...more });
  const messages = {
    a: reply("a", "qwen", "", { error: { content: "Out of memory" } }),
    q: { id: "q", parentId: null, childrenIds: ["z", "a", "dangling"], role: "user", content: "Look", timestamp: IN_2023, files: [{ type: "image", url: filePart("", pixel, "image/png").url }] },
    z: reply("z", "llama", '<details type="reasoning" done="true">\n<summary>Thought</summary>\n&gt; 1 &lt; 2\n</details>\nA dot.', { usage: { prompt_tokens: 3, completion_tokens: 4 } }),
  };
  const chat = { title: "Dot", params: { system: "Be brief." }, history: { messages, currentId: "z" }, messages: [messages.q, messages.z] };
  expect(await bring(natter, [{ id: "c", chat, pinned: true, created_at: IN_2023 }])).toEqual(["From: Open WebUI", "Imported: 1", "Skipped: 0", "Files: 1"]);
  expect(await treeOf(natter, "openwebui-c")).toMatchObject([
    { parts: [{ mediaType: "image/png" }, { text: "Look" }] },
    { parts: [{ type: "reasoning", text: "1 < 2" }, { text: "A dot." }], metadata: { model: "llama", usage: { inputTokens: 3, outputTokens: 4 } } },
    { metadata: { model: "qwen", status: "failed", error: { message: "Out of memory" } } },
  ]);
  expect([await textsOf(natter, "openwebui-c"), (await natter.rest("GET", "/api/chat/openwebui-c/details"))[1]]).toMatchObject([["Look", "A dot."], { title: "Dot", place: "pinned", settings: { instructions: "Be brief." } }]);
});

test("LibreChat's chats are read flat, or as a tree 500 deep", async ({ natter }) => {
  const flat = Array.from({ length: 500 }, (_, at) => ({ messageId: `m${at}`, parentMessageId: `m${at - 1}`, isCreatedByUser: at % 2 === 0, sender: "User", text: `t${at}` }));
  const messagesTree = flat.reduceRight((children, message) => [{ ...message, children }], []);
  const thinking = { ...flat[1], model: "o3", content: [null, { type: "think", think: "Hm." }, { type: "text", text: { value: "Yes." } }] };
  const zip = packed({ "chats/deep.json": { conversationId: "deep", messagesTree }, "chats/flat.json": { conversationId: "flat", messages: [flat[0], thinking] } });
  expect(await bring(natter, zip, "all.zip")).toEqual(["From: LibreChat", "Imported: 2", "Skipped: 0"]);
  expect(await textsOf(natter, "librechat-deep")).toEqual(flat.map(({ text }) => text));
  expect((await natter.chat("librechat-flat")).messages[1]).toMatchObject({ role: "assistant", metadata: { model: "o3" }, parts: [{ type: "reasoning", text: "Hm." }, { text: "Yes." }] });
});

test("a file reads the same however it was saved, and one that is cut off gives what it has", async ({ natter }) => {
  const texts = ["Käse für 4€?", "Ja, natürlich."];
  const savers = {
    marked: (json) => `\ufeff${json}`,
    windows: (json) => JSON.stringify(JSON.parse(json), null, 2).replaceAll("\n", "\r\n"),
    wide: (json) => Buffer.from(`\ufeff${json}`, "utf16le"),
    old: (json) => Buffer.from(json.replace("€", "\x80"), "latin1"),
    wrapped: (json) => `{"conversations": ${json}}`,
    repacked: (json) => packed({ "Export/conversations.json": json, "__MACOSX/Export/._conversations.json": "\0\x05" }),
  };
  for (const [id, save] of Object.entries(savers)) {
    expect(await bring(natter, save(JSON.stringify([exchange(id, texts)]))), id).toContain("Imported: 1");
    expect(await textsOf(natter, `chatgpt-${id}`), id).toEqual(texts);
  }
  expect(await bring(natter, JSON.stringify([exchange("whole"), exchange("half")]).slice(0, -50))).toEqual(["From: ChatGPT", "Imported: 1", "Skipped: 1", expect.stringContaining("is cut off")]);
});

test("a file of the wrong kind gets a message that names the cause", async ({ natter, tab }) => {
  const zip = packed({ "conversations.json": [exchange("c")] });
  const causes = [
    ["", "is empty"],
    [pixel, "is a picture"],
    ["%PDF-1.7\n", "is a PDF"],
    ["<!doctype html><title>ChatGPT Data Export</title>", "is a web page"],
    ["role,text\nuser,hi\n", "is neither a ZIP nor JSON"],
    [gzipSync("[]"), "is an archive, but not a ZIP"],
    [zip.subarray(0, -30), "is a ZIP that is cut off"],
    [packed({ "a.txt": "a" }), "is a ZIP with no chats in it"],
    [packed({ "inner.zip": zip }), "holds other ZIPs"],
    [packed({ "[Content_Types].xml": "<a/>" }), "is a document"],
    [[], "has no chats in it"],
    [{ name: "a package" }, "not a chat in a format that Natter knows"],
    [Array(100_000).fill(0), "1,000 entries of export.json in a row are no chats"],
    [[{ natter: 2, id: "c" }], "a newer Natter"],
  ];
  for (const [content, cause] of causes) expect((await bring(natter, content)).join("\n")).toContain(cause);
  await tab.open("/account/data");
  await upload(tab, "holiday.png", pixel);
  await expect(tab.page.getByRole("alert")).toContainText("holiday.png is a picture. Natter imports");
  expect(natter.sql("SELECT count(*) FROM chats")).toBe("0");
});

test("an import shows its progress, outlives kill -9, and can be cancelled", { tag: "@both" }, async ({ natter, browsers }) => {
  const many = (tag) => Array.from({ length: 3000 }, (_, at) => exchange(`${tag}${at}`));
  const [cookie, chats] = [await natter.cookie(admin), () => Number(natter.sql("SELECT count(*) FROM chats"))];
  const begin = async (tag) => {
    const [body, before] = [new FormData(), chats()];
    body.set("file", new Blob([JSON.stringify(many(tag))]), "many.json");
    await fetch(`${natter.url}/account/import`, { method: "POST", body, headers: { cookie }, redirect: "manual" });
    for (let page = ""; ; page = await (await natter.get("/account/data", cookie)).text()) if (/% is read/.test(page) || chats() === before + 3000) return page;
  };
  browsers.expectError(serverDown);
  expect(await begin("a")).toContain("Importing");
  await natter.kill();
  expect(chats()).toBeLessThan(3000);
  await natter.start();
  const tab = await browsers.signedIn("/account/data");
  await expect(counts(tab)).toHaveText(["From", "ChatGPT", "Imported", "3,000", "Skipped", "0"], { timeout: 120_000 });

  const id = (await begin("b")).match(/name="id"[^>]*value="(\d+)"|value="(\d+)"[^>]*name="id"/).findLast(Boolean);
  await natter.act("/account/data", { act: "cancel", id }, cookie);
  await tab.reload();
  await expect(tab.page.getByRole("alert")).toHaveText("It was cancelled.");
  await expect(counts(tab).nth(3)).toHaveText((chats() - 3000).toLocaleString("en"));
});

test("export, import and export again give equal data, also in another database", { tag: "@both" }, async ({ natter, provider, tab, team: { cookie, bob } }) => {
  const shop = await (await Collection.create(natter, cookie, "Shop", { "hours.txt": "We open at nine." })).indexed();
  const [, chef] = await natter.rest("POST", "/api/assistants", { key: "a", assistant: { name: "Chef", settings: { instructions: "Cook.", collections: [shop.id] } } });
  await natter.call("save_instructions", { text: "Be brief." }, cookie);
  await natter.rest("PUT", "/api/memories/pet", { text: "Has a cat" });
  await bob.ask("theirs", "Not mine");
  provider.script = (call) => call.say({ reasoning: "Hm." }, "At nine [1] 😀").finish();
  const prompt = userMessage("When do you open?", "m1");
  prompt.parts.push(filePart("dot.png", pixel, "image/png"), filePart("a/b: ü.txt", "Some words"));
  await natter.ask("files", prompt, { settings: { assistant: chef.id, temperature: 0.3 } });
  await natter.ask("files", prompt, { trigger: "regenerate-message", model: "mock-large" });
  const older = (await treeOf(natter, "files"))[1].id;
  await natter.rest("PUT", `/api/chat/files/messages/${older}/feedback`, { good: true, comment: "Fine" });
  callOnce(provider, ["calculate", { expression: "6*7" }]);
  await natter.ask("tools", "Sum", { settings: { tools: ["calculator"] } });
  await expect(tab.chats).toHaveText(["A fine title", "A fine title"]);
  const [, { version }] = await natter.rest("GET", "/api/chat/files/details");
  await natter.rest("PATCH", "/api/chat/files/details", { version, title: "Hours / <days>", place: "pinned", show: older });

  await tab.open("/account/data");
  const [saved] = await Promise.all([tab.page.waitForEvent("download"), tab.page.getByRole("link", { name: "Export everything" }).click()]);
  const first = unpacked(await saved.path());
  expect(JSON.parse(first["chats.json"]).map(({ id, messages }) => [id, messages.length]).toSorted()).toEqual([["files", 3], ["tools", 2]]);
  expect(String(first[Object.keys(first).find((path) => /^markdown\/.*Hours/.test(path))])).toContain("At nine");
  expect(Object.keys(first).filter((path) => path.startsWith("files/"))).toHaveLength(3);
  expect((await natter.run(["import", admin, await saved.path()])).stdout).toMatch(/Imported: 0\nAlready here: 2\nSkipped: 0\n$/);

  const other = await Natter.create();
  try {
    other.addUser(admin);
    expect((await other.run(["import", admin, await saved.path()])).stdout).toBe("From: Natter\nImported: 2\nSkipped: 0\nFiles: 3\n");
    expect((await other.run(["export", admin, join(other.dir, "again.zip")])).status).toBe(0);
    // Assistants, collections and documents are numbered across a site, so those ids are new.
    const comparable = (files) => {
      const { exported_at: _at, usage: _usage, ...belongings } = JSON.parse(files["natter.json"]);
      const ids = [...belongings.assistants, ...belongings.collections].map(({ id }) => id).concat(belongings.files.map(({ cited_as }) => cited_as));
      const renamed = (text) => ids.reduce((all, id, at) => all.replaceAll(id, `id ${at}`), text);
      return Object.fromEntries(Object.entries({ ...files, "natter.json": JSON.stringify(belongings, null, 1) }).map(([path, bytes]) => [path, renamed(bytes.toString("latin1"))]));
    };
    expect(comparable(unpacked(join(other.dir, "again.zip")))).toEqual(comparable(first));
  } finally {
    await other.remove();
  }
});
