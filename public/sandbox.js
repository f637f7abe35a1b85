// The page that an artifact runs in. It has no origin and no network, and is handed the HTML by the app.
{
  /** Runs first in the artifact. */
  const prelude = () => {
    // For browsers that have no header to turn it off.
    for (const name of ["RTCPeerConnection", "webkitRTCPeerConnection"]) Reflect.deleteProperty(window, name);
    // Pages expect these, and without an origin the real ones throw.
    for (const name of ["localStorage", "sessionStorage"]) {
      /** @type {Map<string, string>} */
      const items = new Map();
      const value = {
        getItem: (/** @type {string} */ key) => items.get(key) ?? null,
        setItem: (/** @type {string} */ key, /** @type {unknown} */ item) => items.set(key, String(item)),
        removeItem: (/** @type {string} */ key) => items.delete(key),
        clear: () => items.clear(),
      };
      Object.defineProperty(window, name, { value });
    }
    // Sending a form, or following a link, would leave the frame blank.
    addEventListener("submit", (event) => event.target instanceof HTMLFormElement && event.target.method !== "dialog" && event.preventDefault());
    addEventListener("click", (event) => {
      const href = event.target instanceof Element ? event.target.closest("a")?.getAttribute("href") : null;
      if (typeof href !== "string" || event.defaultPrevented) return;
      event.preventDefault();
      if (href.startsWith("#")) document.getElementById(href.slice(1))?.scrollIntoView();
    });
  };

  addEventListener("message", ({ source, data }) => {
    if (source !== parent || typeof data !== "string") return;
    const frame = Object.assign(document.createElement("iframe"), { title: "Artifact" });
    frame.style.cssText = "position: fixed; inset: 0; width: 100%; height: 100%; border: 0";
    frame.srcdoc = `<!doctype html><script>(${prelude})()</${"script"}>${data}`;
    document.body.replaceChildren(frame);
  });
}
