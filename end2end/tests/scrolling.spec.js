// The view goes where the reader wants it, and a long chat costs no more than a short one.
import { expect, test } from "../support/fixtures.js";

const lines = (tag, count = 60) => Array.from({ length: count }, (_, i) => `${tag} ${i}\n\n`).join("");
const top = (tab) => tab.scroller.evaluate((element) => element.scrollTop);
const history = (count, text = () => "") => Array.from({ length: count }, (_, i) => `message ${i}.${i % 2 ? text(i) : ""}`);

test("the view follows a reply, through a tall block of code, a diagram and a smaller window", async ({ tab, provider }) => {
  const call = await provider.next(() => tab.send("go"));
  call.say(`\`\`\`js\n${lines("code")}\`\`\`\n\n`, "prose one\n\n");
  await expect(tab.reply.getByText("prose one")).toBeInViewport();
  call.say("```mermaid\nflowchart TD\n A --> B --> C --> D --> E --> F\n```\n\nprose two\n\n");
  await expect(tab.reply.getByRole("img")).toBeVisible();
  await tab.page.setViewportSize({ width: 700, height: 400 });
  await tab.composer.fill("a\nb\nc");
  await expect(tab.reply.getByText("prose two")).toBeInViewport();
  await expect(tab.button("Jump to latest")).toBeHidden();
});

test("the view goes on following when a reply shrinks and grows between two frames", async ({ tab, provider }) => {
  const call = await provider.next(() => tab.send("go"));
  call.say(lines("first"));
  await expect(tab.reply.getByText("first 59")).toBeInViewport();
  await tab.reply.evaluate((reply) => (reply.style.paddingTop = "5000px"));
  await expect.poll(() => top(tab)).toBeGreaterThan(5000);
  // Around the page's own layout, and in one task, so that no frame comes between.
  await tab.reply.evaluate((reply) => {
    scheduler.postTask = (layOut) => {
      delete scheduler.postTask;
      setTimeout(() => {
        reply.style.paddingTop = "0";
        layOut();
        reply.style.paddingTop = "9000px";
      });
    };
  });
  call.say(lines("more"));
  await expect(tab.reply).toHaveCSS("padding-top", "9000px");
  await expect(tab.reply.getByText("more 59")).toBeInViewport();
  await expect(tab.button("Jump to latest")).toBeHidden();
});

test("a reader who has scrolled up stays there, until they go back to the end", async ({ tab, provider }) => {
  const call = await provider.next(() => tab.send("go"));
  call.say(lines("first", 200));
  await expect(tab.reply.getByText("first 199")).toBeInViewport();
  await tab.scroller.hover();
  await tab.page.mouse.wheel(0, -300);
  await expect(tab.button("Jump to latest")).toBeVisible();
  await expect.poll(() => tab.scroller.evaluate((s) => s.scrollHeight - s.clientHeight - s.scrollTop)).toBe(300);
  const place = await top(tab);
  call.say(lines("more"));
  await expect(tab.replyText).toContainText("more 59");
  expect(await top(tab)).toBe(place);

  await tab.scroller.evaluate((element) => element.scrollTo(0, element.scrollHeight));
  await expect(tab.button("Jump to latest")).toBeHidden();
  call.say(lines("again"));
  await expect(tab.reply.getByText("again 59")).toBeInViewport();

  await tab.scroller.evaluate((element) => element.scrollBy(0, -20));
  await expect(tab.button("Jump to latest")).toBeVisible();
  const held = await top(tab);
  call.say(lines("last")).finish();
  await tab.expectStatus("done");
  expect(await top(tab)).toBe(held);
  await tab.button("Jump to latest").click();
  await expect(tab.reply.getByText("last 59")).toBeInViewport();
});

for (const [kind, text] of [["alike", () => ""], ["of any height", (i) => `\n\n${"$x^2$ and\n\n```js\nf(1)\n```\n\n".repeat(i % 4)}`]]) {
  test(`a long chat of messages ${kind} opens at its end, and scrolls both ways with few in the page and no jump`, async ({ natter, browsers }) => {
    await natter.seed("long", history(151, text));
    const tab = await browsers.signedIn("/c/long");
    await expect(tab.reply).toBeInViewport();
    expect(await tab.messages.count()).toBeLessThanOrEqual(30);
    const walk = (step, goal) => tab.scroller.evaluate(async (scroller, [by, last]) => {
      // Just before a paint, and after the page's own observer. Between frames, new messages have not been made up for yet.
      const frame = () => new Promise((done) => setTimeout(() => new ResizeObserver((_, observer) => done(observer.disconnect())).observe(scroller)));
      let [jump, most] = [0, 0];
      await frame();
      for (;;) {
        const [all, view] = [[...scroller.querySelectorAll("article")], scroller.getBoundingClientRect()];
        const inView = all.filter((article) => article.getBoundingClientRect().top > view.top && article.getBoundingClientRect().top < view.bottom);
        if (inView.some((article) => article.textContent.startsWith(last))) return { jump, most };
        const [mark, before] = [inView[0] ?? all[0], scroller.scrollTop];
        const was = mark.getBoundingClientRect().top;
        scroller.scrollBy(0, by);
        const moved = scroller.scrollTop - before;
        await frame();
        await frame();
        // What was just scrolled into view above it may still be drawn anew.
        if (inView.length && mark.isConnected) jump = Math.max(jump, Math.abs(mark.getBoundingClientRect().top - was + moved));
        most = Math.max(most, all.length);
      }
    }, [step, goal]);
    for (const [step, goal] of [[-300, "message 0."], [300, "You said: message 150."]]) {
      const { jump, most } = await walk(step, goal);
      expect(jump).toBeLessThanOrEqual(2);
      expect(most).toBeLessThanOrEqual(60);
    }
  });
}

test("a keystroke and a token touch the page as little in a chat of 500 messages as in one of 40", async ({ natter, provider, browsers }) => {
  const work = [];
  for (const count of [41, 501]) {
    await natter.seed(`c${count}`, history(count, () => "\n\n$x^2$\n\n```js\nf(1)\n```"));
    const tab = await browsers.signedIn(`/c/c${count}`, { reducedMotion: "reduce" });
    const call = await provider.next(() => tab.send("go"));
    call.say("first");
    await expect(tab.replyText).toHaveText("first");
    await expect(tab.button("Edit prompt", tab.messages.filter({ hasText: /^go/ }))).toBeAttached();
    await tab.scroller.evaluate((scroller) => {
      window.changes = 0;
      new MutationObserver((all) => (window.changes += all.length)).observe(scroller, { subtree: true, childList: true, characterData: true });
    });
    await tab.composer.pressSequentially("typing");
    call.say(" second");
    await expect(tab.replyText).toHaveText("first second");
    work.push(await tab.page.evaluate(() => [window.changes, document.querySelectorAll(".scroller *").length]));
    call.finish();
  }
  expect(work[1]).toEqual(work[0]);
  expect(work[0][0]).toBe(1);
});
