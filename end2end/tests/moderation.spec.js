// Length limits, blocked terms and a provider's moderation, for messages and replies.
import { expect, test } from "../support/fixtures.js";
import { streamedText, textOf, userMessage } from "../support/natter.js";

const setRules = (natter, cookie, rules) => natter.act("/admin/moderation", { act: "save", ...rules }, cookie);
const errorOf = async (response) => [response.status, (await response.json()).error];
const review = async (natter, cookie) => (await natter.get("/admin/moderation", cookie)).text();
const judge = (call) => call.answer(200, { results: call.body.input.map((text) => ({ flagged: text.includes("nasty"), categories: { harassment: text.includes("nasty"), violence: false } })) });

test("a blocked message is not stored or sent, and waits for review", { tag: "@both" }, async ({ natter, provider, team: { bob }, tab, browsers }) => {
  browsers.expectError(/status of 400/);
  await tab.open("/admin/moderation");
  await tab.page.getByLabel("Blocked terms").fill("Blue Heron\n</textarea><i>x");
  await tab.page.getByLabel("Characters in a message").fill("50");
  await tab.button("Save rules").click();
  await expect(tab.page.locator("form", { has: tab.button("Save rules") }).getByRole("status")).toBeInViewport();
  await expect(tab.page.getByLabel("Blocked terms")).toHaveValue("Blue Heron\n</textarea><i>x");

  expect(await errorOf(await bob.post("c", "é".repeat(51)))).toEqual([413, { kind: "invalid", message: expect.stringContaining("50 characters") }]);
  const history = [userMessage("blue heron"), { ...userMessage("ok"), role: "assistant" }, userMessage("go on")];
  expect((await natter.api("/api/chat", { id: "c", messages: history }, bob.token)).status).toBe(400);
  const own = await browsers.signedIn("/", {}, bob.email);
  await own.send("About BLUE héron, quietly");
  await expect(own.reply.getByRole("alert")).toContainText("it has the term “Blue Heron”");
  expect([natter.sql("SELECT count(*) FROM messages"), provider.calls]).toEqual(["0", []]);
  await own.button("Edit", own.reply).click();
  await expect(own.composer).toHaveValue("About BLUE héron, quietly");

  await tab.reload();
  await expect(tab.page.locator("tbody tr")).toHaveText([/bob@.*Message blocked.*Blue Heron/, /Message blocked/]);
  expect(await tab.page.content()).not.toContain("quietly");
  await tab.button("Dismiss").first().click();
  await expect(tab.page.locator("tbody tr")).toHaveCount(1);
});

test("a reply's blocked term is never shown or stored, however it is cut", async ({ natter, provider, team: { cookie, bob } }) => {
  await setRules(natter, cookie, { terms: "ass\nblue heron", replies: "on" });
  const fine = "An assistant may assess a blue sky. ".repeat(8);
  provider.script = (call) => call.say(fine.match(/.{1,3}/g)).finish();
  expect(streamedText(await bob.ask("fine"))).toBe(fine);
  for (let lead = 0; lead < 45; lead += 4) {
    provider.script = (call) => call.say(`${fine}${"x".repeat(lead)} blue heron and ${fine}`.match(/.{1,3}/g)).finish();
    const [shown, reply] = [streamedText(await bob.ask(`c${lead}`)), await bob.reply(`c${lead}`)];
    expect([shown.includes("assistant"), shown.includes("heron"), textOf(reply), reply.metadata.error.kind]).toEqual([true, false, shown, "content_filter"]);
  }
  expect(await review(natter, cookie)).toContain("Reply blocked");
});

test("a provider checks both ways, and the site says what happens when it is down", async ({ natter, provider, team: { cookie, bob } }) => {
  provider.routes["/moderations"] = (call) => call.answer(404, {});
  const rules = { model: "openai/moderator", replies: "on" };
  await expect(setRules(natter, cookie, rules)).rejects.toThrow("does not answer as a moderation model");
  provider.routes["/moderations"] = judge;
  await setRules(natter, cookie, rules);
  expect(await errorOf(await bob.post("c", "something nasty"))).toEqual([400, { kind: "content_filter", message: expect.stringContaining("for harassment.") }]);
  expect(streamedText(await bob.ask("c", "kind"))).toBe("You said: kind");
  provider.script = (call) => call.say("a ", "nasty ", "answer").finish();
  expect([streamedText(await bob.ask("d")), (await bob.reply("d")).metadata.error.kind]).toEqual(["", "content_filter"]);

  provider.routes["/moderations"] = (call) => call.answer(500, {});
  expect(streamedText(await bob.ask("e"))).toBe("a nasty answer");
  expect(await review(natter, cookie)).toMatch(/Reply let through.*Not checked/s);
  await setRules(natter, cookie, { ...rules, outage: "refuse" });
  expect(await errorOf(await bob.post("f"))).toEqual([503, { kind: "overloaded", message: expect.stringContaining("moderation is down") }]);
  const calls = provider.calls.length;
  await (await natter.api("/api/chat", { id: "e", messages: [], trigger: "regenerate-message" }, bob.token)).text();
  expect([(await bob.reply("e")).metadata.error.kind, provider.calls.length - calls]).toEqual(["overloaded", 1]);
});
