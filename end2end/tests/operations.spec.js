// Logs, metrics and the doctor.
import { admin, expect, test } from "../support/fixtures.js";
import { userMessage } from "../support/natter.js";

test("the log can be JSON, and even its details have no content", async ({ natter, provider }) => {
  await natter.kill();
  natter.output = "";
  await natter.restart({ NATTER_LOG_FORMAT: "json", NATTER_LOG_LEVEL: "debug" });
  const cookie = await natter.cookie(admin);
  await natter.ask("c", "private words");
  const { token } = await natter.call("share_chat", { chat: "c" }, cookie);
  await Promise.all([natter.get(`/s/${token}`), natter.api("/api/chats?q=private")]);
  provider.script = (call) => call.answer(401, { error: { message: "Incorrect key test-key for private words" } });
  await natter.ask("d", "private words");
  await expect.poll(() => natter.output).toContain('"error":"auth"');
  const lines = natter.output.split("\n").filter((line) => line && !line.startsWith("Natter is running")).map((line) => JSON.parse(line));
  expect(lines).toContainEqual(expect.objectContaining({ level: "INFO", message: "a reply has ended", status: "done", span: expect.objectContaining({ id: expect.any(String) }) }));
  expect(lines).toContainEqual(expect.objectContaining({ level: "DEBUG", route: "GET /api/chats", status: 200 }));
  expect([natter.output.includes("private"), natter.output.includes(token)]).toEqual([false, false]);
});

test("metrics count calls, tokens and replies", async ({ natter, provider }) => {
  provider.backgroundUsage = { prompt_tokens: 100, completion_tokens: 0 };
  await natter.ask("c", "hello");
  await Promise.all([provider.next(), natter.post("d", userMessage("wait"))]);
  const lines = async () => (await (await natter.api("/metrics")).text()).split("\n");
  await expect.poll(lines).toEqual(expect.arrayContaining([
    'natter_tokens_total{direction="input",model="openai/mock"} 111',
    'natter_calls_total{model="openai/mock",outcome="ok",purpose="title"} 1',
    'natter_replies_total{error="",status="done"} 1',
    'natter_first_token_seconds_count{model="openai/mock"} 1',
    "natter_replies_running 1",
  ]));
});

test("the doctor passes a sound site, and names what is wrong with another", { tag: "@both" }, async ({ natter, provider }) => {
  natter.env.NATTER_PUBLC_URL = "misspelt";
  const doctor = () => natter.run(["doctor"]);
  expect(await doctor()).toMatchObject({ status: 0, stdout: expect.stringMatching(/NATTER_PUBLC_URL.*ok +File storage.*ok +Connection openai.*ok +Setting default_model/s) });
  provider.key = "another";
  const found = await doctor();
  expect(found).toMatchObject({ status: 1, stdout: expect.stringMatching(/FAIL +Connection openai.*key/) });
  expect(natter.leaks([found.stdout, found.stderr])).toEqual([]);
  expect(provider.calls.length + provider.background.length).toBe(0);
});
