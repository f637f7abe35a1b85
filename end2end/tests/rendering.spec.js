// How a reply reads. The rules of the Markdown itself are tested in src/markdown.
import { readFileSync } from "node:fs";
import { clipboard, expect, test } from "../support/fixtures.js";

const fence = (language, code) => `\`\`\`${language}\n${code}\n\`\`\`\n\n`;

/** Streams the text in small pieces, and checks it as the browser drew it and as the server does. */
async function shows(tab, provider, text, check, prompt = "go") {
  provider.script = (call) => call.say(text.match(/[^]{1,3}/gu)).finish();
  await tab.ask(prompt);
  await check();
  await tab.reload();
  await check();
}

test("prices stay prices, and formulas become MathML", async ({ tab, provider }) => {
  const text = String.raw`Tea is **$3.20** and cake is $5. Area: $r^2$. Run echo $HOME/$USER. Let \(a_1+b_1\) hold. \[\frac{1}{2}\] The regex is ${"`\\(x\\)`"}.`;
  await shows(tab, provider, text, async () => {
    await expect(tab.reply.locator("math")).toHaveText(["r2", "a1+b1", "12"]);
    await expect(tab.reply.locator('math[display="block"] mfrac')).toBeVisible();
    await expect(tab.reply.locator("strong, code")).toHaveText(["$3.20", String.raw`\(x\)`]);
    await expect(tab.replyText).toContainText(/cake is \$5\. .* echo \$HOME\/\$USER\./);
  });
});

test("code is coloured, and is copied and downloaded whole, with the fences inside it", async ({ natter: _started, provider, browsers }) => {
  const tab = await browsers.signedIn("/", clipboard);
  const [inner, python] = [`# Setup\n${fence("sh", "make")}Done.`, "def f(): return '<a>' # é"];
  const text = `${fence("markdown", inner)}After.\n\n${fence("python", python)}`;
  await shows(tab, provider, text, async () => {
    await expect(tab.reply.locator(".keyword")).toHaveText(["def", "return"]);
    await expect(tab.reply.locator("p")).toHaveText("After.");
    await tab.button("Copy code").first().click();
    await expect.poll(() => tab.clipboard()).toBe(inner);
    const [download] = await Promise.all([tab.page.waitForEvent("download"), tab.button("Download code").last().click()]);
    expect([download.suggestedFilename(), readFileSync(await download.path(), "utf8")]).toEqual(["code.py", `${python}\n`]);
    await tab.button("Copy", tab.reply).click();
    await expect.poll(() => tab.clipboard()).toBe(text);
  });
});

test("a table breaks lines, scrolls by itself and is copied for a spreadsheet", async ({ natter: _started, provider, browsers }) => {
  const tab = await browsers.signedIn("/", clipboard);
  const wide = "w".repeat(200);
  await shows(tab, provider, `| a | b | c |\n|-|-|-|\n| wash<br>dry | \`a<br>b\` <i>x</i> | =${wide} |`, async () => {
    expect(await tab.reply.getByRole("cell").allInnerTexts()).toEqual(["wash\ndry", "a<br>b <i>x</i>", `=${wide}`]);
    expect(await tab.scroller.evaluate((element) => element.scrollWidth - element.clientWidth)).toBe(0);
    await tab.button("Copy table").click();
    await expect.poll(() => tab.clipboard()).toBe(`a\tb\tc\nwash dry\ta<br>b <i>x</i>\t'=${wide}`);
  });
});

test("words in angle brackets show in both bubbles, and each paragraph has its direction", async ({ tab, provider }) => {
  const text = "Use Vec<String> and replace\n<your-name>";
  await shows(tab, provider, `${text}\n\nHi مرحبا بالعالم`, async () => {
    expect(await tab.messages.first().locator(".bubble").innerText()).toBe(text);
    expect((await tab.replyText.innerText()).replace(/\n+/g, "\n")).toBe(`${text}\nHi مرحبا بالعالم`);
    await expect(tab.reply.getByText("مرحبا")).toHaveCSS("direction", "rtl");
  }, text);
});

test("a diagram is drawn as an image, and a broken one shows its source and the reason", async ({ tab, provider }) => {
  await shows(tab, provider, fence("mermaid", 'flowchart LR\n A["<script>x</script> 名前"] --> B') + fence("mermaid", "flowchart LR\n subgraph open"), async () => {
    await expect.poll(() => tab.reply.getByRole("img", { name: "Diagram" }).evaluate((image) => image.naturalWidth)).toBeGreaterThan(50);
    await expect(tab.reply.locator(".code").last()).toContainText(/cannot be drawn[^]*subgraph open/);
  });
});

