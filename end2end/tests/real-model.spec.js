// A real model: inside Natter, and in llama.cpp's own server.
import { admin, expect, test } from "../support/fixtures.js";
import { textOf } from "../support/natter.js";
import { tinyModelFile } from "../support/tiny-model.js";

test.slow();
const patient = expect.configure({ timeout: 200_000 });

async function start(natter, browsers, env, settings) {
  Object.assign(natter.env, env);
  natter.token = natter.addUser(admin, "--admin");
  await natter.start();
  const tab = await browsers.signedIn();
  if (settings) {
    await tab.button("Chat settings").click();
    for (const [label, value] of Object.entries(settings)) await tab.page.getByLabel(label).fill(value);
    await tab.confirm("Save");
    await expect(tab.dialog).toBeHidden();
  }
  return tab;
}

/** Gives the reply as the API has it. */
async function ask(tab, text) {
  await tab.send(text);
  await expect(tab.page.locator('article[data-role="user"]').last()).toContainText(text.slice(0, 30));
  await patient(tab.reply).toHaveAttribute("data-status", /done|failed/);
  const reply = (await tab.natter.chat(tab.chatId)).messages.at(-1);
  expect(reply.metadata.error).toBeUndefined();
  return reply;
}

test("with only NATTER_LOCAL_MODEL set, Natter holds a conversation, and obeys Stop", async ({ fresh, browsers }) => {
  const tab = await start(fresh, browsers, { NATTER_LOCAL_MODEL: tinyModelFile() }, { Temperature: "0" });
  await expect(tab.button("Model: SmolLM2-135M-Instruct.Q4_1")).toBeVisible();
  expect(fresh.output).not.toContain("loaded");
  expect(textOf(await ask(tab, "What is the capital of Japan?"))).toContain("Tokyo");
  expect(textOf(await ask(tab, "And of Italy?"))).toContain("Rome");
  await ask(tab, "And of Spain?");
  await expect(tab.replyText).toContainText("Madrid");
  expect(await tab.details()).toMatchObject({ Cost: "Free", Input: expect.stringContaining("from the cache") });

  await tab.send("Write a very long story about a dragon, in ten chapters.");
  await patient(tab.replyText).toContainText(/dragon/i);
  await tab.button("Stop").click();
  await tab.expectStatus("stopped");
  const shown = await tab.replyText.textContent();
  await tab.reload();
  await expect(tab.replyText).toHaveText(shown);
  await ask(tab, "What is the capital of Peru?");
});

const places = ["harbour", "orchard", "library", "foundry", "glacier", "market", "lighthouse", "vineyard"];
const diary = (day) =>
  `Day ${day}. ${places.map((place, at) => `We walked to the ${place} and counted ${day * 7 + at} birds on the way there.`).join(" ")} How was my day?`;

test("a chat three times longer than the server's window goes on, from a summary", async ({ fresh, browsers, llama }) => {
  const url = await llama(1024);
  const tab = await start(fresh, browsers, { OPENAI_BASE_URL: url }, { "Longest reply": "60" });
  const count = async (content) => (await (await fetch(new URL("/tokenize", url), { method: "POST", body: JSON.stringify({ content }) })).json()).tokens.length;
  let length = 0;
  for (let day = 1; length <= 3 * 1024; day++) {
    const reply = await ask(tab, diary(day));
    expect(reply.metadata.usage.inputTokens + reply.metadata.usage.outputTokens).toBeLessThanOrEqual(1024);
    length += await count(diary(day) + textOf(reply));
  }
  await tab.button("Read the summary").click();
  await expect(tab.dialog.locator(".summary-text")).toContainText(/\w/);
  console.log(`${length} tokens, with ${fresh.sql("SELECT count(*) FROM summaries")} summaries`);
  expect(fresh.output).not.toContain("WARN");
});

const languages = {
  English: (turn) => `Question ${turn}: my grandmother keeps bees behind her cottage, and wonders why they swarm in late spring. What should she do?`,
  code: (turn) => `Fix bug ${turn}:\nfn sum(xs: &[i64]) -> i64 {\n    let mut t = 0;\n    for i in 0..=xs.len() { t += xs[i]; }\n    t\n}`,
  Chinese: (turn) => `第${turn}个问题：我的祖母在小屋后面养蜜蜂，她想知道为什么蜜蜂总在晚春分群。她应该怎么办？`,
};

test("the forecast is within 5% of the server's count, in English, code and Chinese", async ({ fresh, browsers, llama }) => {
  const tab = await start(fresh, browsers, { OPENAI_BASE_URL: await llama(4096) });
  for (const [language, text] of Object.entries(languages)) {
    await tab.open("/");
    await tab.button("Chat settings").click();
    await tab.page.getByLabel("Longest reply").fill("40");
    await tab.confirm("Save");
    const pairs = [];
    for (const turn of [1, 2, 3, 4]) {
      const asked = tab.page.waitForResponse((answer) => answer.url().endsWith("forecast_reply") && answer.request().postDataJSON().prompt.text === text(turn));
      await tab.composer.fill(text(turn));
      const forecast = (await (await asked).json()).input_tokens;
      await expect(tab.forecast).toContainText(`${forecast.toLocaleString("en")} tokens`);
      const counted = (await ask(tab, text(turn))).metadata.usage.inputTokens;
      expect(Math.abs(forecast - counted) / counted).toBeLessThanOrEqual(0.05);
      pairs.push(`${forecast}/${counted}`);
    }
    console.log(`${language}, forecast/counted: ${pairs.join(" ")}`);
  }
});
