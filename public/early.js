// Runs before the first paint, and stands in for the client until the page is hydrated.
{
  const html = document.documentElement;
  const hydrated = () => "hydrated" in html.dataset;

  try {
    html.dataset.theme = localStorage.getItem("natter:theme") ?? "system";
  } catch {
    // Storage is forbidden, so the system's theme holds.
  }

  // Whoever signs in next must not find the last user's chats, even before the client has loaded.
  const { wipe } = html.dataset;
  if (wipe) {
    const forget = async () => [indexedDB.deleteDatabase(wipe), await globalThis.caches?.delete(wipe)];
    forget().catch((error) => console.warn("the browser refused:", error));
  }

  // It comes once, and the settings offer it later.
  addEventListener("beforeinstallprompt", (event) => Object.assign(window, { natterInstall: event }));

  addEventListener("load", () => html.dataset.sheet === "print" && print());

  document.addEventListener("readystatechange", () => {
    const scroller = document.querySelector(".scroller");
    if (document.readyState === "interactive") scroller?.scrollTo(0, scroller.scrollHeight);
  });

  /** Leaves a mark for the composer, which sends as soon as it can.
   * @param {Event} event
   * @param {Element | null} box */
  const sendLater = (event, box) => {
    event.preventDefault();
    box?.setAttribute("data-send", "");
  };
  addEventListener("keydown", (event) => {
    const sends = event.key === "Enter" && !event.shiftKey && !event.isComposing && event.keyCode !== 229;
    const box = event.target instanceof HTMLTextAreaElement ? event.target : null;
    if (box && sends && !hydrated() && !matchMedia("(pointer: coarse)").matches) sendLater(event, box);
  });
  addEventListener("submit", (event) => {
    const form = /** @type {HTMLFormElement} */ (event.target);
    if (!hydrated() && !form.hasAttribute("action")) sendLater(event, form.querySelector("textarea"));
  });
  addEventListener("input", (event) => /** @type {Element} */ (event.target).removeAttribute("data-send"));
}
