// Documents, code, pages and drawings beside the chat.
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { admin, expect, phone } from "../support/fixtures.js";
import { callOnce, resultsIn, test } from "../support/mcp.js";

test.beforeEach(async ({ natter }) => natter.call("save_usual_tools", { tools: ["artifacts"] }, await natter.cookie(admin)));

const panelOf = (tab) => tab.page.getByRole("complementary", { name: "Artifact" });
const insideOf = (tab) => panelOf(tab).frameLocator("iframe").frameLocator("iframe");

/** A web server and a UDP port, a script that calls both by WebRTC, and in the end what has reached them. */
async function watched(servers) {
  const [site, udp] = [await servers.web(), createSocket("udp4")];
  let packets = 0;
  await once(udp.on("message", () => packets++).bind(0, "127.0.0.1"), "listening");
  const call = `try { const peer = new RTCPeerConnection({ iceServers: [{ urls: ['stun:127.0.0.1:${udp.address().port}', 'turn:127.0.0.1:${site.port}?transport=tcp'], username: 'a', credential: 'b' }] });
    peer.createDataChannel(''); peer.setLocalDescription(); } catch {}`;
  return { site, call, heard: () => (udp.close(), [site.hits, site.connections, packets]) };
}

test("a document streams into the panel, and has versions by the model and by the user", { tag: "@both" }, async ({ natter, tab, provider }) => {
  const panel = panelOf(tab);
  const call = await provider.next(() => tab.send("Plan a trip"));
  const piece = (more, name) => call.say({ tool_calls: [{ index: 0, function: { name, arguments: more } }] });
  piece('{"id": "plan", "kind": "document", "name": "Trip / plan", "text": "# Kyoto\\n\\nTwo d', "write_artifact");
  await expect(panel.getByRole("region")).toHaveText(/Kyoto\s*Two d/);
  await expect(panel).toContainText("Writing…");
  provider.script = (one) => one.say("Here it is.").finish();
  piece('ays."}').finish("tool_calls");
  await tab.expectStatus("done");
  await expect(panel).toContainText(/Document · Version 1.*Two days\./s);

  callOnce(provider, ["edit_artifact", { id: "plan", find: "Two", replace: "Three" }], ["edit_artifact", { id: "plan", find: "Osaka", replace: "" }]);
  await tab.ask("Longer");
  expect(resultsIn(provider.calls.at(-1))).toEqual(["The user now sees version 2.", expect.stringContaining("0 times")]);
  await expect(panel).toContainText(/Version 2.*Three days/s);
  await tab.button("Earlier version").click();
  await expect(panel).toContainText(/Version 1.*Two days/s);
  await tab.button("Edit", panel).click();
  await panel.getByRole("textbox").fill("# Nara\n\n<b>One</b> day.");
  await tab.reload();
  await tab.page.getByRole("button", { name: /Version 1/ }).click();
  await tab.button("Save as a new version").click();
  await expect(panel).toContainText(/Version 3, edited by you.*<b>One<\/b> day/s);
  const stale = await natter.fn("save_artifact", { chat: tab.chatId, id: "plan", text: "late", seen: 2 }, await natter.cookie(admin));
  expect([stale.status, (await stale.json()).theirs]).toEqual([409, "# Nara\n\n<b>One</b> day."]);

  await tab.reload();
  await tab.page.getByRole("button", { name: /Version 3/ }).click();
  const download = tab.page.waitForEvent("download");
  await tab.button("Download", panel).click();
  expect([(await download).suggestedFilename(), readFileSync(await (await download).path(), "utf8")]).toEqual(["Trip _ plan.md", "# Nara\n\n<b>One</b> day."]);
  const next = await provider.next(() => tab.send("Good?"));
  expect(next.prompt).toBe("[I have edited the artifact plan. It now reads:]\n# Nara\n\n<b>One</b> day.\n[End of the artifact]\n\nGood?");
  next.say("Yes.").finish();
  expect(await (await tab.page.request.get(`${tab.page.url()}/markdown`)).text()).toContain("# Nara");
});

test("what was shown of an artifact outlives a crash, and programs get it as one data part", async ({ natter, provider }) => {
  const [call, response] = await Promise.all([provider.next(), natter.post("c", { id: "m", role: "user", parts: [{ type: "text", text: "Write" }] })]);
  call.say({ tool_calls: [{ function: { name: "write_artifact", arguments: '{"id": "a", "kind": "code", "name": "A", "text": "let x' } }] });
  let heard = "";
  for await (const bytes of response.body) if ((heard += Buffer.from(bytes)).includes("let x")) break;
  await natter.restart();
  const { parts } = (await natter.chat("c")).messages[1];
  expect(parts).toMatchObject([{ state: "output-error" }, { type: "data-artifact", id: "a", data: { text: "let x", writing: true } }, { type: "step-start" }]);
});

