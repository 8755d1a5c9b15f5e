// Builds elements. Strings always become text, so no name or value can turn into markup.

export const LETTERS = "ABCDEFGH";

export const byId = (id) => document.getElementById(id);

/** An element with attributes and children. An attribute such as `onclick` is a listener. */
export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...children.filter((child) => child !== false));
  return node;
}

/** Text that only a screen reader gives. */
export const spoken = (text) => element("span", { class: "visually-hidden" }, text);

/** Have a button copy some text, or select it where a page may not use the clipboard. */
export function copyOnClick(button, source) {
  const label = button.textContent;
  button.addEventListener("click", async () => {
    getSelection().selectAllChildren(source);
    try {
      await navigator.clipboard.writeText(source.textContent);
    } catch {
      if (!document.execCommand("copy")) return;
    }
    button.textContent = "Copied";
    setTimeout(() => (button.textContent = label), 1500);
  });
}
