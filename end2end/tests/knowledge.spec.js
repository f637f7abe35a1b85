// Long documents and collections are indexed, searched and cited.
import { book, hasBook } from "../support/book.js";
import { admin, expect, test } from "../support/fixtures.js";
import { Collection, answerByTopic, embedByTopic, vectorOf } from "../support/knowledge.js";
import { userMessage } from "../support/natter.js";
import { filePart, flat, pixel, saveAs } from "../support/office.js";
import { startEmbeddings } from "../support/tiny-model.js";

const both = { tag: "@both" };
const FACTS = { "food.md": "Brie is ripe after five weeks.", "travel.txt": "The railway to the coast opens in May." };
/** Of so many passages, of which only the last is about anything. */
const long = (passages, last) => `${Array.from({ length: passages * 20 }, (_, at) => `Entry ${at} says nothing that anyone would want to ask about.\n`).join("")}\n${last}`;
const setModel = async (natter, value) => natter.call("save_setting", { setting: "embedding_model", value }, await natter.cookie(admin));
const titles = (passages) => passages.map(({ title }) => title);

test("with real embeddings, questions in other words find their page in a book", both, async ({ natter, provider, browsers }) => {
  test.skip(!hasBook, "Debian's manuals are not installed");
  test.setTimeout(600_000);
  const [{ pdf, pages, questions }, embeddings, cookie] = [book(), await startEmbeddings(), await natter.cookie(admin)];
  expect([pages >= 300, questions.length >= 50]).toEqual([true, true]);
  try {
    await natter.call("add_connection", { connection: { kind: "chat", address: embeddings.url, name: "small" }, model: "minilm" }, cookie);
    await setModel(natter, "small/minilm");
    const collection = await (await Collection.create(natter, cookie, "Debian", { "book.pdf": pdf })).indexed(500_000);
    const recall = {};
    for (const by of ["words", "meaning", "both"]) {
      const missed = [];
      for (const question of questions) {
        const found = titles(await collection.search(question.text, by)).slice(0, 5);
        if (!question.pages.some((page) => found.includes(`book.pdf, page ${page}`))) missed.push(question.pages[0]);
      }
      recall[by] = 1 - missed.length / questions.length;
      console.log(`Recall in the top five by ${by}: ${questions.length - missed.length} of ${questions.length}, in ${pages} pages. Missed: ${missed}`);
    }
    expect(recall.both).toBeGreaterThanOrEqual(0.9);

    const question = questions.find(({ text }) => text.includes("flash drive"));
    provider.script = (call) => call.say(`Use shred [${call.prompt.match(/\[(\d)\] book.pdf, page \d+\n(?:(?!\n\[\d\] book)[^])*shred -v/)[1]}].`).finish();
    const tab = await browsers.signedIn();
    await tab.pick("mock-large");
    await tab.add("Use knowledge");
    await tab.dialog.getByLabel("Debian").check();
    await tab.confirm("Save");
    await expect(tab.dialog).toBeHidden();
    await tab.ask(question.text);
    await tab.reply.locator(".citation").click();
    await expect(tab.dialog.getByRole("heading")).toHaveText(`book.pdf, page ${question.pages[0]}`);
    await expect(tab.dialog.getByRole("region")).toContainText("shred -v");
  } finally {
    embeddings.stop();
  }
});

