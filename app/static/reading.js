// The table with its roles. What the person sets is kept as the keywords of obop.read.

import * as api from "./api.js";
import { all, byId, element, fill, folded, removableChip, say } from "./dom.js";

const SHOWN_COLUMNS = 60;
const SHOWN_ITEMS = 24;

let options = {};
let known = {}; // the library's table of reading options
let roles = []; // each with its words, its keyword, and its place where that takes two columns
let table = { columns: [], rows: [] };
let shownColumns = SHOWN_COLUMNS;
let onItems;

export function setUp(declared, listener) {
  known = declared;
  roles = Object.entries(known).flatMap(([name, { kind, roles }]) =>
    roles.map((words, place) => (kind === "pair" ? [words, name, place] : [words, name])),
  );
  onItems = listener;
  byId("setting-name").append(...Object.keys(known).map((name) => new Option(inWords(name), name)));
  byId("setting-name").onchange = fitValueField;
  fitValueField();
  byId("setting").onsubmit = (event) => {
    event.preventDefault();
    const [name, text] = [byId("setting-name").value, byId("setting-value").value];
    const typed = { number: Number(text), switch: true };
    take({ [name]: typed[known[name].kind] ?? text });
  };
  for (const select of all("[data-option]")) select.onchange = () => take({ [select.dataset.option]: select.value });
}

/** A number gets a field that takes nothing else. A switch gets none: adding it turns it on. */
function fitValueField() {
  const { kind } = known[byId("setting-name").value];
  byId("setting-label").hidden = kind === "switch";
  Object.assign(byId("setting-value"), { value: "", type: kind === "number" ? "number" : "text", required: kind === "number" });
}

export function begin() {
  options = {};
  table = { columns: [], rows: [] };
  shownColumns = SHOWN_COLUMNS;
  showTable();
  return read();
}

const inWords = (name) => name.replaceAll("_", " ");
const takesSeveral = (name) => ["texts", "pair"].includes(known[name].kind);
const valuesOf = (name) => [options[name] ?? []].flat();

/** As on the command line, a value joins those of a setting that takes several, and replaces any other. */
function take(more) {
  for (const [name, value] of Object.entries(more)) {
    const isWholePair = Array.isArray(value) && known[name].kind === "pair";
    options[name] = takesSeveral(name) && !isWholePair ? [...new Set([...valuesOf(name), ...[value].flat()])] : value;
  }
  read();
}

function forget(name, value) {
  const isPair = roles.some(([, keyword, place]) => keyword === name && place);
  const rest = isPair ? valuesOf(name).map((one) => (one === value ? null : one)) : valuesOf(name).filter((one) => one !== value);
  if (rest.some(Boolean)) options[name] = takesSeveral(name) ? rest : rest[0];
  else delete options[name];
}

function setRole(column, role) {
  for (const [, name] of roles) forget(name, column);
  const [, name, place] = role ?? [];
  if (place !== undefined) options[name] = Object.assign(valuesOf(name), { [place]: column });
  take(role && place === undefined ? { [name]: column } : {});
}

function roleOf(column) {
  return roles.findIndex(([, name, place]) => (place === undefined ? valuesOf(name).includes(column) : valuesOf(name)[place] === column));
}

async function read() {
  const stated = Object.entries(options).map(([name, value]) => [name, Array.isArray(value) ? value.filter((one) => one !== null) : value]);
  api.cancel("solve", "why");
  onItems(null);
  byId("reading").hidden = false;
  say("summary", "Reading…");
  await api.run("read", "read", Object.fromEntries(stated), {
    step: (step) => say("summary", `Reading… (${step})`),
    reading: show,
    error: (error) => show({ error }),
  });
}

function show({ columns = [], rows, error, question, offers = [], summary, items, votes = [], notices = [] }) {
  // Where a setting kept the table from being opened, the last one stays, with what the person had set on it.
  if (columns.length || items) table = { columns, rows };
  say("summary", summary);
  say("reading-error", error);
  byId("question").hidden = !question;
  say("question-text", question && `${question}. ${offers.length ? "Take an offer, or set" : "Set"} the roles on the columns.`);
  byId("offers").replaceChildren(...offers.map(offerButton));
  byId("seen").hidden = !items;
  byId("items").replaceChildren(...folded(items ?? [], SHOWN_ITEMS, "items", (name) => element("span", { className: "chip" }, name)));
  fill("votes", "li", votes.length ? votes : ["The file holds totals, and no single votes."]);
  fill("notices", "li", notices);
  showTable();
  showSettings();
  if (items) onItems(items);
}

function offerButton({ options: more, flags, outcome }) {
  const onclick = () => {
    byId("table").focus();
    take(more);
  };
  return element("button", { onclick }, outcome, element("code", {}, flags));
}

function showTable() {
  const columns = table.columns.slice(0, shownColumns);
  const focused = document.activeElement.id;
  const cell = (row) => (column, at) => element("td", { className: column.role === "ignored" ? "ignored" : "" }, row[at]);
  const head = element("tr", {}, ...columns.map(heading));
  const body = table.rows.map((row) => element("tr", {}, ...columns.map(cell(row))));
  const more = element("button", { className: "link" }, `Show all ${table.columns.length} columns`);
  more.hidden = table.columns.length <= shownColumns;
  more.onclick = () => {
    shownColumns = Infinity;
    showTable();
  };
  byId("table").replaceChildren(element("table", {}, head, ...body), more);
  for (const part of [byId("table"), ...all(".for-table")]) part.hidden = !columns.length;
  if (focused.startsWith("role-")) byId(focused)?.focus();
}

function heading({ name, role }, at) {
  const stated = roleOf(name);
  const select = element("select", { id: `role-${at}`, ariaLabel: `Role of ${name}`, className: stated < 0 ? "" : "stated" });
  select.append(new Option(role ? `${role} (detected)` : "not set"), ...roles.map(([words]) => new Option(words)));
  select.selectedIndex = stated + 1;
  select.onchange = () => setRole(name, roles[select.selectedIndex - 1]);
  return element("th", { scope: "col", title: name }, name, select);
}

/** A chip for each setting that neither a column nor a list shows. */
function showSettings() {
  const selects = table.columns.length ? all("[data-option]") : [];
  for (const select of selects) select.value = options[select.dataset.option] ?? "";
  const isShown = (name, value) =>
    selects.some((select) => select.dataset.option === name) ||
    (roles[roleOf(value)]?.[1] === name && table.columns.some((column) => column.name === value));
  const chip = (name, value) =>
    removableChip(value === true ? inWords(name) : `${inWords(name)}: ${value}`, () => {
      byId("more-settings").focus(); // the chip is about to go
      forget(name, value);
      read();
    });
  const hidden = (name) => valuesOf(name).filter((value) => value !== null && value !== "" && !isShown(name, value));
  byId("settings").replaceChildren(...Object.keys(options).flatMap((name) => hidden(name).map((value) => chip(name, value))));
}
