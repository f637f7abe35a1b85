// Walks through every screen, for the checks of access and for the screenshots.
import { expect } from "@playwright/test";
import { admin } from "./fixtures.js";
import { Collection } from "./knowledge.js";
import { callOnce, calling, overStdio } from "./mcp.js";
import { made } from "./media.js";

const fence = "```";
const ANSWER = String.raw`Savings grow by **compound interest**: each year's interest earns interest of its own.

$$A = P\left(1 + \frac{r}{n}\right)^{nt}$$

With $P$ = $1,000 and $r$ = 5%, paid once a year:

| Years | Balance | Interest so far |
|---|--:|--:|
| 10 | $1,629 | $629 |
| 30 | $4,322 | $3,322 |

${fence}python
def balance(principal, rate, years, n=1):
    return principal * (1 + rate / n) ** (n * years)  # in dollars
${fence}`;
const DIAGRAM = String.raw`## The plan

1. Pay in, as the bank's guide says [1].
2. Wait, since $\sum_{k=0}^{n} r^k = \frac{1 - r^{n+1}}{1 - r}$.

${fence}mermaid
flowchart LR
  A[Pay in] --> B{A year on} --> C[Add interest] --> B
${fence}

$$f(x) = \begin{cases} 1 & \text{if } x < 0 \\ \boxed{x^2} & \text{otherwise} \end{cases}$$

> الصبر مفتاح الفرج`;
const TITLES = ["Rye bread without a starter", "Borrow checker puzzle", "A week in Kyoto", "Cover letter, second draft", "Why is the sky blue?"];

/**
 * @param {{natter: import("./natter.js").Natter, provider: import("./provider.js").Provider, browsers: any}} site
 * @param {object} options of the browser
 * @param {(name: string, page: import("@playwright/test").Page) => Promise<void>} look is called on each screen
 */
