// Files get into a message in every way, and through every failure.
import { execFileSync } from "node:child_process";
import { truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { admin, expect, phone, serverDown, test } from "../support/fixtures.js";
import { bytesOf, fromPhone, halves, heic, look, made } from "../support/media.js";
import { streamedText } from "../support/natter.js";
import { pixel, saveAs, scanned, withOfficePassword, zip } from "../support/office.js";

const UPRIGHT = { corners: ["red", "blue"], notes: [] };
const uploads = "**/files/*?user=*";
const pictures = (call) => call.prompt.filter((part) => part.type === "image_url").map((part) => bytesOf(part.image_url.url));
test.beforeEach(({ provider }) => (provider.script = (call) => call.say("Seen.").finish()));

test("a phone's photo is shrunk before it is uploaded, and reaches the model upright and without its place", { tag: "@both" }, async ({ tab, provider }) => {
  const photo = fromPhone(halves("a.jpg", 4000, 3000));
  expect(look(photo).notes).toEqual(expect.arrayContaining(["GPSLatitude", "City", "Orientation"]));
  await tab.page.evaluate(() => {
    const { send } = XMLHttpRequest.prototype;
    XMLHttpRequest.prototype.send = function (body) {
      window.sent = createImageBitmap(body).then(({ width, height }) => [width, height]);
      send.call(this, body);
    };
  });
  const chooser = tab.page.waitForEvent("filechooser");
  await tab.add("Add photos and files");
  await (await chooser).setFiles({ name: "IMG_1.jpg", mimeType: "image/jpeg", buffer: photo });
  await expect(tab.files.locator("img")).toBeVisible();
  await tab.uploaded();
  expect(await tab.page.evaluate(() => window.sent)).toEqual([1536, 2048]);
  await tab.ask("");
  expect(pictures(provider.calls[0]).map(look)).toEqual([{ size: "1536x2048", ...UPRIGHT }]);
  await expect(tab.files).toHaveCount(0);

  await tab.reload();
  const thumbnail = tab.page.getByRole("img", { name: "IMG_1.jpg" });
  await expect(thumbnail).toHaveJSProperty("naturalHeight", 480);
  await thumbnail.click();
  await expect(tab.dialog.getByRole("img")).toHaveJSProperty("naturalHeight", 2048);
  const download = tab.page.waitForEvent("download");
  await tab.dialog.getByRole("link", { name: "Download" }).click();
  expect((await download).suggestedFilename()).toBe("IMG_1.jpg");
});

test("files come by drop, by paste and from the camera, and a paste from a spreadsheet stays text", async ({ natter: _started, provider, browsers }) => {
  const tab = await browsers.signedIn("/", phone);
  const transfer = (selector, type, name, texts = {}) => tab.page.locator(selector).evaluate((target, given) => {
    const data = new DataTransfer();
    data.items.add(new File([`in ${given.name}`], given.name));
    for (const [kind, text] of Object.entries(given.texts)) data.setData(kind, text);
    const options = { bubbles: true, cancelable: true, dataTransfer: data, clipboardData: data };
    return target.dispatchEvent(given.type === "paste" ? new ClipboardEvent("paste", options) : new DragEvent(given.type, options));
  }, { type, name, texts });
  await transfer(".greeting", "dragover", "dropped.txt");
  await expect(tab.page.locator("[data-dropping]")).toBeVisible();
  await transfer(".top-bar", "drop", "dropped.txt");
  await expect(tab.page.locator("[data-dropping]")).toHaveCount(0);
  await transfer("textarea", "paste", "pasted.txt");
  expect(await transfer("textarea", "paste", "cells.png", { "text/html": "<table>", "text/plain": "1\t2" })).toBe(true);
  const chooser = tab.page.waitForEvent("filechooser");
  await tab.add("Take a photo");
  expect(await (await chooser).element().getAttribute("capture")).toBe("environment");
  await (await chooser).setFiles({ name: "image.jpg", mimeType: "image/jpeg", buffer: pixel });
  await tab.uploaded(3);
  await tab.button("Send").click();
  await tab.expectStatus("done");
  expect(provider.calls[0].prompt.map((part) => part.text ?? part.image_url.url.split(";")[0])).toEqual(["Attached, dropped.txt:\n\nin dropped.txt", "Attached, pasted.txt:\n\nin pasted.txt", "data:image/png"]);
});

test("the user sees the text that the model gets, in any encoding, and it stays through a reload, an edit and a search", async ({ tab, provider }) => {
  const lists = { "a.csv": ["Käse;4€", "WINDOWS-1252"], "b.csv": ["名前,値段", "SHIFT_JIS"], "preise.txt": ["<b>Käse</b>\t名前", "UTF-16"] };
  await tab.attach(Object.fromEntries(Object.entries(lists).map(([name, [input, to]]) => [name, execFileSync("iconv", ["-f", "UTF-8", "-t", to], { input })])));
  await tab.uploaded(3);
  await tab.reload();
  for (const [name, [text]] of Object.entries(lists)) {
    await tab.files.getByRole("button", { name }).click();
    await expect(tab.dialog.getByRole("region")).toHaveText(text);
    await tab.confirm("Close");
  }
  await expect(tab.forecast).toContainText("tokens");
  await tab.ask("Compare");
  await tab.button("Edit prompt").click();
  await tab.page.getByLabel("New wording").fill("Add up");
  const call = await provider.next(() => tab.button("Save").click());
  expect(call.prompt).toBe(`${Object.entries(lists).map(([name, [text]]) => `Attached, ${name}:\n\n${text}\n\n`).join("")}Add up`);
  await tab.search("preise");
  await expect(tab.page.locator(".hit")).toHaveCount(1);
});

test("each file that cannot be used is named with its cause, the draft is kept, and another chat streams on", async ({ natter, tab, provider, browsers }) => {
  browsers.expectError(/status of 400/);
  const locked = `pdf:writer_pdf_Export:{"EncryptFile":{"type":"boolean","value":"true"},"DocumentOpenPassword":{"type":"string","value":"secret"}}`;
  const [pdf, lockedPdf, docx] = saveAs("a.txt", "Total 58", "pdf", locked, "docx");
  const [photo, clip] = [made("a.jpg", "testsrc=size=640x480", "-frames:v", "1"), made("a.mp4", "testsrc=duration=2")];
  const half = (bytes) => bytes.subarray(0, bytes.length * 0.6);
  const [call, other] = [provider.next(), natter.ask("other", "count")];
  await tab.composer.fill("my words");
  const files = [
    ["empty.txt", "", "is empty"],
    ["a.pdf", half(pdf), "cut off"],
    ["a.docx", half(docx), "cut off"],
    ["a.jpg", half(photo), "cut off"],
    ["a.png", half(made("a.png", "testsrc", "-frames:v", "1")), "cut off"],
    ["a.mp4", half(clip), "cut off"],
    ["locked.pdf", lockedPdf, "password"],
    ["locked.docx", withOfficePassword(docx), "password"],
    ["bomb.docx", zip("word/document.xml", 501), "unpacks to more than 500 MB"],
    ["IMG_1.HEIC", heic(photo), "is a HEIC picture"],
    ["photo.jpg", heic(photo), "is a HEIC picture"],
    ["big.jpg", photo, "limit of 20 MB", 20_000_001],
    ["big.pdf", pdf, "limit of 100 MB", 100_000_001],
    ["big.mp4", clip, "limit of 200 MB", 200_000_001],
  ];
  for (const [name, bytes, cause, size] of files) {
    const path = join(natter.dir, name);
    writeFileSync(path, bytes);
    if (size) truncateSync(path, size);
    await tab.page.locator("input[type=file]").setInputFiles(path);
    await expect(tab.tray.getByRole("alert")).toHaveText(new RegExp(`${name} .*${cause}`));
    await tab.composer.press("Enter");
    await expect(tab.page.getByText(`Remove ${name}`)).toBeVisible();
    await tab.button("Remove").click();
    (await call).say(".");
  }
  (await call).finish();
  expect(streamedText(await other)).toBe(".".repeat(files.length));
  await expect(tab.composer).toHaveValue("my words");
  await expect(tab.page.getByRole("alert")).toHaveCount(0);
  await expect.poll(() => natter.objects()).toEqual([]);
});

test("a model that cannot see or hear says so before the message is sent, and so does a scan", async ({ natter, provider, browsers }) => {
  provider.models.push({ id: "blind", architecture: { input_modalities: ["text"] } });
  await natter.kill();
  await natter.start();
  const tab = await browsers.signedIn();
  await tab.pick("blind");
  await tab.attach({ "a.png": pixel, "bill.pdf": scanned(saveAs("bill.txt", "Total 58", "pdf")[0]), "note.mp3": made("a.mp3", "sine=duration=1") });
  for (const words of ["blind cannot see pictures", "blind cannot see bill.pdf", "no text layer", "blind cannot hear note.mp3"]) await expect(tab.tray).toContainText(words);
  // A draft that would be refused has no forecast, and that is no error.
  const forecast = tab.page.waitForResponse((answer) => answer.url().endsWith("forecast_reply") && answer.request().postDataJSON().prompt.text === "What is this?");
  await tab.composer.fill("What is this?");
  expect(await (await forecast).json()).toBe(null);
  await tab.send("What is this?");
  await expect(tab.reply).toContainText("cannot hear note.mp3");
  expect(provider.calls).toEqual([]);
  await tab.newChat();
  await tab.attach({ "a.png": pixel });
  await tab.button("Pick another model").click();
  await tab.dialog.getByRole("button", { name: "mock-large" }).click();
  await expect(tab.tray.getByRole("status")).toBeEmpty();
});

test("a video goes as frames to a model that takes none, and whole to one that does", async ({ natter, provider, browsers }) => {
  provider.models.push({ id: "omni", architecture: { input_modalities: ["text", "image", "video", "audio"] } });
  await natter.kill();
  await natter.start();
  const tab = await browsers.signedIn();
  const clip = made("a.webm", "color=red:320x240:d=8,drawbox=color=blue:t=fill:enable='gte(t,4)'");
  await tab.attach({ "clip.webm": clip });
  await expect(tab.tray).toContainText("mock takes no video, so it gets 8 still frames of clip.webm");
  await tab.ask("What happens?");
  expect(provider.calls[0].prompt[0].text).toContain("at 0.5 s, 1.5 s");
  expect(pictures(provider.calls[0]).map((frame) => look(frame).corners[0]).join(" ")).toBe("red red red red blue blue blue blue");

  await tab.pick("omni");
  const note = made("a.mp3", "sine=duration=1");
  await tab.attach({ "note.mp3": note });
  await tab.ask("And this?");
  const [first, , second] = provider.calls[1].body.messages.map((message) => message.content[0]);
  expect(first).toEqual({ type: "video_url", video_url: { url: `data:video/webm;base64,${clip.toString("base64")}` } });
  expect(second).toEqual({ type: "input_audio", input_audio: { format: "mp3", data: note.toString("base64") } });
  await tab.page.getByRole("link", { name: "clip.webm" }).click();
  await expect(tab.dialog.locator("video")).toHaveJSProperty("duration", 8);
});

test("an upload can be cancelled and tried again, and a message waits for it without holding up other chats", async ({ natter, tab, provider, browsers }) => {
  browsers.expectError(/status of (400|500)/);
  const held = [];
  await tab.page.route(uploads, (route) => held.push(route));
  await tab.attach({ "a.txt": "one" });
  await expect(tab.files.getByRole("progressbar")).toBeVisible();
  await expect.poll(() => held.length).toBe(1);
  const aborted = tab.page.waitForEvent("requestfailed");
  await tab.button("Remove").click();
  await aborted;

  await tab.attach({ "b.txt": "two" });
  await expect.poll(() => held.length).toBe(2);
  await held[1].fulfill({ status: 500, json: { kind: "internal", message: "The disk is full." } });
  await tab.button("Retry").click();
  await tab.send("Read it");
  await expect(tab.files).toHaveText([/Uploading/]);
  await tab.button("Take back to the draft").click();
  await expect(tab.composer).toHaveValue("Read it");
  await tab.composer.press("Enter");
  await expect(tab.messages).toHaveCount(2);
  await tab.newChat();
  await tab.ask("Meanwhile");
  await held[2].continue();
  await expect.poll(() => provider.calls.map((call) => call.prompt)).toEqual(["Meanwhile", "Attached, b.txt:\n\ntwo\n\nRead it"]);

  await tab.attach({ "cut.pdf": "%PDF-1.7" });
  await tab.send("And this");
  await expect.poll(() => held.length).toBe(4);
  await held[3].continue();
  await expect(tab.reply).toContainText("Not sent. cut.pdf is a PDF that is cut off");
  await tab.button("Edit", tab.reply).click();
  await expect(tab.composer).toHaveValue("And this");
  await tab.button("Remove").click();
  await tab.page.unroute(uploads);
  await tab.attach({ "c.txt": "unwanted" });
  await tab.uploaded();
  await tab.button("Remove").click();
  await expect.poll(() => natter.sql("SELECT count(*) FROM files")).toBe("1");
});

test("Stop and dropping a message end its uploads, and a queued message can go on without a bad file", async ({ tab, provider, browsers }) => {
  browsers.expectError(/status of 400/);
  const held = [];
  await tab.ask("Hello");
  await tab.page.route(uploads, (route) => held.push(route));
  await tab.attach({ "a.mp3": made("a.mp3", "sine=duration=1") });
  await expect(tab.tray).toContainText("cannot hear a.mp3");
  await tab.send("Listen");
  await tab.button("Stop").click();
  await expect(tab.composer).toHaveValue("Listen");
  await tab.button("Remove").click();

  const running = await provider.next(() => tab.send("Count"));
  await tab.attach({ "a.txt": "one" });
  await tab.composer.press("Enter");
  await expect.poll(() => held.length).toBe(2);
  await Promise.all([tab.page.waitForEvent("requestfailed"), tab.button("Remove from queue").click()]);

  await tab.attach({ "cut.pdf": "%PDF-1.7", "b.txt": "two" });
  await tab.send("Read them");
  await expect.poll(() => held.length).toBe(3);
  await tab.page.unroute(uploads);
  await held[2].continue().catch(() => "Ending the route has let it through.");
  running.say("One.").finish();
  await expect(tab.page.getByText("cut.pdf is a PDF that is cut off")).toBeVisible();
  expect((await provider.next(() => tab.button("Go on without this file").click())).prompt).toBe("Attached, b.txt:\n\ntwo\n\nRead them");
});

test.describe("offline", () => {
  test.use({ offlineStart: true });

  test("a message with files outlives a closed browser, and arrives once", { tag: "@both" }, async ({ natter, provider, browsers }) => {
    browsers.expectError(serverDown);
    // A tab that asks for a file which the other is sending is told to wait.
    browsers.expectError(/status of 503/);
    let tab = await browsers.restart();
    await tab.open("/");
    await tab.signIn(admin);
    await tab.ready(0);
    await natter.kill();
    await tab.attach({ "a.jpg": fromPhone(halves("a.jpg", 400, 300)), "b.txt": "words" });
    await expect(tab.files).toHaveText([/Waits for a connection/, /Waits for a connection/]);
    await tab.send("From the tunnel");
    await expect(tab.reply).toContainText("Not sent yet");
    const { chatId } = tab;
    await tab.page.context().close();

    tab = await browsers.restart();
    await tab.open(`/c/${chatId}`);
    await expect(tab.page.getByRole("img", { name: "a.jpg" })).toBeVisible();
    const second = await tab.page.context().newPage();
    await second.goto(natter.url);
    await natter.start();
    await tab.expectStatus("done");
    expect(provider.calls).toHaveLength(1);
    expect(pictures(provider.calls[0]).map(look)).toEqual([{ size: "300x400", ...UPRIGHT }]);
    expect(provider.calls[0].prompt.slice(1).map((part) => part.text)).toEqual(["Attached, b.txt:\n\nwords", "From the tunnel"]);
    await expect.poll(() => natter.sql("SELECT count(*) FROM files")).toBe("2");
  });
});
