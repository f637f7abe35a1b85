// Where files are kept, who gets them, and when they are freed.
import { randomBytes } from "node:crypto";
import { admin, expect, test } from "../support/fixtures.js";
import { bytesOf, fromPhone, halves, heic, look, made } from "../support/media.js";
import { userMessage } from "../support/natter.js";
import { filePart, pixel } from "../support/office.js";
import { startS3 } from "../support/tiny-model.js";

const both = { tag: "@both" };
const attaching = (...parts) => ({ ...userMessage(""), parts: [...parts, { type: "text", text: "Look" }] });
const stored = async (natter, ...file) => (await natter.upload(...file)).json();
const sound = (megabytes) => Buffer.concat([made("a.wav", "sine=duration=0.1"), randomBytes(megabytes * 1e6)]);

/** Lets the minutes pass in which a deletion can be undone. */
async function later(natter) {
  await natter.kill();
  natter.sql("UPDATE files SET expires_at = expires_at - 400000");
  await natter.start();
}

test("the server shrinks, turns and strips a program's picture, whose type comes from its bytes", async ({ natter, provider }) => {
  const cases = [["a.jpg", 3000, "jpeg", "1024x2048"], ["a.png", 600, "png", "300x600"], ["a.webp", 600, "png", "300x600"]];
  for (const [name, width, format, size] of cases) {
    await natter.ask(name.slice(2), attaching(filePart("photo.gif", fromPhone(halves(name, width, width / 2)), "image/gif")));
    const { url } = provider.calls.at(-1).prompt[0].image_url;
    expect([url.split(";")[0], look(bytesOf(url))]).toEqual([`data:image/${format}`, { size, corners: ["red", "blue"], notes: [] }]);
  }
  expect(natter.objects()).toHaveLength(2 * cases.length);
  for (const name of ["IMG_1.HEIC", "photo.jpg"]) {
    expect((await stored(natter, name, heic(halves("a.jpg", 64, 64)))).error.message).toContain(`${name} is a HEIC picture`);
  }
});

test("a file is served only to its owner or through a share, and never as active content", both, async ({ natter, browsers }) => {
  const page = "<html><script>alert(1)</script>Hello</html>";
  const files = { p: ["a.png", pixel], h: ['"\r\nx: 名.html', page], s: ["a.svg", "<svg onload='alert(1)'/>"], unsent: ["b.png", pixel] };
  const parts = {};
  for (const [id, file] of Object.entries(files)) parts[id] = await stored(natter, ...file, { id });
  await natter.ask("c", attaching(parts.p, parts.h, parts.s));
  const [cookie, token] = [await natter.cookie(admin), natter.addUser("bob@example.com")];
  const get = (path, headers) => fetch(natter.url + path, { headers });
  for (const id of ["h", "s"]) {
    const headers = Object.fromEntries((await get(`/files/${id}`, { cookie })).headers);
    expect(headers).toMatchObject({ "content-type": "application/octet-stream", "content-disposition": expect.stringMatching(/^attachment; filename="[\w. ]+"; filename\*=UTF-8''[%\w]+$/), "x-content-type-options": "nosniff", "content-security-policy": expect.stringContaining("sandbox") });
  }
  expect(await (await natter.api(parts.h.url)).text()).toBe(page);
  const ranges = await Promise.all(["1-4", "-7", "99-"].map((range) => get("/files/h", { cookie, range: `bytes=${range}` })));
  expect(await Promise.all(ranges.map(async (response) => [response.status, await response.text()]))).toEqual([[206, "html"], [206, "</html>"], [416, ""]]);

  const [bobs, number] = [await natter.cookie("bob@example.com"), natter.sql("SELECT number FROM files WHERE id = 'p'")];
  for (const path of ["/files/p", "/files/p/thumbnail", "/files/h/text", `/documents/${number}`]) {
    expect([(await get(path, { cookie })).status, (await get(path, { cookie: bobs })).status, (await get(path)).status]).toEqual([200, 404, 401]);
  }
  expect((await natter.api(parts.p.url, undefined, token)).status).toBe(404);
  expect((await natter.api("/api/chat", { id: "c", messages: [attaching(parts.p)] }, token)).status).toBe(400);
  expect((await natter.errand({ send: { chat: "d", id: "m", reply: "r", text: "", attached: [{ type: "file", media_type: "image/png", url: "files/p" }] } }, bobs)).status).toBe(400);
  await natter.call("discard_file", { file: "unsent" }, bobs);
  expect((await fetch(`${natter.url}/files/x`, { method: "PUT", body: "x", headers: { cookie, origin: "http://127.0.0.1:1" } })).status).toBe(403);
  expect((await natter.upload("a", "x", { cookie, user: "other" })).status).toBe(401);

  const { token: link } = await natter.call("share_chat", { chat: "c" }, cookie);
  const visitor = await browsers.open();
  await visitor.page.goto(`${natter.url}/s/${link}`);
  await expect(visitor.page.getByRole("img", { name: "a.png" })).toHaveJSProperty("naturalWidth", 1);
  expect([(await get(`/s/${link}/files/h`)).status, (await get(`/s/${link}/files/unsent`)).status, (await get("/files/unsent", { cookie })).status]).toEqual([200, 404, 200]);
  await natter.call("unshare_chat", { chat: "c" }, cookie);
  expect((await get(`/s/${link}/files/p`)).status).toBe(404);
});

