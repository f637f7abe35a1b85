// A microphone that a test speaks into, a record of what a page plays, and scripted speech models.
import { made } from "./media.js";
import { recordingOf } from "./tiny-model.js";

export const VOICE = { NATTER_TRANSCRIPTION_MODEL: "openai/whisper-1", NATTER_SPEECH_MODEL: "openai/tts-1" };

const recordings = new Map();
export const spoken = (text) => recordings.get(text) ?? recordings.set(text, recordingOf(text)).get(text);
export const tone = (seconds) => made("tone.wav", `sine=frequency=300:duration=${seconds}:sample_rate=8000`);

/** The samples of the WAV file in a request for a transcript. */
export function soundIn({ body }) {
  const at = body.indexOf("RIFF");
  return body.subarray(at + 44, at + 44 + body.readUInt32LE(at + 40));
}

/** Has the provider hear `words` in any sound, and say `sound` for any text. */
export function scriptSpeech(provider, words, sound = tone(0.2)) {
  const speech = { words, sound, clips: [], wishes: [], transcribe: (call) => call.answer(200, { text: speech.words }) };
  Object.assign(provider.routes, {
    "/audio/transcriptions": (call) => (speech.clips.push(soundIn(call)), speech.transcribe(call)),
    "/audio/speech": (call) => (speech.wishes.push(call.body), call.response.end(speech.sound)),
    "/audio/voices": (call) => call.answer(404, {}),
  });
  return speech;
}

/** Runs in the page, before its own code. `room.log` has what has happened, each with its time. */
function wire(withMicrophone) {
  const room = (window.room = { log: [], tracks: [], frames: [], note: (what) => room.log.push([what, performance.now()]) });
  const { play } = HTMLMediaElement.prototype;
  HTMLMediaElement.prototype.play = function () {
    if (room.audio !== this) for (const type of ["playing", "pause"]) this.addEventListener(type, () => room.note(type));
    room.audio = this;
    return play.call(this);
  };
  const { createObjectURL } = URL;
  URL.createObjectURL = (blob) => createObjectURL((room.sound = blob));
  const Node = window.AudioWorkletNode;
  window.AudioWorkletNode = function (...args) {
    const node = new Node(...args);
    node.port.addEventListener("message", ({ data }) => room.frames?.push(new Uint8Array(data)));
    return node;
  };
  const ask = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
  navigator.mediaDevices.getUserMedia = async (wishes) => {
    room.wishes = wishes;
    if (withMicrophone) room.inlet = (room.context ??= new AudioContext()).createMediaStreamDestination();
    const stream = withMicrophone ? room.inlet.stream : await ask(wishes);
    room.tracks.push(...stream.getTracks());
    return stream;
  };
  /** Ends when the sound has. */
  room.say = async (base64) => {
    const buffer = await room.context.decodeAudioData(Uint8Array.from(atob(base64), (c) => c.charCodeAt(0)).buffer);
    const source = new AudioBufferSourceNode(room.context, { buffer });
    const lead = buffer.getChannelData(0).findIndex((sample) => Math.abs(sample) > 0.01) / buffer.sampleRate;
    source.connect(room.inlet);
    source.start();
    room.log.push(["voice", performance.now() + 1000 * lead]);
    await new Promise((resolve) => source.addEventListener("ended", resolve));
  };
}

export class Room {
  /** Without `withMicrophone`, the browser's own is used. */
  static async enter(tab, url = "/", withMicrophone = true) {
    await tab.page.addInitScript(wire, withMicrophone);
    await tab.open(url);
    return new Room(tab);
  }

  constructor(tab) {
    Object.assign(this, { tab, page: tab.page, overlay: tab.page.getByRole("region", { name: "Voice conversation" }), bar: tab.page.getByRole("group", { name: "Dictation" }) });
    this.status = this.overlay.or(this.bar).getByRole("status");
  }

  /** Presses a button, and waits until the microphone is on. */
  async listen(button) {
    await this.tab.button(button).click();
    await this.status.filter({ hasText: /Listening|Hold/ }).waitFor();
  }

  /** Takes a text or a sound. */
  say(what) {
    return this.page.evaluate((sound) => window.room.say(sound), (typeof what === "string" ? spoken(what) : what).toString("base64"));
  }

  isPlaying() {
    return this.page.evaluate(() => window.room.audio?.paused === false && window.room.audio.currentTime > 0);
  }

  microphones() {
    return this.page.evaluate(() => window.room.tracks.map((track) => track.readyState));
  }

  /** All that the worklet has handed on. */
  async recorded() {
    return Buffer.from(await this.page.evaluate(() => btoa(window.room.frames.map((frame) => String.fromCharCode(...frame)).join(""))), "base64");
  }
}

/** Walks through the screens of voice, as `visitScreens` does through the others. */
export async function visitVoiceScreens({ natter, provider, browsers }, options, look) {
  const speech = scriptSpeech(provider, "What is the capital of France?", tone(100));
  provider.script = (call) => call.say("It is **Paris**, which lies on the Seine.").finish();
  await natter.restart({ NATTER_SPEECH_MODEL: VOICE.NATTER_SPEECH_MODEL });
  const asking = await browsers.signedIn("/", options);
  await asking.button("Dictate").click();
  await asking.button("Use the browser").waitFor();
  await look("voice-consent", asking.page);
  await asking.page.close();

  await natter.restart(VOICE);
  const room = await Room.enter(await browsers.signedIn(null, options));
  const { tab, page } = room;
  await room.listen("Voice mode");
  await look("voice-listening", page);
  await room.say(speech.words);
  await room.status.filter({ hasText: "Speaking" }).waitFor();
  await page.getByLabel("Push to talk").check();
  await look("voice-speaking", page);
  await tab.button("End voice mode").click();
  await tab.button("Read aloud").click();
  await page.getByText("Reading aloud").waitFor({ state: "attached" });
  await look("voice-reading", page);
  await room.listen("Dictate");
  await room.say(speech.words);
  await room.bar.getByText(speech.words).waitFor();
  await look("voice-dictating", page);
  speech.transcribe = (call) => call.answer(402, { error: { message: "Insufficient credits" } });
  await tab.button("Finish dictation").click();
  await tab.button("Retry").waitFor();
  await look("voice-failed", page);
}
