// The Copy buttons of the pages without a client.
addEventListener("click", async ({ target }) => {
  const button = target instanceof Element ? target.closest(".copy > button") : null;
  const text = button?.previousElementSibling;
  if (!button || !text) return;
  // If the browser refuses, the text is at least selected.
  getSelection()?.selectAllChildren(text);
  // Over plain HTTP, as on a home network, there is only the old way.
  if (isSecureContext) await navigator.clipboard.writeText(text.textContent ?? "");
  else if (!document.execCommand("copy")) return;
  button.setAttribute("data-copied", "");
  setTimeout(() => button.removeAttribute("data-copied"), 1500);
});
