// Models draw and change pictures, which are kept as files.
import { readFileSync } from "node:fs";
import { admin, expect, test } from "../support/fixtures.js";
import { halves } from "../support/media.js";
import { userMessage } from "../support/natter.js";
import { filePart, pixel } from "../support/office.js";

const wishing = (text, data, ...files) => ({ ...userMessage(""), parts: [...files, { type: "data-natter-picture", data }, { type: "text", text }] });
const next = (provider, path, action) => new Promise((resolve) => ((provider.routes[path] = resolve), void action()));

test("OpenAI draws from the composer, with sketches and a price, and then changes its picture", { tag: "@both" }, async ({ natter, provider, browsers }) => {
  const [picture, cookie] = [halves("a.png", 300, 200), await natter.cookie(admin)];
  const tab = await browsers.signedIn();
  await tab.add("Create a picture");
  await expect(tab.tray).toContainText("No model here can draw");
  provider.models.push("gpt-image-1");
  await natter.call("add_connection", { connection: { kind: "openai", address: provider.url, name: "art", key: "k" }, model: "mock" }, cookie);
  await natter.call("save_setting", { setting: "image_model", value: "art/gpt-image-1" }, cookie);
  await natter.call("pick_model", { model: "openai/mock" }, cookie);
  await tab.reload();
  await expect(tab.tray).toContainText("gpt-image-1 draws it");
  await tab.page.getByLabel("Size").selectOption("Landscape");
  await tab.page.getByLabel("Quality").selectOption("High quality");
  let call = await next(provider, "/images/generations", () => tab.send("A flag"));
  expect(call.body).toEqual({ model: "gpt-image-1", prompt: "A flag", size: "1536x1024", quality: "high", stream: true, partial_images: 2 });
  await expect(tab.reply).toContainText(/Drawing… \d+ s/);
  call.event({ type: "image_generation.partial_image", b64_json: pixel.toString("base64") });
  await expect(tab.reply.getByRole("img", { name: "sketch" })).toHaveJSProperty("naturalWidth", 1);
  call.event({ type: "image_generation.completed", b64_json: picture.toString("base64"), usage: { input_tokens: 10, output_tokens: 6208, input_tokens_details: { text_tokens: 10, image_tokens: 0 } } }).response.end();
  await tab.expectStatus("done");
  await expect(tab.reply.getByRole("img")).toHaveJSProperty("naturalWidth", 300);
  expect(await tab.details()).toMatchObject({ Model: "gpt-image-1 (art)", Cost: "$0.25" });
  expect(natter.sql("SELECT count(*) FROM file_uses")).toBe("1");

  await tab.reload();
  await tab.reply.getByRole("img").click();
  const download = tab.page.waitForEvent("download");
  await tab.dialog.getByRole("link", { name: "Download" }).click();
  expect([(await download).suggestedFilename(), readFileSync(await (await download).path())]).toEqual(["picture.png", picture]);
  await tab.confirm("Change this picture");
  await expect(tab.tray).toContainText("Describe a change");
  call = await next(provider, "/images/edits", () => tab.send("Make it green"));
  const form = await new Response(call.body, { headers: call.headers }).formData();
  expect([form.get("prompt"), Buffer.from(await form.get("image").arrayBuffer())]).toEqual(["Make it green", picture]);
  call.answer(400, { error: { code: "moderation_blocked", message: "Your request was rejected by the safety system." } });
  await expect(tab.reply).toContainText("safety system");
  call = await next(provider, "/images/edits", () => tab.button("Retry").click());
  call.answer(200, { data: [{ b64_json: pixel.toString("base64") }] });
  await tab.expectStatus("done");

  await tab.ask("Thanks");
  expect([provider.calls[0].body.model, provider.calls[0].body.messages[1].content]).toEqual(["mock", "[A picture]"]);
});

test("Gemini draws and changes pictures for a program, and a chat model's own picture is stored too", async ({ natter, provider }) => {
  provider.models = ["gemini-3-flash", "gemini-3-pro-image"];
  await natter.restart({ GEMINI_BASE_URL: provider.url.replace("/v1", ""), OPENAI_BASE_URL: "", OPENAI_API_KEY: "", NATTER_DEFAULT_MODEL: "gemini-3-flash" });
  const picture = halves("a.jpg", 3000, 200);
  const drawn = { candidates: [{ content: { parts: [{ inlineData: { data: "AAAA" }, thought: true }, { text: "Here." }, { inlineData: { mimeType: "image/png", data: picture.toString("base64") } }] }, finishReason: "STOP" }] };
  const usageMetadata = { promptTokenCount: 500, candidatesTokenCount: 1200, thoughtsTokenCount: 20, candidatesTokensDetails: [{ modality: "IMAGE", tokenCount: 1120 }] };
  let asked;
  provider.routes["pro-image:generateContent"] = (call) => (asked = call).answer(200, { ...drawn, usageMetadata });
  const { url } = (await natter.ask("c", wishing("Bluer", { size: "portrait", quality: "medium" }, filePart("a.png", pixel)))).find(({ type }) => type === "file");
  expect(asked.body).toMatchObject({ contents: [{ parts: [{ inlineData: { mimeType: "image/png" } }, { text: "Bluer" }] }], generationConfig: { imageConfig: { aspectRatio: "2:3", imageSize: "2K" } } });
  expect(Buffer.from(await (await natter.api(url)).arrayBuffer())).toEqual(picture);
  expect((await natter.chat("c")).messages[1]).toMatchObject({ parts: [{ mediaType: "image/jpeg", url }, { text: "Here." }], metadata: { model: "gemini/gemini-3-pro-image", usage: { inputTokens: 500, outputTokens: 1220 } } });
  // 500 tokens at $2, 100 at $12 and 1,120 at $120 for a million.
  expect(JSON.parse(natter.sql("SELECT details FROM messages WHERE role = 'assistant'")).cost).toBe(136_600_000);

  const failures = [[{ candidates: [{ finishReason: "IMAGE_SAFETY" }] }, "content filter"], [{ candidates: [{ content: { parts: [{ text: "I would rather not." }] } }] }, "drew nothing. I would rather not."], [{ candidates: [{ content: { parts: [{ inlineData: { data: "AAAA" } }] } }] }, "cannot read"]];
  for (const [answer, words] of failures) {
    provider.routes["pro-image:generateContent"] = (call) => call.answer(200, answer);
    expect((await natter.ask("c", wishing("Again", {}))).at(-1).errorText).toContain(words);
  }
  expect((await natter.ask("c", wishing("Again", { size: "round" }))).at(-1).errorText).toContain("malformed");

  provider.script = (call) => call.event(drawn).response.end();
  const own = (await natter.ask("chat", "Draw")).find(({ type }) => type === "file");
  expect(Buffer.from(await (await natter.api(own.url)).arrayBuffer())).toEqual(picture);
});
