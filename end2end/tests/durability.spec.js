// What you saw is saved.
import { execFileSync } from "node:child_process";
import { expect, serverDown, test } from "../support/fixtures.js";
import { Natter, chunksOf, streamedText, textOf, userMessage } from "../support/natter.js";
import { words } from "../support/provider.js";
import { Tab } from "../support/tab.js";

const both = { tag: "@both" };
const shownText = async (tab) => (await tab.replyText.textContent()).trim();
/** Waits until the reply has grown, so that the next step happens in mid-stream. */
async function grows(tab, tag = "w") {
  const count = (await shownText(tab)).split(" ").length;
  await expect(tab.replyText).toContainText(`${tag}${count + 10} `);
}

test("twelve chats stream at once in one tab, and nothing is mixed", both, async ({ tab, provider }) => {
  const chats = [];
  for (let i = 0; i < 12; i++) {
    const call = await provider.next(() => tab.send(`chat ${i}`));
    chats.push({ id: tab.chatId, finish: call.count(`c${i}x`) });
    await expect(tab.replyText).toContainText(`c${i}x0`);
    await tab.newChat();
  }
  await expect(tab.page.getByRole("img", { name: "Replying" })).toHaveCount(12);
  const visit = (id) => tab.page.locator(`nav a[href="/c/${id}"]`).click();
  for (const [i, chat] of chats.entries()) {
    await visit(chat.id);
    await expect(tab.replyText).toContainText(`c${i}x0`);
    await grows(tab, `c${i}x`);
    await tab.expectStatus("streaming");
    // The end of a reply brings its whole text, so the deltas are checked before that.
    const shown = (await shownText(tab)).split(" ");
    expect(shown.map((word) => `${word} `)).toEqual(words(0, shown.length, `c${i}x`));
  }
  const texts = chats.map((chat) => chat.finish());
  for (const [i, chat] of chats.entries()) {
    await visit(chat.id);
    await expect(tab.messages).toHaveText([`chat ${i}`, texts[i]]);
    await tab.expectStatus("done");
  }
});

const interruptions = {
  "a reload": async (tab) => (await tab.reload(), [tab]),
  async "a closed tab"(tab) {
    const [context, url] = [tab.page.context(), tab.page.url()];
    await tab.page.close();
    const again = new Tab(await context.newPage(), tab.natter);
    await again.open(url);
    return [again];
  },
  "a second browser": async (tab, browsers) => [tab, await browsers.signedIn(tab.page.url())],
  async "a hidden tab"(tab) {
    await Promise.all([tab.page.waitForEvent("requestfailed", (request) => request.url().includes("/fn/events")), tab.setHidden(true)]);
    await tab.natter.ask("meanwhile", "sent while hidden");
    await tab.setHidden(false);
    await expect(tab.chats).toHaveCount(2);
    return [tab];
  },
};
for (const [name, interrupt] of Object.entries(interruptions)) {
  test(`${name} in mid-reply ends with the whole text exactly once`, both, async ({ tab, provider, browsers }) => {
    const call = await provider.next(() => tab.send("count"));
    const finish = call.count();
    await grows(tab);
    const before = await shownText(tab);
    const tabs = await interrupt(tab, browsers);
    for (const each of tabs) {
      expect(await shownText(each)).toContain(before);
      await grows(each);
      const shown = (await shownText(each)).split(" ");
      expect(shown.map((word) => `${word} `)).toEqual(words(0, shown.length));
    }
    const whole = finish();
    for (const each of tabs) {
      await each.expectStatus("done");
      await expect(each.messages).toHaveText(["count", whole]);
    }
    expect(provider.calls.filter((each) => each.prompt === "count")).toHaveLength(1);
  });
}

test("after kill -9 every shown word is there, and Continue finishes the reply", both, async ({ tab, natter, provider, browsers }) => {
  browsers.expectError(serverDown);
  (await provider.next(() => tab.send("count"))).count();
  // Past a checkpoint, so that part of the text is in the row and part in the journal.
  await expect.poll(() => natter.sql("SELECT count(*) FROM messages WHERE parts LIKE '%w0 %'")).toBe("1");
  await grows(tab);
  await natter.kill("SIGKILL");
  await expect(tab.page.getByText("Reconnecting")).toBeVisible();
  const shown = await shownText(tab);

  await natter.start();
  const fresh = await browsers.signedIn(tab.page.url());
  await fresh.expectStatus("interrupted");
  const saved = await shownText(fresh);
  expect(saved.slice(0, shown.length)).toBe(shown);
  await tab.expectStatus("interrupted");

  const call = await provider.next(() => fresh.button("Continue").click());
  expect(call.body.messages.slice(0, 2)).toEqual([{ role: "user", content: "count" }, { role: "assistant", content: `${saved} ` }]);
  // As it is asked to, the model begins with the last words.
  call.say(call.prompt.split("\n").at(-1), " and the end.").finish();
  for (const each of [tab, fresh]) {
    await each.expectStatus("done");
    await expect(each.messages).toHaveText(["count", `${saved} and the end.`]);
  }
});

