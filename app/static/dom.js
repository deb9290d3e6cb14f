// All text enters the page as text nodes, so no name can become markup.

export const byId = (id) => document.getElementById(id);
export const all = (selector) => [...document.querySelectorAll(selector)];

export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export function say(id, text = "") {
  byId(id).textContent = text;
}

export function fill(id, tag, texts) {
  byId(id).replaceChildren(...texts.map((text) => element(tag, {}, text)));
}

export function removableChip(text, remove) {
  return element("button", { className: "chip", onclick: remove, ariaLabel: `Remove: ${text}` }, text, " ✕");
}

/** Nodes for the first entries, and a button that makes the others. `wrap` gives the button a place among them. */
export function folded(entries, shown, what, make, wrap = (button) => button) {
  if (entries.length <= Math.max(1.2 * shown, shown + 1)) return entries.map(make);
  const more = element("button", { className: "link" }, `Show the other ${entries.length - shown} ${what}`);
  const place = wrap(more);
  more.onclick = () => {
    const rest = entries.slice(shown).map((entry, at) => make(entry, shown + at));
    place.replaceWith(...rest);
    (rest[0].querySelector("button") ?? rest[0]).focus();
  };
  return [...entries.slice(0, shown).map(make), place];
}