test("a link does not serve a later file that has a freed one's id", both, async ({ natter }) => {
  const [cookie, first] = [await natter.cookie(admin), attaching(await stored(natter, "a.txt", "public", { id: "f" }))];
  await natter.ask("c", "Hello");
  await natter.ask("c", first);
  const { token } = await natter.call("share_chat", { chat: "c" }, cookie);
  const shared = async () => (await fetch(`${natter.url}/s/${token}/files/f`)).status;
  expect(await shared()).toBe(200);
  await natter.errand({ delete_prompt: { chat: "c", message: first.id } }, cookie);
  await later(natter);
  await expect.poll(() => natter.sql("SELECT count(*) FROM files")).toBe("0");
  await natter.ask("c", attaching(await stored(natter, "b.txt", "private", { id: "f" })));
  expect(await shared()).toBe(404);
});

test("an MP4 is sound or video by its tracks", async ({ natter }) => {
  const files = [made("a.mp4", "sine=duration=1", "-brand", "mp42"), made("a.mp4", "testsrc=duration=1", "-movflags", "faststart"), made("a.mov", "testsrc=duration=1")];
  expect(await Promise.all(files.map(async (bytes) => (await stored(natter, "a.m4a", bytes)).mediaType))).toEqual(["audio/mp4", "video/mp4", "video/quicktime"]);
});

test("a file that is taken out while it arrives is not kept", async ({ natter }) => {
  const [cookie, { readable, writable }] = [await natter.cookie(admin), new TransformStream()];
  const [upload, writer] = [fetch(`${natter.url}/files/f`, { method: "PUT", headers: { cookie }, body: readable, duplex: "half" }), writable.getWriter()];
  await writer.write(Buffer.from("word ".repeat(2_000)));
  await expect.poll(() => natter.sql("SELECT count(*) FROM files")).toBe("1");
  await natter.call("discard_file", { file: "f" }, cookie);
  await Promise.all([writer.close(), upload]);
  await expect.poll(() => natter.sql("SELECT count(*) FROM files")).toBe("0");
});

test("deleting a chat frees its files, once that cannot be undone and no fork has them", both, async ({ natter }) => {
  const cookie = await natter.cookie(admin);
  const message = attaching(filePart("a.png", pixel), filePart("long.txt", "word ".repeat(20_000)));
  for (const _repeated of [1, 2]) await natter.ask("c", message);
  const [prompt, reply] = (await natter.chat("c")).messages;
  await natter.ask("c", prompt, { trigger: "regenerate-message" });
  expect([natter.objects().length, natter.sql("SELECT count(*) FROM messages")]).toEqual([4, "3"]);
  await natter.call("fork_chat", { chat: "c", message: reply.id, new: "fork" }, cookie);
  await natter.errand({ delete_chats: { chats: ["c", "fork"] } }, cookie, "both");
  await natter.errand({ undo: "both" }, cookie);
  await natter.errand({ delete_chats: { chats: ["c"] } }, cookie);
  await later(natter);
  await expect.poll(() => natter.sql("SELECT count(*) FROM files WHERE expires_at IS NULL")).toBe("2");
  expect((await natter.api(prompt.parts[0].url)).status).toBe(200);

  await natter.errand({ delete_prompt: { chat: "fork", message: prompt.id } }, cookie);
  await later(natter);
  const left = () => ["files", "passages", "passage_words"].map((table) => natter.sql(`SELECT count(*) FROM ${table}`));
  await expect.poll(left).toEqual(["0", "0", "0"]);
  expect(natter.objects()).toEqual([]);
});

test("a temporary chat's files are cached nowhere, and go when it is left", async ({ natter, tab }) => {
  await tab.button("Temporary chat").click();
  await tab.attach({ "a.png": pixel });
  await tab.ask("Look");
  const thumbnail = await tab.page.request.get(`${natter.url}/files/${natter.sql("SELECT id FROM files")}/thumbnail`);
  expect(thumbnail.headers()["cache-control"]).toBe("no-store");
  await tab.attach({ "unsent.txt": "words" });
  await tab.uploaded();
  await tab.newChat();
  await expect.poll(() => natter.sql("SELECT count(*) FROM files")).toBe("0");
  expect(natter.objects()).toEqual([]);
});