export async function visitScreens({ natter, provider, browsers }, options, look) {
  const cookie = await natter.cookie(admin);
  const fn = (name, body) => natter.fn(name, body, cookie);
  for (const [at, title] of TITLES.entries()) {
    await natter.ask(`c${at}`, `${title}: is it of interest?`);
    await natter.errand({ rename: { chat: `c${at}`, title } }, cookie);
    if (at) await fn("mark_read", { chat: `c${at}` });
  }
  natter.sql("UPDATE chats SET active_at = active_at - 86400000 WHERE id IN ('c3', 'c4')");
  await fn("move_chats", { chats: ["c2"], to: "pin" });
  await fn("save_folder", { folder: { id: "work", name: "Work" } });
  await fn("replace_saved_prompt", { new: { name: "translate", text: "Translate into {{language}}: {{text}}" } });
  await fn("pick_model", { model: "mock" });

  const visitor = await browsers.open(options);
  await visitor.open("/");
  await look("sign-in", visitor.page);
  const tab = await browsers.signedIn("/", options);
  const { page } = tab;
  const see = async (name, ready) => (await expect(ready.first()).toBeVisible(), look(name, page));
  const dialog = async (name, ready = tab.dialog) => (await see(name, ready), page.keyboard.press("Escape"));
  const send = async (text) => (await tab.composer.fill(text), tab.composer.press("Control+Enter"));
  const command = async (name) => (await tab.search(name), page.keyboard.press("Enter"));
  await see("new-chat", tab.composer);
  await tab.composer.fill("/");
  await see("slash", page.getByRole("option"));
  await tab.composer.press("Enter");
  await dialog("variables", page.getByLabel("language"));

  provider.title = "How savings grow";
  provider.script = (call) => call.say({ reasoning_content: "A formula, a table and code." }, ANSWER).finish();
  await send("How does compound interest work?");
  await tab.expectStatus("done");
  await expect(page).toHaveTitle(/savings/);
  await expect(tab.reply.locator("math").first()).toBeVisible();
  await see("chat", tab.reply.locator(".keyword"));
  if (await tab.button("Open sidebar").isVisible()) {
    await tab.button("Open sidebar").click();
    await dialog("drawer", tab.chats);
  }
  await tab.button("More").click();
  await dialog("reply-menu");
  await tab.button("Details").click();
  await dialog("details");
  await tab.button("Good reply").click();
  await see("toast", tab.button("Add a comment"));
  await tab.button("Add a comment").click();
  await dialog("comment");
  await tab.button("This chat").click();
  await dialog("chat-menu");
  await tab.button("Edit prompt").click();
  await dialog("edit", page.getByLabel("New wording"));

  const call = await provider.next(() => send("Draw it for me"));
  call.say(DIAGRAM, { annotations: [{ type: "url_citation", url_citation: { url: "https://example.com/", title: "A guide to saving" } }] });
  await send("And with monthly payments?");
  await see("streaming", tab.reply.getByRole("img"));
  call.response.end();
  await see("failed", tab.button("Continue"));
  await tab.button("Remove from queue").click();

  await tab.search("interest");
  await see("search", page.locator(".hit"));
  await page.getByRole("searchbox").fill("");
  await dialog("palette", tab.button("Keyboard shortcuts"));
  for (const [name, words] of Object.entries({ shortcuts: "Keyboard", "saved-prompts": "Saved prompts", "chat-settings": "Chat settings", rename: "Rename", folder: "New folder" })) {
    await command(words);
    await dialog(name, tab.dialog.getByRole("heading"));
  }
  await command("Move to a folder");
  await dialog("move", tab.button("New folder"));
  await command("Saved prompts");
  await tab.confirm("/translate");
  await dialog("saved-prompt", tab.button("Delete this prompt"));
  await command("Share");
  await tab.confirm("Create link");
  await visitor.page.goto(await page.getByLabel("Link", { exact: true }).inputValue());
  await dialog("share");
  await look("shared", visitor.page);
  browsers.expectError(/404/);
  await visitor.page.goto(`${natter.url}/s/none`);
  await look("unshared", visitor.page);

  await command("temporary");
  await see("temporary", page.getByRole("heading", { name: "Temporary chat" }));
  await page.getByRole("button", { name: /^Model: / }).click();
  await page.getByLabel("side by side").check();
  await tab.dialog.getByLabel("mock-large").check();
  await dialog("models");
  provider.script = (one) => one.say(one.body.model === "mock" ? "Air scatters blue light most." : "Because of **Rayleigh scattering**: short waves scatter more than long ones.").finish();
  await send("Why is the sky blue?");
  await see("compare", tab.button("Good reply").nth(1));

  await fn("save_preferences", { preferences: { follow_ups: true, ghost_text: true } });
  await fn("save_model", { model: "mock", settings: { context: 400 } });
  provider.title = "What else scatters light?\nWhy are sunsets red?";
  provider.script = (one) => one.say("Short waves scatter most.").finish("stop", null);
  await natter.seed("long", ["Tell me more. ".repeat(60), "Gladly. ".repeat(60), "Go on."]);
  await tab.open("/c/long");
  await tab.button("Read the summary").click();
  await dialog("summary", page.locator(".summary-text:not(:empty)"));
  await send("Why is the sky blue?");
  await expect(tab.button("Why are sunsets red?")).toBeVisible();
  provider.title = "And why is the sea blue on some days, and green on others?";
  await tab.composer.fill("And why is the sea");
  await expect(page.locator(".ghost")).toBeVisible();
  await tab.replyText.selectText();
  await see("suggestions", tab.button("Quote"));

  await fn("save_preferences", { preferences: {} });
  await fn("save_model", { model: "mock", settings: {} });
  const notes = { "Travel policy.md": "Trains are booked in second class.\nA hotel may cost up to €140 a night.", "Office hours.txt": "The office opens at eight." };
  const collection = await (await Collection.create(natter, cookie, "Staff handbook", notes)).indexed();
  await tab.open("/knowledge");
  await see("knowledge", page.getByRole("link", { name: "Staff handbook" }));
  await tab.open(`/knowledge?collection=${collection.id}`);
  await page.getByLabel("Question").fill("hotel");
  await page.keyboard.press("Enter");
  await see("collection", page.getByRole("list", { name: "Passages" }).getByRole("listitem"));
  await tab.open("/");
  await page.getByRole("button", { name: /^Add files/ }).click();
  await see("add-menu", tab.button("Use knowledge"));
  await tab.confirm("Use knowledge");
  await tab.dialog.getByLabel("Staff handbook").check();
  await see("use-knowledge", tab.dialog);
  await tab.confirm("Save");
  await tab.attach({ "Lobby.jpg": made("a.jpg", "mandelbrot=size=900x600", "-frames:v", "1"), "Hotel bill, March.csv": "night,price\n3 March,€128", "empty.txt": "" });
  await expect(tab.files.getByRole("progressbar")).toHaveCount(0);
  await see("tray", tab.tray.getByRole("alert"));
  await tab.button("Remove").last().click();
  provider.title = "A hotel bill";
  provider.script = (one) => one.say("Yes: €128 is below the limit of €140 a night [1].").finish();
  await send("May a hotel cost this much?");
  await see("attached", tab.reply.locator(".citation"));
  await tab.reply.locator(".citation").click();
  await dialog("passage", tab.dialog.getByRole("region"));
  await page.getByRole("img", { name: "Lobby.jpg" }).click();
  await dialog("viewer", tab.dialog.getByRole("img"));
  await tab.add("Create a picture");
  await see("create-picture", page.getByLabel("Quality"));

  await natter.call("add_tool_server", { server: { name: "Everything", target: [overStdio.command, ...overStdio.args].map((word) => JSON.stringify(word)).join(" ") } }, cookie);
  await natter.call("switch_memory", { on: true }, cookie);
  await natter.call("save_memory", { text: "Cycles to work in Oslo" }, cookie);
  const assistant = { name: "Travel desk", picture: "🧳", about: "Plans work trips within the policy.", starters: ["Plan two days in Kyoto"], settings: { instructions: "Be brief.\nPrefer trains." } };
  const id = await natter.call("save_assistant", { assistant, shared: true }, cookie);
  await natter.call("save_assistant", { id, assistant: { ...assistant, settings: { instructions: "Be brief.\nPrefer night trains." } }, shared: true }, cookie);
  await tab.open(`/assistants?edit=${id}`);
  await see("edit-assistant", page.getByLabel("Description"));
  await tab.button("Changes").first().click();
  await see("assistant-versions", page.locator(".diff"));
  await tab.open("/personal");
  await see("personal", page.getByText("Cycles to work"));
  await tab.open("/assistants");
  await see("assistants", page.getByText("Travel desk"));
  await page.getByRole("link", { name: /^Builder/ }).click();
  await see("assistant", tab.button("Draw a lighthouse at dusk as an SVG"));
  await tab.add("Use an assistant");
  await dialog("use-assistant", tab.dialog.getByText("Tutor"));
  await tab.add("Use tools");
  await tab.dialog.getByLabel("Everything").check();
  await see("use-tools", tab.dialog);
  await tab.confirm("Save");
  await expect(tab.dialog).toBeHidden();
  provider.title = "Splitting a bill";
  const text = '<body style="font: 1rem system-ui; padding: 1rem"><h1>Split the bill</h1><p>Each of 4 pays <b>€21.50</b>.</p><button>Add a person</button>';
  callOnce(provider, ["calculate", { expression: "86 / 4" }], ["gzip-file-as-resource", { name: "bill.txt.gz", data: "data:text/plain,86" }]);
  await send("Split €86 between four, and pack the bill");
  await see("approval", tab.button("Approve"));
  const afterwards = await provider.next(() => tab.button("Approve").click());
  provider.script = (one) => one.say("Each pays €21.50. The page lets you add people.").finish();
  calling(afterwards, ["write_artifact", { id: "bill", kind: "html", name: "Split the bill", text }]);
  await see("tool-calls", tab.button("Used 1 memory"));
  await tab.reply.getByRole("button", { name: /Version 1/ }).click();
  await see("artifact", page.frameLocator("iframe").frameLocator("iframe").getByRole("heading"));
  await tab.open("/tools");
  await see("manage-tools", page.getByText("Ready ·"));

  await tab.open("/connect");
  await tab.button("Run it yourself").click();
  await see("own-model", tab.button("Look for Ollama"));
  await tab.open("/models");
  await page.getByRole("button", { name: /^Edit/ }).first().click();
  await dialog("edit-model");
  for (const [name, path] of Object.entries({ "all-chats": "/chats", settings: "/settings", "manage-models": "/models", connect: "/connect", missing: "/c/none", nothing: "/none" })) {
    await tab.open(path);
    if (name === "all-chats") await page.getByLabel("Select How savings grow").check();
    await expect(page.locator(".spinner")).toHaveCount(0);
    await look(name, page);
  }

  browsers.expectError(/ERR_INTERNET_DISCONNECTED|409/);
  await tab.open("/c/c0");
  await tab.copied(9);
  await command("Rename");
  await page.context().setOffline(true);
  await page.getByLabel("Title").fill("Rye, the quick way");
  await tab.confirm("Save");
  await send("Which flour works best?");
  await send("And how long does it keep?");
  await see("offline", tab.button("Outbox (3)"));
  await natter.errand({ rename: { chat: "c0", title: "Sunday’s rye" } }, cookie);
  await tab.button("Outbox (3)").click();
  await see("outbox", tab.dialog);
  await page.context().setOffline(false);
  await expect(tab.dialog.getByRole("listitem")).toHaveCount(1);
  await dialog("conflict", tab.button("Use mine"));
  if (await tab.button("Open sidebar").isVisible()) await tab.button("Open sidebar").click();
  await tab.button("Sign out").click();
  await dialog("confirm");
}
