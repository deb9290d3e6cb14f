// The answer: its status, its tiers and its figures.

import { all, byId, element, fill, folded, say } from "./dom.js";

const SHOWN_TIERS = 25;
const SHOWN_NAMES = 40;
const ON_THE_RANGES = "Beside each item are the places that its tier covers in 90\u00a0% of them.";
const TONES = { optimal: "good", infeasible: "bad" };

let isFirstsTurn = true;

export function showBusy(...sentences) {
  byId("verdict").hidden = byId("stop").hidden = false;
  byId("verdict").className = "verdict busy";
  byId("status").ariaBusy = "true"; // or a screen reader would read out each step
  byId("finished").disabled = true;
  fill("status", "p", sentences);
}

/** The server has ended. The tiers on the screen stay, as nothing else is left of them. */
export function showGone(...sentences) {
  byId("verdict").className = "verdict";
  byId("status").ariaBusy = "false";
  byId("stop").hidden = byId("finished").disabled = true;
  fill("status", "p", sentences);
}

export function showAnswer(answer) {
  byId("verdict").hidden = byId("proof").hidden = false;
  byId("verdict").className = `verdict ${TONES[answer.status] ?? ""}`;
  byId("status").ariaBusy = "false";
  byId("stop").hidden = true;
  byId("finished").disabled = !answer.tiers.length;
  fill("status", "p", answer.sentences);
  showTiers(answer.tiers, answer.leads, answer.stability?.items);
  const hasRanges = Object.keys(answer.stability?.items ?? {}).length > 0;
  say("stability-note", hasRanges ? `${answer.stability.text} ${ON_THE_RANGES}` : answer.stability?.text);
  say("certificate-note", answer.certificate);
  say("command", answer.command);
  say("python", answer.python);
  const figure = ([label, value]) => element("tr", {}, element("th", {}, label), element("td", {}, value));
  byId("figures").replaceChildren(...Object.entries(answer.figures).map(figure));
}

/** All that belongs to the last answer, but its tiers, which stay until the next ones come. */
export function clearDetails() {
  for (const id of ["stability-note", "certificate-note", "command", "python", "advice", "explanation", "copied"]) say(id);
  byId("proof").hidden = true;
}

export function showNothing() {
  clearDetails();
  showTiers([]);
  byId("verdict").hidden = byId("finished").disabled = true;
}

export function showTiers(tiers, leads = [], ranges = {}) {
  const chip = (name) => {
    const range = Object.hasOwn(ranges, name) ? element("small", {}, [...new Set(ranges[name])].join("–")) : "";
    return element("button", { className: "chip", value: name, onclick: () => pick(name) }, name, range);
  };
  const tier = (names, at) =>
    element(
      "div",
      {},
      element("div", { className: "tier" }, element("b", {}, at + 1), element("div", { className: "chips" }, ...folded(names, SHOWN_NAMES, "items", chip))),
      element("p", { className: "lead" }, leads[at] ? `↓ ${leads[at]}` : ""),
    );
  byId("tiers").replaceChildren(...folded(tiers, SHOWN_TIERS, "tiers", tier));
  markPicked();
}

function pick(name) {
  byId(isFirstsTurn ? "first" : "second").value = name;
  if (isFirstsTurn) byId("second").value = "";
  isFirstsTurn = !isFirstsTurn;
  markPicked();
}

export function forgetPicks() {
  byId("first").value = byId("second").value = "";
  isFirstsTurn = true;
}

export function markPicked() {
  const picked = [byId("first").value, byId("second").value];
  for (const chip of all("#tiers .chip")) chip.ariaPressed = picked.includes(chip.value);
}