test("an upload that is too long, breaks off or meets a crash leaves nothing behind", async ({ natter }) => {
  const megabyte = Buffer.alloc(1e6);
  const endless = new ReadableStream({ start: (stream) => stream.enqueue(pixel), pull: (stream) => (sent++ < 25 ? stream.enqueue(megabyte) : stream.close()) });
  let sent = 0;
  expect((await stored(natter, "a.png", endless)).error.message).toContain("limit of 20 MB");
  const begin = async () => {
    let stream;
    const answer = natter.upload("a.wav", new ReadableStream({ start: (own) => (stream = own).enqueue(sound(12)) })).catch(() => "broken");
    await expect.poll(() => natter.objects().length).toBe(1);
    return { stream, answer };
  };
  await expect.poll(() => natter.sql("SELECT count(*) FROM files")).toBe("0");
  (await begin()).stream.error(new Error("the line is gone"));
  await expect.poll(() => natter.sql("SELECT count(*) FROM files")).toBe("0");
  expect(natter.objects()).toEqual([]);

  const { answer } = await begin();
  await natter.kill();
  expect(await answer).toBe("broken");
  natter.sql("UPDATE files SET expires_at = expires_at - 86500000");
  await natter.start();
  await expect.poll(() => natter.sql("SELECT count(*) FROM files")).toBe("0");
  expect(natter.objects()).toEqual([]);
});

test("Gemini gets a short recording inline, and a long one once through its Files API", async ({ natter, provider }) => {
  const [pieces, root] = [[], provider.url.replace("/v1", "")];
  provider.models = ["gemini-2.5-flash"];
  provider.script = (call) => call.event({ candidates: [{ content: { parts: [{ text: "Heard." }] }, finishReason: "STOP" }] }).response.end();
  provider.routes["/upload/v1beta/files"] = (call) => {
    const command = call.headers["x-goog-upload-command"];
    if (command === "start") return call.answer(200, {}, undefined, { "x-goog-upload-url": `${root}/upload/v1beta/files?upload_id=7` });
    pieces.push({ command, offset: Number(call.headers["x-goog-upload-offset"]), path: call.path, body: call.body });
    call.answer(200, { file: { name: "files/abc", state: "PROCESSING" } });
  };
  provider.routes["/v1beta/files/abc"] = (call) => call.answer(200, { state: "ACTIVE", uri: `${root}/v1beta/files/abc` });
  await natter.restart({ GEMINI_BASE_URL: root, OPENAI_BASE_URL: "", OPENAI_API_KEY: "", NATTER_DEFAULT_MODEL: "" });
  const [short, long] = [made("a.mp4", "testsrc=duration=1"), sound(13)];
  await natter.ask("c", attaching(await stored(natter, "a", short), await stored(natter, "b", long)));
  await natter.ask("c", "And again");
  for (const call of provider.calls) {
    expect(call.body.contents[0].parts.slice(0, 2)).toEqual([{ inlineData: { mimeType: "video/mp4", data: short.toString("base64") } }, { fileData: { mimeType: "audio/wav", fileUri: `${root}/v1beta/files/abc` } }]);
  }
  expect(pieces.map(({ command, offset, path }) => [command, offset, path.split("?")[1]])).toEqual([["upload", 0, "upload_id=7"], ["upload, finalize", 8 << 20, "upload_id=7"]]);
  expect([provider.calls.length, Buffer.concat(pieces.map(({ body }) => body)).equals(long)]).toEqual([2, true]);
});

test("files can be kept in S3", async ({ natter, provider }) => {
  const s3 = await startS3();
  try {
    await fetch(`${s3.root}/bucket`, { method: "PUT" });
    await natter.restart({ NATTER_FILES_URL: "s3://bucket/natter", AWS_ENDPOINT_URL: s3.root, AWS_ACCESS_KEY_ID: "test", AWS_SECRET_ACCESS_KEY: "test" });
    const keys = async () => (await (await fetch(`${s3.root}/bucket?list-type=2`)).text()).match(/(?<=<Key>natter\/\w+\/\d+\/)\w+/g)?.toSorted() ?? [];
    const long = sound(12);
    const { url } = await stored(natter, "a.wav", long, { id: "long" });
    expect(Buffer.from(await (await natter.api(url)).arrayBuffer()).equals(long)).toBe(true);
    await natter.ask("c", attaching(await stored(natter, "a.txt", "Käse"), await stored(natter, "a.png", pixel)));
    expect(provider.calls[0].prompt[0].text).toBe("Attached, a.txt:\n\nKäse");
    expect([await keys(), natter.objects()]).toEqual([["content", "content", "content", "text", "thumbnail"], []]);
    const cookie = await natter.cookie(admin);
    await natter.call("discard_file", { file: "long" }, cookie);
    await natter.errand({ delete_chats: { chats: ["c"] } }, cookie);
    await later(natter);
    await expect.poll(keys).toEqual([]);
  } finally {
    s3.stop();
  }
  const refused = await natter.upload("a.txt", "words");
  expect([refused.status, (await refused.json()).error.message]).toEqual([500, expect.stringContaining("file storage")]);
});
