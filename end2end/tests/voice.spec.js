// Dictation, reading aloud and spoken conversations.
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { admin, expect, serverDown, test as base } from "../support/fixtures.js";
import { calling, resultsIn, test as withMcp, withServers } from "../support/mcp.js";
import { made } from "../support/media.js";
import { Provider } from "../support/provider.js";
import { Tab } from "../support/tab.js";
import { startSpeech } from "../support/tiny-model.js";
import { Room, VOICE, scriptSpeech, spoken, tone } from "../support/voice.js";

const [QUESTION, LONG] = ["What is the capital of France?", "Please tell me all about the rivers and the mountains of Europe and about the people who live there."];

const fixtures = {
  env: VOICE,
  speech: ({ provider }, use) => use(scriptSpeech(provider, "Hello there")),
  room: async ({ natter: _started, speech: _scripted, browsers }, use) => use(await Room.enter(await browsers.signedIn(null))),
};
const test = base.extend(fixtures);

test("with real models, a question that is spoken gets a spoken answer", async ({ natter, llama, playwright, launchOptions }) => {
  const [models, file] = [await startSpeech(), join(natter.dir, "question.wav")];
  execFileSync("ffmpeg", ["-v", "error", "-i", "-", "-af", "adelay=3000,apad=pad_dur=2", "-ar", "48000", file], { input: spoken(QUESTION) });
  const flags = ["--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream", `--use-file-for-fake-audio-capture=${file}%noloop`];
  const browser = await playwright.chromium.launch({ ...launchOptions, args: [...launchOptions.args, ...flags] });
  try {
    await natter.restart({ OPENAI_BASE_URL: await llama(1024), NATTER_DEFAULT_MODEL: "openai/smollm2", NATTER_TRANSCRIPTION_MODEL: "senses/sphinx", NATTER_SPEECH_MODEL: "senses/piper" });
    const cookie = await natter.cookie(admin);
    await natter.call("add_connection", { connection: { name: "senses", kind: "chat", address: models.url }, model: "piper" }, cookie);
    await natter.call("pick_model", { model: "openai/smollm2" }, cookie);
    const tab = new Tab(await browser.newPage(), natter);
    const room = await Room.enter(tab, "/", false);
    await tab.signIn(admin);
    await room.listen("Voice mode");
    await expect(tab.messages.first()).toContainText(/capital.*france/i, { timeout: 60_000 });
    await expect.poll(() => tab.page.evaluate(() => window.room.log.map(([what]) => what)), { timeout: 120_000 }).toContain("playing");
    const samples = await tab.page.evaluate(async () => [...(await new AudioContext().decodeAudioData(await window.room.sound.arrayBuffer())).getChannelData(0)]);
    expect(Math.sqrt(samples.reduce((sum, one) => sum + one ** 2, 0) / samples.length)).toBeGreaterThan(0.02);
  } finally {
    await browser.close();
    models.stop();
  }
});

