// The tiers, as rows of names or as a leaderboard, and the two items that the person has picked there.

import { all, byId, element, fill, folded } from "./dom.js";

const SHOWN_TIERS = 25;
const SHOWN_NAMES = 40; // of a tier
const MOST_IN_AN_OPEN_BOARD = 25; // items; a longer leaderboard shows only the top of each tier, so that several fit
const SHOWN_ROWS = 3; // of such a tier

let isFirstsTurn = true;

export function showTiers(tiers, leads = [], ranges = {}, board = null) {
  const chip = (name) => {
    const range = Object.hasOwn(ranges, name) ? element("small", {}, [...new Set(ranges[name])].join("–")) : "";
    return element("button", { className: "chip", value: name, onclick: () => pick(name) }, name, range);
  };
  const isBoard = board && tiers.length > 0;
  byId("tiers").replaceChildren(...(isBoard ? [leaderboard(tiers, board, chip)] : rowsOfNames(tiers, leads, chip)));
  fill("legend", "li", isBoard ? board.legend : []);
  markPicked();
}

function rowsOfNames(tiers, leads, chip) {
  const tier = (names, at) => {
    const chips = element("div", { className: "chips" }, ...folded(names, SHOWN_NAMES, "items", chip));
    const lead = element("p", { className: "lead" }, leads[at] ? `↓ ${leads[at]}` : "");
    return element("div", {}, element("div", { className: "tier" }, element("b", {}, at + 1), chips), lead);
  };
  return folded(tiers, SHOWN_TIERS, "tiers", tier);
}

function leaderboard(tiers, { columns, spans }, chip) {
  const headings = Object.keys(columns);
  const picture = spanPictures(spans);
  const number = (tag) => (text) => element(tag, { className: "number" }, text);
  const footer = (more) => element("tr", {}, element("td"), element("td", { colSpan: headings.length + 2 }, more));
  const shownRows = tiers.flat().length > MOST_IN_AN_OPEN_BOARD ? SHOWN_ROWS : Infinity;
  const tier = (names, at) => {
    const row = (name, place) => {
      const cells = headings.map((heading) => columns[heading][name]).map(number("td"));
      return element("tr", {}, element("th", {}, place ? "" : at + 1), element("td", {}, chip(name)), picture(name), ...cells);
    };
    return element("tbody", { className: "tier" }, ...folded(names, shownRows, "items", row, footer));
  };
  const head = element("tr", {}, ...["Tier", "Item"].map((text) => element("th", {}, text)), element("td", { className: "span" }));
  head.append(...headings.map(number("th")));
  const bodies = folded(tiers, SHOWN_TIERS, "tiers", tier, (more) => element("tbody", {}, footer(more)));
  return element("div", { className: "wide" }, element("table", { className: "board" }, element("thead", {}, head), ...bodies));
}

/** Returns what draws an item's score and interval, on one scale for all items. */
function spanPictures(spans) {
  const ends = Object.values(spans).flat();
  const least = Math.min(...ends);
  const width = Math.max(...ends) - least || 1;
  const share = (length) => `${(100 * length) / width}%`;
  return (name) => {
    const [low, score, high] = spans[name];
    const bar = element("u");
    const dot = element("i");
    Object.assign(bar.style, { left: share(low - least), width: share(high - low) });
    dot.style.left = share(score - least);
    return element("td", { className: "span" }, bar, dot);
  };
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
