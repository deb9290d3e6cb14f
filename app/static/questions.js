// The two questions, each a card with its slider and its number of tiers.

import { byId, say } from "./dom.js";

const KINDS = ["confidence", "majority"];

/** `onChange` is called when the person chooses a question. Moving a slider chooses it too. */
export function setUp(onChange) {
  for (const kind of KINDS) {
    byId(`ask-${kind}`).onchange = () => onChange();
    byId(kind).oninput = () => {
      ask(kind);
      onChange();
    };
  }
}

/** With no question chosen, the server chooses. */
export function reset() {
  for (const kind of KINDS) {
    byId(kind).value = byId(kind).defaultValue;
    showThreshold(kind);
  }
  forgetChoice();
}

export function forgetChoice() {
  for (const kind of KINDS) Object.assign(byId(`ask-${kind}`), { checked: false, disabled: false });
  forgetTiers();
}

export function forgetTiers() {
  for (const kind of KINDS) if (!byId(`ask-${kind}`).disabled) say(`${kind}-tiers`);
}

export function ask(kind, share) {
  if (share) byId(kind).value = Math.round(100 * share);
  byId(`ask-${kind}`).checked = true;
  showThreshold(kind);
}

export const asked = () => KINDS.find((kind) => byId(`ask-${kind}`).checked) ?? null;

export function form() {
  const thresholds = KINDS.map((kind) => [kind, `0.${byId(kind).value}`]);
  return { asked: asked(), ...Object.fromEntries(thresholds) };
}

export function showTiersOfAsked(text) {
  if (asked()) say(`${asked()}-tiers`, text);
}

export function showGlances(texts) {
  for (const [kind, text] of Object.entries(texts)) say(`${kind}-tiers`, text);
}

/** A question that the data does not allow cannot be chosen, and says why. */
export function showObstacles(reasons) {
  for (const [kind, reason] of Object.entries(reasons)) {
    byId(`ask-${kind}`).disabled = Boolean(reason);
    if (reason) say(`${kind}-tiers`, reason);
  }
}

function showThreshold(kind) {
  say(`${kind}-shown`, `${byId(kind).value} %`);
}