test("a page runs, and can neither read the app's cookies nor reach a server", async ({ natter, tab, provider, browsers, servers }) => {
  browsers.expectError(/Content Security Policy|[Aa]llowlist|sandbox|Blocked|Unsafe attempt|ERR_(BLOCKED|NETWORK_ACCESS)|Fetch API cannot load/);
  const { site, call, heard } = await watched(servers);
  const text = `<link rel="preconnect" href="${site.url}"><link rel="prefetch" href="${site.url}/a"><link rel="stylesheet" href="${site.url}/b">
    <img src="${site.url}/c"><script src="${site.url}/d"></script><iframe src="${site.url}/e"></iframe>
    <iframe srcdoc="<form action=${site.url}/f></form><script>document.forms[0].submit()</script>"></iframe>
    <form action="${site.url}/f"><button>Submit</button></form><a href="${site.url}/g">Away</a><output></output><button onclick="location = '${site.url}/h'">Leave</button>
    <script>${call}
      const tries = [() => document.cookie, () => top.document.cookie, () => top.localStorage.length, () => fetch("${site.url}/i", { mode: "no-cors" }),
        () => fetch("${natter.url}/fn/list_devices", { method: "POST", credentials: "include" }), () => open("${site.url}/j").closed, () => (top.location = "${site.url}/k"),
        () => new Promise((ok, no) => Object.assign(new WebSocket("ws://127.0.0.1:${site.port}"), { onopen: ok, onerror: no }))];
      navigator.sendBeacon("${site.url}/l");
      localStorage.setItem("own", "kept");
      Promise.allSettled(tries.map(async (attempt) => attempt())).then((all) =>
        (document.querySelector("output").textContent = [origin, localStorage.getItem("own"), ...all.map(({ status }) => status)].join(" ")));
    </script>`;
  callOnce(provider, ["write_artifact", { id: "p", kind: "html", name: "Page", text }]);
  await tab.ask("Make a page");
  await expect(insideOf(tab).locator("output")).toHaveText(`null kept${" rejected".repeat(8)}`);
  for (const name of ["Away", "Submit", "Leave"]) await insideOf(tab).getByText(name, { exact: true }).click();
  await expect(insideOf(tab).locator("output")).toBeHidden();
  await tab.button("Code").click();
  await expect(panelOf(tab).getByRole("region")).toContainText("sendBeacon");

  callOnce(provider, ["write_artifact", { id: "s", kind: "svg", name: "Dot", text: `<svg viewBox="0 0 9 9"><circle r="4" cx="4" cy="4"/><image href="${site.url}/m"/></svg>` }]);
  await tab.ask("Draw");
  await expect(insideOf(tab).locator("circle")).toBeVisible();
  expect(heard()).toEqual([[], 0, 0]);
});

test("a frame that a page makes cannot use WebRTC either", async ({ tab, provider, servers }) => {
  const { call, heard } = await watched(servers);
  const text = `<iframe srcdoc="<script>${call} setTimeout(() => console.log('tried'), 2000)</script>"></iframe>`;
  callOnce(provider, ["write_artifact", { id: "p", kind: "html", name: "Page", text }]);
  // Chromium 156 ends the frame's process where it should refuse.
  const over = new Promise((done) => tab.page.on("crash", done).on("console", (line) => line.text() === "tried" && done()));
  await tab.composer.fill("Make a page");
  await Promise.race([over, tab.composer.press("Enter")]);
  await over;
  expect(heard()).toEqual([[], 0, 0]);
});

test("on a phone it covers the chat, and Back closes it", async ({ browsers, provider }) => {
  const tab = await browsers.signedIn("/", phone);
  callOnce(provider, ["write_artifact", { id: "a", kind: "code", language: "python", name: "Sum", text: "print(1)" }]);
  await tab.composer.fill("Write");
  await tab.button("Send").click();
  const card = tab.page.getByRole("button", { name: /python · Version 1/ });
  for (const close of [() => tab.page.goBack(), () => tab.button("Close").click()]) {
    await card.click();
    await expect(panelOf(tab)).toContainText("print(1)");
    await expect(tab.composer).toBeHidden();
    await close();
    await expect(card).toBeVisible();
    await expect.poll(() => tab.page.evaluate(() => history.state)).not.toBe("artifact");
  }
  await tab.page.goBack();
  await expect(tab.messages).toHaveCount(0);
});
