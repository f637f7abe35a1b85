// After a restart a reply goes on by itself: once, and only if somebody may still be waiting for it.
import { countOn, isCount } from "../support/cluster.js";
import { admin, expect, serverDown, test } from "../support/fixtures.js";
import { textOf, userMessage } from "../support/natter.js";

const both = { tag: "@both" };
const reply = async (natter, chat) => (await natter.chat(chat)).messages[1];
const grows = async (natter, chat) => {
  const next = `w${textOf(await reply(natter, chat)).split(" ").length + 3} `;
  await expect.poll(async () => textOf(await reply(natter, chat))).toContain(next);
};
test.use({ env: { NATTER_AUTO_CONTINUE: "" } });

for (const signal of ["SIGKILL", "SIGTERM"]) {
  test(`after ${signal} a reply goes on with its seam marked, and is billed as two calls`, both, async ({ tab, natter, provider, browsers }) => {
    browsers.expectError(serverDown);
    const counting = countOn(provider, 30);
    await tab.send("count");
    await expect(tab.replyText).toContainText("w9 ");
    await natter.kill(signal);
    await natter.start();
    await grows(natter, tab.chatId);
    counting.end();
    await tab.expectStatus("done");
    const whole = textOf(await reply(natter, tab.chatId));
    await expect(tab.replyText).toHaveText(whole);
    const before = provider.calls[1].body.messages[1].content.trim().split(" ").slice(-5).join(" ");
    await expect(tab.reply).toContainText(`The server stopped after “${before}”`);
    expect([isCount(whole), provider.calls.length]).toEqual([true, 2]);
    await expect.poll(() => natter.sql("SELECT count(*) FROM ledger WHERE purpose = 'reply' AND state <> 'reserved'")).toBe("2");
    await expect(tab.chats).toHaveText(["A fine title"]);
  });
}

test("it is interrupted the second time, when it is old, when the user has moved on, and when the admin says so", both, async ({ natter, provider }) => {
  countOn(provider, 30);
  const begin = async (chat) => (await natter.post(chat, userMessage("count")), grows(natter, chat));
  const statuses = (...chats) => Promise.all(chats.map(async (chat) => (await reply(natter, chat)).metadata.status));
  for (const chat of ["twice", "old", "left"]) await begin(chat);
  await natter.kill();
  natter.sql("UPDATE messages SET created_at = created_at - 16 * 60000 WHERE chat_id = 'old'");
  natter.sql("UPDATE chats SET leaf_id = (SELECT id FROM messages WHERE chat_id = 'left' AND role = 'user') WHERE id = 'left'");
  await natter.start();
  expect(await statuses("twice", "old")).toEqual(["streaming", "interrupted"]);
  expect(natter.sql("SELECT status FROM messages WHERE chat_id = 'left' AND role = 'assistant'")).toBe("interrupted");
  await grows(natter, "twice");
  await natter.restart();
  expect(await statuses("twice")).toEqual(["interrupted"]);

  await natter.act("/admin/site", { act: "restarts" }, await natter.cookie(admin));
  await begin("off");
  await natter.restart();
  expect([await statuses("off"), provider.calls.length]).toEqual([["interrupted"], 5]);
});

test("a rule that a variable has set has no button, and a refused post does not show it changed", async ({ fresh }) => {
  fresh.env.NATTER_AUTO_CONTINUE = "on";
  fresh.addUser(admin, "--admin");
  const refused = await (await fresh.start()).submit("/admin/site", { act: "restarts" }, await fresh.cookie(admin));
  const form = (await refused.text()).match(/value="restarts".*?<\/form>/s)[0];
  expect([refused.ok, /checked/.test(form), /<button/.test(form)]).toEqual([false, true, false]);
});
