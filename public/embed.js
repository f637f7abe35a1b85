// Puts a public assistant into any page. docs/copilot.md describes it, and src/widget/ is the other end.
// Each comment has a line of its own, so that it can be left out: the script must stay under 5 KB.
/** @typedef {{ description?: string, inputSchema?: object, confirm?: boolean, run(input: any): unknown }} Tool */
/** @typedef {{ mode?: string, accent?: string, onAccent?: string }} Theme */
/** @typedef {string | null | undefined} Token */
{
  /** @type {any} */
  const script = document.currentScript;
  const { assistant, label = "Chat", share = "", theme: mode, accent, user: given } = script.dataset;
  const site = new URL(".", script.src);
  const [button, frame, events] = [document.createElement("button"), document.createElement("iframe"), new EventTarget()];
  /** @type {Record<string, Tool>} */
  const tools = {};
  /** @type {Theme} */
  let theme = { mode, accent };
  /** @type {Token | (() => Token | Promise<Token>)} */
  let user = given;
  /** @type {Token} */
  let token = given;
  /** @type {unknown} */
  let state;
  /** @type {string | undefined} */
  let question;
  let [isOpen, isReady, told, timer, key] = [false, false, "", 0, ""];

  /** @type {(type: string, detail?: unknown) => void} */
  const post = (type, detail) => {
    if (isReady) frame.contentWindow?.postMessage(JSON.stringify({ type, detail }), site.origin);
  };
  /** @type {(type: string, detail?: unknown) => boolean} */
  const emit = (type, detail) => events.dispatchEvent(new CustomEvent(type, { detail }));

  // In this page's own storage, since a frame may be given none.
  const visitorKey = () => {
    const [name, made] = [`natter-visitor:${site}${assistant}`, crypto.getRandomValues(new Uint32Array(5)).join("-")];
    try {
      return (localStorage[name] ??= made);
    } catch {
      return made;
    }
  };

  const update = () => {
    if (!isReady) return;
    const context = {
      page: share.includes("page") ? `${document.title}\n${location.origin}${location.pathname}` : undefined,
      selection: (share.includes("selection") && String(getSelection()).trim().slice(0, 8000)) || undefined,
      state: (typeof state === "function" ? state() : state) ?? undefined,
    };
    const all = { key: (key ||= visitorKey()), token, theme, tools, context: JSON.stringify(context) === "{}" ? null : context };
    if (told !== (told = JSON.stringify(all))) post("state", all);
  };

  const paint = () => {
    const fixed = "all:initial;position:fixed;z-index:2147483000;right:12px;box-shadow:0 4px 24px #0004;";
    button.style.cssText = `${fixed}outline:revert;bottom:12px;padding:0 20px;height:48px;border-radius:24px;cursor:pointer;font:600 15px system-ui`;
    Object.assign(button.style, { background: theme.accent ?? "#0d7a6f", color: theme.onAccent ?? "#fff" });
    button.textContent = isOpen ? "Close" : label;
    button.ariaExpanded = String(isOpen);
    frame.style.cssText = `${fixed}bottom:72px;width:min(400px,100vw - 24px);height:min(640px,100dvh - 84px);border-radius:16px;display:${isOpen ? "block" : "none"}`;
  };

  /** @type {(open: boolean) => void} */
  const show = (open) => {
    if (open === isOpen) return;
    isOpen = open;
    paint();
    clearInterval(timer);
    if (open) timer = setInterval(update, 400);
    if (open && !frame.src) {
      frame.src = `${site}a/${encodeURIComponent(assistant)}/frame?${new URLSearchParams({ origin: location.origin, theme: theme.mode ?? "" })}`;
      (document.body ?? document.documentElement).append(frame);
    }
    (open ? frame : button).focus();
    if (open) post("focus");
    update();
    emit(open ? "open" : "close");
  };

  const renew = async () => {
    const asked = user;
    const fresh = await (typeof asked === "function" ? asked() : asked);
    if (asked === user) token = fresh;
    update();
  };

  /** @type {(call: { id: string, name: string, input: unknown }) => Promise<void>} */
  const run = async ({ id, name, input }) => {
    try {
      const output = await tools[name].run(input);
      post("result", { id, output });
    } catch (error) {
      post("result", { id, error: String(error) });
    }
  };

  addEventListener("message", ({ origin, source, data }) => {
    if (origin !== site.origin || source !== frame.contentWindow) return;
    const { type, detail } = JSON.parse(data);
    if (type === "close") return show(false);
    if (type === "call") void run(detail);
    if (type === "expired") void renew();
    if (type === "ready") {
      [isReady, told] = [true, ""];
      update();
      post("focus");
      if (question) post("send", question);
      question = undefined;
    }
    emit(type, detail);
  });
  // The visitor has moved into the frame.
  addEventListener("blur", update);

  Object.assign(frame, { title: label || "Chat", allow: "clipboard-write" });
  // Or the click would clear the selection.
  Object.assign(button, { type: "button", onclick: () => show(!isOpen), onmousedown: () => false });
  paint();
  const mount = () => label && document.body.append(button);
  if (document.body) mount();
  else addEventListener("DOMContentLoaded", mount);

  const Natter = {
    open: () => show(true),
    close: () => show(false),
    /** @param {string} text */
    send(text) {
      show(true);
      update();
      if (isReady) post("send", text);
      else question = text;
    },
    /** @param {unknown} value Any JSON, or a function that gives it. */
    setContext: (value) => ((state = value), update()),
    /** @type {(name: string, tool: Tool) => void} */
    addTool: (name, tool) => ((tools[name] = tool), update()),
    /** @param {string} name */
    removeTool: (name) => (delete tools[name], update()),
    /** @param {Theme} value */
    setTheme: (value) => ((theme = { ...theme, ...value }), paint(), update()),
    /** @param {typeof user} value */
    setUser: (value) => ((user = value), renew()),
    /** @type {(type: string, listener: (detail: any) => void) => () => void} */
    on(type, listener) {
      /** @param {any} event */
      const hear = (event) => listener(event.detail);
      events.addEventListener(type, hear);
      return () => events.removeEventListener(type, hear);
    },
  };
  Object.assign(window, { Natter });
  dispatchEvent(new Event("natter:load"));
}