test("a shutdown lets a short reply finish, and saves a long one as interrupted", both, async ({ tab, natter, provider, browsers }) => {
  browsers.expectError(serverDown);
  (await provider.next(() => tab.send("count"))).count();
  const [short, response] = await Promise.all([provider.next(), natter.post("short", userMessage("hi"))]);
  await grows(tab);
  const exit = natter.kill("SIGTERM");
  await expect.poll(() => natter.output).toContain("stopping");
  short.say("just in time").finish();
  expect((await chunksOf(response)).at(-1).type).toBe("finish");
  expect(await exit).toBe(0);
  await tab.expectStatus("interrupted");
  expect(natter.sql("SELECT count(*) FROM messages WHERE status = 'streaming'")).toBe("0");
  await natter.start();
  expect(textOf((await natter.chat(tab.chatId)).messages[1]).trim()).toBe(await shownText(tab));
});

test("Stop closes the provider's connection and keeps the text", both, async ({ tab, provider }) => {
  const call = await provider.next(() => tab.send("count"));
  call.say(words(0, 5));
  await expect(tab.replyText).toContainText("w4");
  await tab.button("Stop").click();
  await expect.poll(() => call.closed).toBe(true);
  await tab.expectStatus("stopped");
  await tab.reload();
  await tab.expectStatus("stopped");
  await expect(tab.replyText).toHaveText("w0 w1 w2 w3 w4");
  await expect(tab.button("Continue")).toBeVisible();
});

test("Stop works before the server has even got the message", async ({ tab, provider }) => {
  provider.script = () => {};
  const held = new Promise((resolve) => tab.page.route("**/fn/send", resolve));
  await tab.send("never mind");
  await tab.button("Stop").click();
  await (await held).continue();
  await tab.expectStatus("stopped");
});

test("a send that fails is tried again by itself, and a Stop pressed meanwhile holds", async ({ tab, provider, browsers }) => {
  browsers.expectError(/net::ERR_FAILED/);
  provider.script = () => {};
  const held = new Promise((resolve) => tab.page.route("**/fn/send", resolve, { times: 1 }));
  await tab.send("never mind");
  await tab.button("Stop").click();
  await (await held).abort();
  await tab.expectStatus("stopped");
});

test("Continue joins a code block across a model's reasoning, and an empty answer finishes nothing", async ({ tab, provider }) => {
  (await provider.next(() => tab.send("code"))).say({ reasoning: "Hm." }, "```\nlet conti").finish("length");
  provider.script = (call) => call.finish();
  await tab.button("Continue").click();
  await expect(tab.reply.getByRole("alert")).toContainText("empty reply");
  (await provider.next(() => tab.button("Continue").click())).say({ reasoning: "Again." }, "let continued;\n```\nDone.").finish();
  await tab.expectStatus("done");
  await expect(tab.reply.locator("pre")).toHaveText(["let continued;"]);
});

test("deleting a prompt in mid-reply cancels the run and leaves no orphan", both, async ({ tab, natter, provider }) => {
  await natter.ask("other", "another chat");
  const call = await provider.next(() => tab.send("hi"));
  const id = tab.chatId;
  await tab.button("Delete", tab.messages.first()).click();
  await expect.poll(() => call.closed).toBe(true);
  call.say("too late").finish();
  await tab.page.locator('nav a[href="/c/other"]').click();
  await expect(tab.messages).toHaveCount(2);
  await tab.page.locator(`nav a[href="/c/${id}"]`).click();
  await expect(tab.messages).toHaveCount(0);
  await tab.reload();
  await expect(tab.page.getByText("No messages")).toBeVisible();
  expect(natter.sql(`SELECT count(*) FROM messages WHERE chat_id = '${id}'`)).toBe("0");
  await tab.ask("a fresh start");
  expect(provider.calls.at(-1).body.messages).toEqual([{ role: "user", content: "a fresh start" }]);
});

test("a message sent while the server is down survives a reload, and arrives once", async ({ tab, natter, provider, browsers }) => {
  browsers.expectError(serverDown);
  browsers.expectError(/net::ERR_FAILED/);
  await tab.ask("one");
  await natter.kill();
  await tab.send("two");
  await expect(tab.reply).toContainText("Not sent yet");
  await tab.page.route("**/fn/send", (route) => route.abort());
  await natter.start();
  await tab.reload();
  await expect(tab.reply).toContainText("Not sent yet");
  // Once the server is back, it goes by itself.
  await natter.kill();
  await expect(tab.page.getByText("Reconnecting")).toBeVisible();
  await tab.page.unrouteAll();
  await natter.start();
  await expect(tab.messages).toHaveText(["one", "You said: one", "two", "You said: two"]);
  expect(provider.calls).toHaveLength(2);
});