test.describe("dictation", () => {
  test("shows the level and the words so far, adds them to the draft, and keeps no sound", { tag: "@both" }, async ({ natter, room, speech }) => {
    const { tab, page } = room;
    const loaded = () => page.evaluate(() => performance.getEntriesByType("resource").some(({ name }) => name.includes("voice")));
    await tab.composer.fill("Note:");
    await expect(tab.button("Dictate")).toBeVisible();
    expect(await loaded()).toBe(false);
    await room.listen("Dictate");
    const speaking = room.say(LONG);
    await expect.poll(() => room.bar.getByRole("meter").evaluate((meter) => meter.value)).toBeGreaterThan(0.3);
    await expect(room.bar).toContainText("Hello there");
    await speaking;
    speech.words = "Hello <b>all</b> of you";
    await tab.button("Finish dictation").click();
    await expect(tab.composer).toHaveValue("Note: Hello <b>all</b> of you");
    await expect(tab.composer).toBeFocused();
    expect([await loaded(), await room.microphones(), natter.objects(), (await room.recorded()).includes(speech.clips.at(-1))]).toEqual([true, ["ended"], [], true]);
    await expect.poll(() => natter.sql("SELECT count(*) FROM ledger WHERE purpose = 'transcription' AND input > 0")).toBe(String(speech.clips.length));
  });

  test("keeps its recording through a failure, to download or to try again", async ({ room, speech }) => {
    const { tab, page } = room;
    const { transcribe } = speech;
    speech.transcribe = (call) => call.answer(402, { error: { message: "Insufficient credits" } });
    await room.listen("Dictate");
    await room.say(QUESTION);
    await tab.button("Finish dictation").click();
    await expect(page.getByRole("alert")).toContainText("credit");
    const [failed, [saved]] = [speech.clips.at(-1), await Promise.all([page.waitForEvent("download"), tab.button("Download the recording").click()])];
    expect([readFileSync(await saved.path()).subarray(44).equals(failed), await room.microphones()]).toEqual([true, ["ended"]]);
    speech.transcribe = transcribe;
    await tab.button("Retry").click();
    await expect(tab.composer).toHaveValue("Hello there");
    expect([speech.clips.at(-1).equals(failed), await room.microphones()]).toEqual([true, ["ended"]]);
  });

  test("works over HTTP where a proxy refuses the socket", async ({ natter, speech, browsers }) => {
    const proxy = createServer((sent, answer) => {
      const { upgrade: _refused, ...headers } = sent.headers;
      sent.pipe(request(natter.url + sent.url, { method: sent.method, headers }, (got) => got.pipe(answer.writeHead(got.statusCode, got.headers))).on("error", () => answer.destroy()));
    });
    await once(proxy.listen(0, "127.0.0.1"), "listening");
    browsers.expectError(/WebSocket|ERR_INCOMPLETE/);
    const room = await Room.enter(await browsers.signedIn(null), `http://127.0.0.1:${proxy.address().port}`);
    await room.listen("Dictate");
    await room.say(QUESTION);
    await expect(room.bar).toContainText("Hello there");
    await room.tab.button("Finish dictation").click();
    await expect(room.tab.composer).toHaveValue("Hello there");
    expect((await room.recorded()).includes(speech.clips.at(-1))).toBe(true);
    await room.page.close();
    proxy.close().closeAllConnections();
  });

  test("of silence asks no model, and says so", async ({ room, speech }) => {
    await room.listen("Dictate");
    await room.say(made("nothing.wav", "anullsrc=d=2"));
    await room.tab.button("Finish dictation").click();
    await expect(room.page.getByRole("alert")).toContainText("No words were heard");
    expect(speech.clips).toEqual([]);
  });

  test("says how to mend a refused or missing microphone, and a page without HTTPS", async ({ natter, tab }) => {
    for (const [name, words] of [["NotAllowedError", "Allow it in this site’s settings"], ["NotFoundError", "No microphone was found"]]) {
      await tab.page.evaluate((cause) => void (navigator.mediaDevices.getUserMedia = () => Promise.reject(new DOMException("", cause))), name);
      await tab.button("Dictate").click();
      await expect(tab.page.getByRole("alert")).toContainText(words);
      await tab.button("Cancel dictation").click();
    }
    await tab.open(`http://natter.test:${natter.port}`);
    await tab.signIn(admin);
    await tab.button("Voice mode").click();
    await expect(tab.page.getByRole("alert")).toContainText("only over HTTPS");
  });
});