test("highlighting, formulas and diagrams are fetched only when a text needs them", async ({ natter: _started, provider, browsers }) => {
  const [tab, fetched] = [await browsers.signedIn(null), new Set()];
  tab.page.on("request", (request) => fetched.add(request.url().match(/formulas|highlighting|draw_diagram|panels/)?.[0]));
  provider.script = (call) => call.say(call.prompt).finish();
  await tab.open();
  await tab.ask(`It is $5.\n\n${fence("", "plain")}`);
  await expect(tab.reply.locator("pre")).toBeVisible();
  expect([...fetched].filter(Boolean)).toEqual([]);
  await tab.ask("$x^2$");
  await expect(tab.reply.locator("math")).toBeVisible();
  expect([...fetched].filter(Boolean)).toEqual(["formulas"]);
});

test("a reply can be read as plain text while its renderer cannot be fetched", async ({ natter: _started, browsers }) => {
  browsers.expectError(/ERR_FAILED|fetch/i);
  const tab = await browsers.signedIn(null);
  await tab.page.route("**/*markdown*.wasm", (route) => route.abort());
  await tab.open();
  await tab.ask("**hello**");
  await expect(tab.replyText).toHaveText("You said: **hello**");
});

test("the small chunks of code come in one request, and again after it has failed", async ({ natter: _started, browsers }) => {
  browsers.expectError(/ERR_FAILED|fetch/i);
  const [tab, asked] = [await browsers.signedIn(null), []];
  await tab.page.route("**/small_chunks.wasm", (route) => (asked.push(route) === 1 ? route.abort() : route.continue()));
  await tab.open();
  await tab.ask("hello");
  await tab.button("Search").click();
  await expect(tab.page.getByRole("searchbox")).toBeFocused();
  expect(asked).toHaveLength(2);
});

test("a selection survives in a growing paragraph and in growing code", async ({ tab, provider }) => {
  const call = await provider.next(() => tab.send("go"));
  for (const [start, selector, word, more] of [["Some **bold** and", "strong", "bold", " more words"], ["\n\n```js\nconst a = 1;\n", ".keyword", "const", "b(2);\n"]]) {
    call.say(start);
    await tab.reply.locator(selector).selectText();
    call.say(more);
    await expect(tab.replyText).toContainText(more);
    expect(await tab.page.evaluate(() => String(getSelection()))).toBe(word);
  }
});

for (const reducedMotion of ["no-preference", "reduce"]) {
  test(`a burst comes out ${reducedMotion === "reduce" ? "at once under reduced motion" : "in steps"}, and never as half-written syntax`, async ({ natter: _started, provider, browsers }) => {
    const tab = await browsers.signedIn("/", { reducedMotion });
    const call = await provider.next(() => tab.send("go"));
    call.say("Start ");
    await expect(tab.replyText).toHaveText("Start");
    await tab.replyText.evaluate((text) => {
      window.seen = [];
      new MutationObserver(() => window.seen.push(text.textContent)).observe(text, { subtree: true, childList: true, characterData: true });
    });
    call.say(`${"**two words** and [a link](https://example.com) ".repeat(40)}end`);
    await expect(tab.replyText).toContainText("end");
    const seen = await tab.page.evaluate(() => window.seen);
    expect(seen.length > 3).toBe(reducedMotion !== "reduce");
    expect(seen.filter((text) => /[*[\]()]/.test(text))).toEqual([]);
  });
}

test("sources are numbered, and the text's numbers lead to them", async ({ tab, provider }) => {
  const cite = (url, title) => ({ annotations: [{ type: "url_citation", url_citation: { url, title } }] });
  provider.script = (call) => call.say("Owls hoot [2][3].", cite("https://a.example/", "First"), cite("https://b.example/", "Second")).finish();
  await tab.ask("go");
  await expect(tab.reply.getByRole("link", { name: "2", exact: true })).toHaveAttribute("href", "https://b.example/");
  await expect(tab.replyText).toHaveText("Owls hoot 2[3].");
  await expect(tab.reply.locator(".source")).toHaveText(["First", "Second"]);
});

test("a new message does not have the browser restyle the earlier ones", async ({ tab, provider, browser }) => {
  for (let turn = 0; turn < 8; turn++) await tab.ask(`turn ${turn}`);
  // The work inside a container is not counted.
  await tab.page.locator(".scroller").evaluate((scroller) => (scroller.style.containerType = "normal"));
  await tab.composer.fill("two");
  await tab.page.evaluate(() => new Promise((done) => requestAnimationFrame(() => setTimeout(done))));
  await browser.startTracing(tab.page, { categories: ["devtools.timeline"] });
  await provider.next(() => tab.composer.press("Enter"));
  await tab.page.evaluate(() => new Promise((done) => requestAnimationFrame(() => setTimeout(done))));
  const rounds = JSON.parse(await browser.stopTracing()).traceEvents.filter(({ name }) => name === "UpdateLayoutTree");
  const most = Math.max(...rounds.map(({ args }) => args.elementCount ?? 0));
  expect(most).toBeGreaterThan(0);
  expect(most).toBeLessThan(120);
});