test("a message whose answer is lost is not sent twice", async ({ tab, provider, browsers }) => {
  browsers.expectError(/net::ERR_FAILED/);
  await tab.page.route("**/fn/events*", (route) => route.abort());
  await tab.reload();
  await tab.page.route("**/fn/send", async (route) => (await route.fetch(), route.abort()));
  await tab.send("once");
  await expect(tab.reply).toContainText("Not sent yet");
  await tab.page.unrouteAll();
  await expect(tab.messages).toHaveText(["once", "You said: once"]);
  await expect.poll(() => tab.outbox()).toEqual([]);
  expect(provider.calls).toHaveLength(1);
});

test("on a full disk the reply ends with an error, and no unsaved text is shown", async ({ natter, provider, browsers }) => {
  test.skip(process.platform !== "linux", "needs prlimit");
  browsers.expectError(/status of 500/);
  await natter.kill();
  // With the signal ignored, a write past the size limit fails as it does on a full disk.
  await natter.start(["bash", "-c", 'trap "" XFSZ; exec "$@"', "bash"]);
  const limitFiles = (bytes) => execFileSync("prlimit", [`--pid=${natter.pid}`, `--fsize=${bytes}:`]);
  const tab = await browsers.signedIn();
  const call = await provider.next(() => tab.send("count"));
  call.say("saved ");
  await expect(tab.replyText).toHaveText("saved");
  const follower = await natter.api(`/api/chat/${tab.chatId}/stream`);

  limitFiles(1);
  call.say("UNSAVED ");
  await expect(tab.reply.getByRole("alert")).toContainText("could not save this reply");
  await expect.poll(() => call.closed).toBe(true);
  await expect(tab.replyText).toHaveText("saved");
  const chunks = await chunksOf(follower);
  expect([streamedText(chunks), chunks.at(-1).type]).toEqual(["saved ", "error"]);
  await tab.reload();
  await tab.expectStatus("failed");
  await tab.send("kept");
  await expect(tab.reply.getByRole("alert")).toContainText("Not sent");

  limitFiles("unlimited");
  await expect.poll(async () => (await natter.chat(tab.chatId)).messages[1].metadata.error?.kind).toBe("internal");
  await tab.button("Retry").click();
  await expect(tab.page.locator("article > .markdown")).toHaveText(["saved", "You said: kept"]);
});

test("a server that was paused past its lease cannot add to a reply", { tag: "@postgres" }, async ({ natter, provider }) => {
  const second = await Natter.create({ DATABASE_URL: natter.env.DATABASE_URL, NATTER_AUTO_CONTINUE: "off" });
  try {
    second.token = natter.token;
    const [call, response] = await Promise.all([provider.next(), natter.post("c", userMessage("count"))]);
    call.say("saved ");
    const reply = async () => (await second.chat("c")).messages[1];
    await second.start();
    await expect.poll(async () => textOf(await reply())).toBe("saved ");
    expect((await reply()).metadata.status).toBe("streaming");

    process.kill(natter.pid, "SIGSTOP");
    await expect.poll(async () => (await reply()).metadata.status, { timeout: 90_000 }).toBe("interrupted");
    call.say("LATE ");
    process.kill(natter.pid, "SIGCONT");
    expect(streamedText(await chunksOf(response))).toBe("saved ");
    expect(textOf(await reply())).toBe("saved ");
    await expect.poll(() => call.closed).toBe(true);
    expect(streamedText(await natter.ask("d", "again"))).toBe("You said: again");
  } finally {
    await second.remove();
  }
});

test("among sixty running replies, more start, fold, end and get titles, and a refusal is still told", async ({ natter, provider, tab }) => {
  provider.script = (call) => call.say(`${call.prompt} `);
  const ids = Array.from({ length: 60 }, (_, at) => `c${at}`);
  const responses = [];
  for (const id of ids) responses.push(await natter.post(id, userMessage(id)));
  const folded = "SELECT count(*) FROM messages WHERE run IS NOT NULL AND parts LIKE '%' || chat_id || ' %'";
  await expect.poll(() => natter.sql(folded)).toBe("60");

  (await provider.next(() => tab.send("one more"))).say("Gladly").finish();
  await tab.expectStatus("done");
  await expect(tab.page).toHaveTitle("A fine title · Natter");
  expect((await natter.post("c0", [], { trigger: "regenerate-message", messageId: "absent" })).status).toBe(404);

  for (const call of provider.calls.slice(0, 60)) call.say("end").finish();
  const streamed = await Promise.all(responses.map(async (response) => streamedText(await chunksOf(response))));
  expect(streamed).toEqual(ids.map((id) => `${id} end`));
  await expect.poll(() => natter.sql("SELECT count(*) FROM chats WHERE title = 'A fine title'")).toBe("61");
  await expect.poll(() => natter.sql("SELECT count(*) FROM requests WHERE status = 'done'")).toBe("61");
});