test("a reply is read from its first sentence on, without code, with pause, speed and a voice", async ({ room, speech, provider }) => {
  const { tab, page } = room;
  speech.sound = tone(60);
  const call = await provider.next(() => tab.send("Go"));
  call.say("This is the **first** sentence [1]. And");
  await tab.button("Read aloud").click();
  await expect.poll(() => room.isPlaying()).toBe(true);
  expect(speech.wishes).toMatchObject([{ model: "tts-1", input: "This is the first sentence.", voice: "alloy" }]);
  await tab.button("Pause").click();
  expect(await room.isPlaying()).toBe(false);
  await page.getByLabel("Speed").selectOption("1.5×");
  await page.getByLabel("Voice", { exact: true }).selectOption("nova");
  speech.sound = tone(0.2);
  call.say(" a second.\n\n```js\nsecret();\n```\n\n- The [end](https://example.com)").finish();
  await tab.button("Resume").click();
  await expect.poll(() => room.isPlaying()).toBe(true);
  expect(await page.evaluate(() => ((window.room.audio.currentTime = 59.9), window.room.audio.playbackRate))).toBe(1.5);
  await expect(tab.button("End reading")).toBeHidden();
  expect(speech.wishes.slice(1)).toMatchObject([{ input: "And a second.", voice: "nova" }, { input: "The end", voice: "nova" }]);

  speech.sound = tone(60);
  await tab.reload();
  await tab.button("Read aloud").click();
  await expect.poll(() => room.isPlaying()).toBe(true);
  await tab.button("Read aloud").click();
  await expect.poll(() => room.isPlaying()).toBe(false);
  expect(speech.wishes.at(-1).voice).toBe("nova");
});