test("a newcomer makes a collection, tries it, and uses it in a folder, on words alone", both, async ({ natter, provider, tab, browsers }) => {
  browsers.expectError(/status of 400/);
  const { page } = tab;
  await page.getByRole("link", { name: "Knowledge" }).click();
  await page.getByLabel("Name").fill("Notes");
  await tab.button("Create").click();
  await expect(page.getByRole("heading", { name: "Notes" })).toBeVisible();
  const box = (text) => `<draw:page><draw:frame svg:width="20cm" svg:height="3cm"><draw:text-box><text:p>${text}</text:p></draw:text-box></draw:frame></draw:page>`;
  const [talk] = saveAs("talk.fodp", flat("presentation", box("Введение") + box("Стоимость доставки высока")), "pptx");
  await tab.attach({ ...FACTS, "a.png": pixel, "talk.pptx": talk });
  await expect(page.getByRole("list", { name: "Files" }).getByRole("listitem")).toHaveText([/talk.*Ready/, /travel.*Ready/, /food.*Ready/]);
  await expect(page.getByRole("alert")).toContainText("a.png is not a document");
  await page.getByLabel("Question").fill("стоимости");
  await tab.button("Search").click();
  await expect(page.getByRole("list", { name: "Passages" }).getByRole("listitem")).toHaveText([/talk.pptx, slide 2/]);

  await natter.call("save_folder", { folder: { id: "f", name: "Home" } }, await natter.cookie(admin));
  await tab.open("/");
  const folderMenu = async (choice) => (await tab.button("Home").first().hover(), await tab.button("Folder options").click(), tab.confirm(choice));
  await folderMenu("Knowledge");
  await tab.dialog.getByLabel("Notes").check();
  await tab.confirm("Save");
  await expect(tab.dialog).toBeHidden();
  await folderMenu("New chat in this folder");
  await expect(tab.button("Notes", tab.tray)).toBeVisible();
  await tab.reload();
  await expect(tab.button("Notes", tab.tray)).toBeVisible();
  provider.script = (call) => call.say("In May [1].").finish();
  await tab.ask("When do the railways open?");
  expect(provider.calls[0].prompt).toMatch(/\[1\] travel.txt, line 1\nThe railway to the coast opens in May.\n\nWhere[^]*railways open\?$/);
  await tab.ask("Which ones?");
  expect(provider.calls[1].body.messages.map(({ content }) => content.includes("coast"))).toEqual([false, false, true]);
  await tab.reload();
  await expect(tab.button("Notes", tab.tray)).toBeVisible();
  await tab.reply.getByRole("link", { name: "travel.txt, line 1" }).click();
  await expect(tab.dialog.getByRole("region")).toHaveText(FACTS["travel.txt"]);
  await tab.confirm("Close");

  const { token } = await natter.call("share_chat", { chat: tab.chatId }, await natter.cookie(admin));
  const shared = await (await fetch(`${natter.url}/s/${token}`)).text();
  expect([shared.includes("travel.txt, line 1"), shared.includes("documents/")]).toEqual([true, false]);
  await page.getByRole("link", { name: "Knowledge" }).click();
  await page.getByRole("link", { name: "Notes" }).click();
  await tab.button("Remove").first().click();
  await tab.confirm("Remove");
  await expect(page.getByText("2 files")).toBeVisible();
  await tab.button("Delete collection").click();
  await tab.confirm("Delete");
  await expect(page.getByRole("heading", { name: "New collection" })).toBeVisible();
  await expect.poll(() => natter.sql("SELECT count(*) FROM files")).toBe("0");
});