test.describe("a conversation", () => {
  test("is an ordinary chat, speaking over an answer silences it, and leaving releases the microphone", async ({ room, speech, provider }) => {
    const { tab, page } = room;
    await page.evaluate(() => void (navigator.wakeLock.request = async () => (window.room.note("awake"), { release: () => window.room.note("asleep") })));
    speech.sound = tone(60);
    await room.listen("Voice mode");
    const [call] = await Promise.all([provider.next(), room.say(LONG), expect(room.overlay).toContainText("Hello there")]);
    await expect(room.status).toHaveText("Thinking");
    expect(call.body.messages).toEqual([{ role: "system", content: expect.stringContaining("read aloud") }, { role: "user", content: "Hello there" }]);
    call.say("One two three four five six seven eight. Never heard. ");
    await expect(room.status).toHaveText("Speaking");
    await expect.poll(() => room.isPlaying()).toBe(true);
    await page.evaluate(() => void (window.room.audio.currentTime = 30));

    speech.words = "Wait";
    const [next] = await Promise.all([provider.next(), room.say(QUESTION)]);
    expect([await room.isPlaying(), call.closed, next.body.messages.at(-2).content]).toEqual([false, true, expect.stringContaining("Never heard.")]);
    expect(JSON.stringify(next.prompt)).toMatch(/heard nothing after: “One two three four( five)?”.*Wait/);
    speech.sound = tone(0.2);
    next.say("Yes?").finish();
    await expect(room.status).toHaveText("Listening");
    await tab.button("End voice mode").click();
    await expect(tab.composer).toBeFocused();
    await expect(tab.messages).toHaveText(["Hello there", /One two.*Stopped/s, "Wait", "Yes?"]);
    expect([await room.microphones(), speech.wishes.at(-1).input]).toEqual([["ended"], "Yes?"]);
    expect(await page.evaluate(() => [window.room.wishes.audio.echoCancellation, window.room.log.map(([what]) => what).filter((what) => what[0] === "a")])).toEqual([true, ["awake", "asleep"]]);
  });

  test("scrolls to the end with each turn", async ({ natter, room, provider }) => {
    const { tab, page } = room;
    provider.script = (call) => call.say("Yes.").finish();
    await natter.seed("long", Array.from({ length: 21 }, (_, at) => `message ${at}`));
    await tab.open("/c/long");
    await room.listen("Voice mode");
    for (const count of [24, 26]) {
      await page.locator(".scroller").evaluate((scroller) => scroller.scrollTo(0, 0));
      await expect(tab.button("Jump to latest")).toBeVisible();
      await room.say(QUESTION);
      await expect(tab.messages).toHaveCount(count);
      await expect(tab.reply).toBeInViewport();
      await expect(room.status).toHaveText("Listening");
    }
  });

  for (const kind of ["cut", "hang"]) {
    test(`loses no sound and repeats none, when the line is gone for three seconds in mid-sentence (${kind})`, async ({ natter: _started, speech, provider, browsers, line }) => {
      browsers.expectError(new RegExp(`${serverDown.source}|WebSocket`));
      const room = await Room.enter(await browsers.signedIn(null), line.url);
      await room.listen("Voice mode");
      const speaking = room.say(LONG);
      await expect(room.overlay).toContainText("Hello there");
      line[kind]();
      await sleep(3000);
      if (kind === "cut") line.cut();
      line.hanging = false;
      await speaking;
      await expect(room.tab.replyText).toHaveText("You said: Hello there", { timeout: 100_000 });
      const [recorded, clip] = [await room.recorded(), speech.clips.at(-1)];
      const at = recorded.indexOf(clip);
      const isQuiet = (sound) => new Int16Array(Uint8Array.from(sound).buffer).every((sample) => Math.abs(sample) < 100);
      expect([at >= 0, isQuiet(recorded.subarray(0, at)), isQuiet(recorded.subarray(at + clip.length)), provider.calls.length]).toEqual([true, true, true, 1]);
    });
  }

  test("sends nothing for silence and steady noise, and goes on with an answer after them", async ({ room, speech, provider }) => {
    speech.sound = tone(100);
    await room.listen("Voice mode");
    const noises = ["anoisesrc=d=3:c=white:a=0.2:seed=1", "anoisesrc=d=3:c=brown:a=0.5:seed=1", "sine=f=120:d=3", "anullsrc=d=2"];
    for (const noise of noises) await room.say(made("noise.wav", noise));
    expect([speech.clips, provider.calls, await room.status.textContent()]).toEqual([[], [], "Listening"]);
    await room.say(QUESTION);
    await expect.poll(() => room.isPlaying()).toBe(true);
    await room.say(made("noise.wav", noises[0]));
    await expect.poll(() => room.isPlaying()).toBe(true);
    expect(provider.calls).toHaveLength(1);
  });

  test("joins a turn that was refused to the next, and ends with its chat or its screen", async ({ natter, room, speech, provider, browsers }) => {
    const { tab, page } = room;
    const block = async (terms) => natter.act("/admin/moderation", { act: "save", terms }, await natter.cookie(admin));
    await block("hello");
    browsers.expectError(/400/);
    await room.listen("Voice mode");
    await room.say(QUESTION);
    await expect(tab.reply).toContainText("Not sent");
    await expect(room.status).toHaveText("Listening");
    await block("");
    speech.words = "again";
    await room.say(QUESTION);
    await expect(tab.messages).toHaveText(["Hello there again", "You said: Hello there again"]);
    await tab.newChat();
    await expect(room.overlay).toBeHidden();
    await room.listen("Voice mode");
    await page.getByRole("link", { name: "Settings" }).click();
    await expect.poll(() => room.microphones()).toEqual(["ended", "ended"]);
    expect(provider.calls).toHaveLength(1);
  });

  test("with push to talk takes only what is said while the button is held", async ({ room, speech, provider }) => {
    await room.listen("Voice mode");
    await room.page.getByLabel("Push to talk").check();
    await room.say(QUESTION);
    expect(speech.clips).toEqual([]);
    await room.tab.button("Hold to talk").focus();
    await room.page.keyboard.down("Space");
    await room.say(QUESTION);
    await room.say(made("nothing.wav", "anullsrc=d=1.5"));
    expect(provider.calls).toEqual([]);
    await room.page.keyboard.up("Space");
    await expect(room.tab.replyText).toHaveText("You said: Hello there");
  });

  withMcp.extend(fixtures)("waits for a tool's approval, and speaks on", async ({ natter, browsers, speech, provider, servers }) => {
    await withServers(natter, { shop: { url: (await servers.scripted({ pay: () => "paid" }, { asking: ["pay"] })).url } });
    provider.script = (call) => (resultsIn(call).length ? call.say("It is paid.").finish() : calling(call.say("One moment"), [call.body.tools[0].function.name, {}]));
    const room = await Room.enter(await browsers.signedIn(null));
    await room.listen("Voice mode");
    await room.say(QUESTION);
    await expect(room.status).toHaveText("A tool needs your approval");
    await room.tab.button("Approve").click();
    await expect(room.status).toHaveText("Listening");
    expect(speech.wishes.map(({ input }) => input)).toEqual(["One moment", "It is paid."]);
  });
});

base("with no models set up, the browser's own are offered, with a warning", async ({ tab }) => {
  await tab.page.evaluate(() => {
    window.said = [];
    window.SpeechRecognition = class {
      start() {
        window.hear = (transcript) => this.onresult({ results: [[{ transcript }]] });
        window.pause = () => this.stop();
      }
      stop() {
        setTimeout(() => this.onend?.());
      }
      abort() {}
    };
    speechSynthesis.speak = (utterance) => (window.said.push(utterance.text), setTimeout(() => utterance.onend()));
  });
  await tab.button("Dictate").click();
  await expect(tab.page.getByText("It may send your audio to its maker")).toBeVisible();
  expect(await tab.page.evaluate(() => window.hear)).toBeUndefined();
  await tab.button("Use the browser").click();
  await expect(tab.button("Finish dictation")).toBeVisible();
  await tab.page.evaluate(() => window.hear("Good morning"));
  await tab.button("Finish dictation").click();
  await expect(tab.composer).toHaveValue("Good morning");
  await tab.composer.clear();
  await tab.button("Voice mode").click();
  await expect(tab.button("Mute")).toBeVisible();
  await tab.page.evaluate(() => (window.hear("Good night"), window.pause()));
  await expect.poll(() => tab.page.evaluate(() => window.said)).toEqual(["You said: Good night"]);
});

base("an admin connects a server that only speaks or listens, also one without a list", async ({ natter, tab }) => {
  const [server, cookie] = [await new Provider().start(), await natter.cookie(admin)];
  const speech = scriptSpeech(server, "");
  server.models = ["kokoro"];
  await natter.call("add_connection", { connection: { name: "mouth", kind: "chat", address: server.url }, model: "kokoro" }, cookie);
  await natter.call("add_connection", { connection: { name: "ear", kind: "chat", address: server.url, unlisted_model: "whisper" }, model: "whisper" }, cookie);
  server.routes["/audio/voices"] = (call) => call.answer(200, { voices: ["af_bella"] });
  await tab.open("/models");
  await expect(tab.page.getByLabel("Speech model")).toHaveValue("mouth/kokoro");
  await expect(tab.page.getByLabel("Transcription model")).toHaveValue("ear/whisper");
  await tab.open();
  await expect(tab.button("Model: mock")).toBeVisible();
  expect([await natter.call("list_voices", new URLSearchParams(), cookie), speech.clips.length]).toEqual([["af_bella"], 1]);
  for (const name of ["mouth", "ear"]) expect(await natter.call("test_connection", { name }, cookie)).toMatch(/^It works/);
  server.stop();
});

base("a server that speaks and listens says what it will replace, and fills only an empty place unasked", async ({ natter, tab }) => {
  const [server, cookie] = [await new Provider().start(), await natter.cookie(admin)];
  const chosen = async () => (await natter.call("list_settings", new URLSearchParams(), cookie)).filter(({ setting }) => /speech|transcription/i.test(setting)).map(({ value }) => value);
  server.models = ["kokoro", "whisper-small"];
  await natter.call("add_connection", { connection: { name: "first", kind: "chat", address: server.url }, model: "kokoro" }, cookie);
  expect(await chosen()).toEqual(["first/whisper-small", "first/kokoro"]);
  await tab.open("/connect");
  await tab.page.getByLabel("Provider").selectOption({ label: "Any OpenAI-compatible server" });
  await tab.page.getByLabel("Base URL").fill(server.url);
  await tab.button("Check connection").click();
  await expect(tab.page.getByText("in place of any other")).toBeVisible();
  await tab.page.getByRole("radio", { name: "whisper-small" }).check();
  await tab.button("Use for voice").click();
  await expect.poll(chosen).toEqual([expect.stringMatching(/^(?!first).*\/whisper-small$/), "first/kokoro"]);
  expect(await (await natter.get("/admin/audit", cookie)).text()).toContain("first/kokoro");
  server.stop();
});