test("a long attachment is searched, by meaning too, and a reply does not depend on the embedding model", both, async ({ natter, provider, tab }) => {
  embedByTopic(provider);
  await setModel(natter, "mock-large");
  provider.script = (call) => call.say("Five weeks [1].").finish();
  await tab.attach({ "log.txt": long(60, FACTS["food.md"]) });
  await expect(tab.tray).toContainText("too long to go whole");
  await tab.ask("How long does that dairy product take?");
  expect(provider.calls[0].prompt).toMatch(/\[1\] log.txt, line \d+\n[^[]*Brie is ripe/);
  expect(provider.calls[0].prompt.length).toBeLessThan(15_000);
  provider.routes["/embeddings"] = (call) => call.answer(500, {});
  await tab.ask("Tell me again when the brie is ripe.");
  expect(provider.calls[1].prompt).toContain("five weeks");
  await tab.page.getByRole("link", { name: "log.txt", exact: true }).click();
  await tab.confirm("Read on");
  await expect(tab.dialog.getByRole("region")).toContainText("Brie is ripe");
});

test("an older document is searched once a newer one needs its room, and Continue keeps its passages", async ({ natter, provider }) => {
  const cookie = await natter.cookie(admin);
  await natter.call("save_model", { model: "mock", settings: { context: 16_000 } }, cookie);
  const attaching = (name, text) => ({ ...userMessage(""), parts: [filePart(name, long(12, FACTS[name])), { type: "text", text }] });
  provider.script = (call) => call.say("Five [1]").finish("length");
  await natter.ask("c", attaching("food.md", "Read this"));
  await natter.ask("c", attaching("travel.txt", "And now tell me, when is brie ripe?"));
  const [first, second] = provider.calls.map((call) => call.body.messages.map(({ content }) => content));
  expect([first[0], second[0], second[2]]).toEqual([/Brie is ripe/, /too long to give whole/, /^These[^]*\[1\] food.md[^[]*Brie is ripe[^]*railway/].map((words) => expect.stringMatching(words)));

  // A search would now put another passage first.
  natter.sql("DELETE FROM passage_words");
  await natter.ask("c", (await natter.chat("c")).messages);
  expect(provider.calls[2].body.messages[2].content).toBe(second[2]);
});

test("files take turns at the embedding model, and a failure keeps what has come before it", both, async ({ natter, provider }) => {
  const [cookie, calls] = [await natter.cookie(admin), []];
  const collection = await (await Collection.create(natter, cookie, "Notes", { "a.txt": long(100, FACTS["food.md"]), "b.txt": long(101, FACTS["travel.txt"]) })).indexed();
  provider.routes["/embeddings"] = (call) => (calls.push(call) > 38 ? call.answer(402, {}) : answerByTopic(call));
  await setModel(natter, "mock-large");
  await expect.poll(async () => (await collection.documents()).every(({ indexing }) => indexing.failed)).toBe(true);
  const count = (condition) => Number(natter.sql(`SELECT count(*) FROM files WHERE ${condition}`));
  expect([count("embedded >= 32"), count("embedded % 32 > 0") > 0]).toEqual([2, true]);
});

test("a private collection is its owner's alone, and a shared one can be read but not changed", both, async ({ natter, provider }) => {
  const collection = await (await Collection.create(natter, await natter.cookie(admin), "Notes", FACTS)).indexed();
  natter.addUser("bob@example.com");
  const [bobs, [{ address }], [document]] = [await natter.cookie("bob@example.com"), await collection.search("brie"), await collection.documents()];
  const statuses = async (calls) => Promise.all(Object.entries(calls).map(async ([name, body]) => (await natter.fn(name, { collection: collection.id, ...body }, bobs)).status));
  const reading = async () => [...(await statuses({ list_documents: {}, search_collection: { question: "brie", by: "both" }, read_file: { address, from: 0 } })), (await fetch(`${natter.url}/${document.address}`, { headers: { cookie: bobs } })).status];
  const changing = async () => [...(await statuses({ save_collection: { name: "Mine", shared: true }, delete_collection: {}, retry_indexing: {} })), (await natter.upload("a.txt", "x", { cookie: bobs, collection: collection.id })).status];
  const asked = async (chat) => {
    const call = await provider.next(() => natter.errand({ send: { chat, id: "p", reply: "r", text: "When is brie ripe?", settings: { collections: [collection.id] } } }, bobs));
    call.say("Yes.").finish();
    return call.prompt.includes("five weeks");
  };
  const share = (shared) => natter.call("save_collection", { collection: collection.id, name: "Notes", shared }, collection.cookie);
  expect([await reading(), await changing(), await asked("a")]).toEqual([[404, 404, 404, 404], [404, 404, 404, 404], false]);
  await share(true);
  await natter.call("discard_file", { file: document.id }, bobs);
  expect([await reading(), await changing(), await asked("b")]).toEqual([[200, 200, 200, 200], [403, 403, 403, 404], true]);
  expect((await natter.call("load_knowledge", {}, bobs)).all).toMatchObject([{ name: "Notes", owner: admin, files: 2 }]);
  await share(false);
  expect([await reading(), await asked("c")]).toEqual([[404, 404, 404, 404], false]);
});

test("kill -9 during indexing loses no file, and the job ends after the restart", both, async ({ natter, provider }) => {
  let calls = 0;
  provider.routes["/embeddings"] = (call) => ++calls === 20 || answerByTopic(call);
  await natter.restart({ NATTER_EMBEDDING_MODEL: "mock-large" });
  const collection = await Collection.create(natter, await natter.cookie(admin), "Notes", { "a.txt": long(200, FACTS["food.md"]) });
  await expect.poll(() => calls).toBe(20);
  expect((await collection.documents())[0].indexing.running.percent).toBeGreaterThan(10);
  const text = long(2_000, FACTS["travel.txt"]);
  await collection.add("b.txt", text);
  await natter.kill();
  // One is killed while it is embedded, and the other before it is all cut.
  expect(natter.sql("SELECT count(*) FROM files WHERE cut_bytes < text_bytes")).toBe("1");
  await natter.start();
  await collection.indexed(120_000);
  const counts = ["SELECT sum(passages) FROM files", "SELECT count(*) FROM passages", "SELECT count(*) FROM passage_vectors"].map((sql) => Number(natter.sql(sql)));
  expect(counts).toEqual(Array(3).fill(counts[0]));
  expect(natter.sql("SELECT count(*) FROM (SELECT DISTINCT file, text FROM passages) AS different")).toBe(String(counts[0]));
  for (const [question, fact] of [["dairy", "food.md"], ["train", "travel.txt"]]) expect((await collection.search(question, "meaning"))[0].text).toContain(FACTS[fact]);
  expect(await (await fetch(`${natter.url}/${(await collection.documents())[0].address}`, { headers: { cookie: collection.cookie } })).text()).toBe(text);
});

test("indexing tries again by itself, shows a lasting failure, and starts over for another model", both, async ({ natter, provider, browsers }) => {
  provider.models.push("embed-one", "embed-two");
  await natter.restart();
  const [calls, tab] = [embedByTopic(provider), await browsers.signedIn("/models")];
  const choose = (model) => Promise.all([tab.page.waitForResponse("**/save_setting"), tab.page.getByLabel("Embedding model").selectOption(`openai/${model}`)]);
  await choose("embed-one");
  let status = 503;
  provider.routes["/embeddings"] = (call) => call.answer(status, { error: { message: "Not now" } });
  const collection = await Collection.create(natter, await natter.cookie(admin), "Notes", { "food.md": FACTS["food.md"] });
  await tab.open(`/knowledge?collection=${collection.id}`);
  const row = tab.page.getByRole("list", { name: "Files" });
  await expect(row).toContainText("trying again soon");
  status = 401;
  await expect(row).toContainText("Indexing failed");
  expect(titles(await collection.search("brie", "words"))).toEqual(["food.md, line 1"]);
  provider.routes["/embeddings"] = (call) => (calls.push(call), answerByTopic(call));
  await tab.button("Try them again").click();
  await expect(row).toContainText("Ready");

  await tab.open("/models");
  await choose("embed-two");
  await collection.indexed();
  expect(calls.filter(({ body }) => body.input[0] === FACTS["food.md"]).map(({ body }) => body.model)).toEqual(["embed-one", "embed-two"]);
  expect(titles(await collection.search("dairy"))).toEqual(["food.md, line 1"]);
  provider.routes["/embeddings"] = (call) => call.answer(200, { choices: [] });
  await expect(setModel(natter, "mock")).rejects.toThrow("other than embeddings");
});

test("Gemini embeds too", async ({ natter, provider }) => {
  const tasks = new Set();
  provider.routes["/v1beta/models/gemini-embedding-001:batchEmbedContents"] = (call) =>
    call.answer(200, { embeddings: call.body.requests.map(({ content, taskType }) => (tasks.add(taskType), { values: vectorOf(content.parts[0].text) })) });
  await natter.restart({ GEMINI_BASE_URL: provider.url.replace("/v1", ""), NATTER_EMBEDDING_MODEL: "gemini/gemini-embedding-001" });
  const collection = await (await Collection.create(natter, await natter.cookie(admin), "Notes", FACTS)).indexed();
  expect(titles(await collection.search("train"))[0]).toBe("travel.txt, line 1");
  expect([...tasks]).toEqual(["RETRIEVAL_DOCUMENT", "RETRIEVAL_QUERY"]);
});