test("the socket refuses a signed-out caller and a foreign origin, and ends with its login", async ({ natter, tab, speech: _scripted }) => {
  const cookie = await natter.cookie(admin);
  const handshake = (headers) => new Promise((resolve) => {
    const wish = { connection: "upgrade", upgrade: "websocket", "sec-websocket-version": "13", "sec-websocket-key": "AAAAAAAAAAAAAAAAAAAAAA==" };
    const answered = (response, socket) => (socket?.destroy(), response.resume(), resolve(response.statusCode));
    request(`${natter.url}/voice/socket`, { headers: { ...wish, ...headers }, agent: false }, answered).on("upgrade", answered).end();
  });
  const callers = [{ origin: natter.url }, { cookie, origin: "http://natter.test" }, { cookie, origin: "http://127.0.0.1:1" }, { cookie, origin: natter.url }];
  expect(await Promise.all(callers.map(handshake))).toEqual([401, 403, 403, 101]);

  /** Sends frames, each as its kind, its number and its bytes of sound. Gives the last answer. */
  const lastAnswer = (frames, before = "") => tab.page.evaluate(async ([all, step]) => {
    const [socket, answers] = [new WebSocket(`ws://${location.host}/voice/socket`), []];
    await new Promise((resolve) => socket.addEventListener("open", resolve));
    if (step) await window[step]();
    socket.addEventListener("message", ({ data }) => answers.push(JSON.parse(data)));
    for (const [kind, number, bytes] of all) socket.send(Uint8Array.of(kind, number % 256, number >> 8, 0, 0, ...new Uint8Array(bytes)));
    await new Promise((resolve) => socket.addEventListener("close", resolve));
    return answers.at(-1).failed.message;
  }, [frames, before]);
  expect(await lastAnswer([[0, 0, 2], [0, 2, 2]])).toContain("did not arrive");
  expect(await lastAnswer([[9, 0, 0]])).toContain("does not know this message");
  expect(await lastAnswer(Array.from({ length: 601 }, (_, number) => [0, number, 3200]))).toContain("60 seconds");
  await tab.page.exposeFunction("endLogins", () => natter.sql("DELETE FROM credentials"));
  expect(await lastAnswer([[0, 0, 3200], [2, 1, 0]], "endLogins")).toContain("signed out");
});

test("speech counts against a budget, and has limits", { tag: "@both" }, async ({ natter, speech, team: { cookie, bob } }) => {
  await natter.act("/admin/tiers/one?id=default", { act: "save", name: "Default", tokens_day: "1200" }, cookie);
  const post = async (route, body) => (await fetch(`${natter.url}/voice/${route}`, { method: "POST", headers: { cookie: bob.cookie }, body })).status;
  const [say, minute] = [(text) => post("speech", JSON.stringify({ text })), Buffer.alloc(60 * 32_000)];
  expect([await say("Hello"), await say("x".repeat(4097)), await say(" "), await post("transcript", Buffer.alloc(minute.length + 2))]).toEqual([200, 413, 400, 413]);
  expect([await post("transcript", minute), await post("transcript", minute), await say("word ".repeat(800)), speech.clips.length]).toEqual([200, 429, 429, 1]);
  speech.sound = "<html>";
  expect(await say("Hi")).toBe(502);
});
