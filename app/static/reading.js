// How the file is read: one line once that is settled, and behind it the table with its roles.

import * as api from "./api.js";
import { byId, element, fill, folded, say } from "./dom.js";
import { hideDoubt, showDoubt, showRequest } from "./doubts.js";
import * as options from "./options.js";
import { showSettings } from "./settings.js";

const SHOWN_COLUMNS = 60;
const SHOWN_ITEMS = 24;

let table = { columns: [], rows: [] };
let shownColumns = SHOWN_COLUMNS;
let relevant = []; // the names of the options that apply
let dataName;
let onItems;

export function setUp(declared, listener) {
  options.setUp(declared);
  onItems = listener;
  byId("to-tiers").onclick = fold;
}

export function begin(name) {
  dataName = name;
  options.clear();
  table = { columns: [], rows: [] };
  shownColumns = SHOWN_COLUMNS;
  relevant = [];
  byId("reading").open = false;
  byId("more").open = false;
  showTable();
  return read(true);
}

/** Read with these options too, and go on to the tiers if that settles it. */
export function take(more) {
  options.add(more);
  read(true);
}

function fold() {
  const hadFocus = byId("reading").contains(document.activeElement) || document.activeElement === document.body;
  byId("reading").open = false;
  if (hadFocus) byId("reading-line").focus({ preventScroll: true });
}

/** A person who is at work on the table or the settings keeps them open, so not every read `mayFold`. */
async function read(mayFold = false) {
  api.cancel("read", "solve", "why");
  onItems(null);
  byId("reading").hidden = false;
  if (options.missingHalf()) {
    show({});
    showRequest(`Now choose the column for “${options.missingHalf()}”.`);
    return;
  }
  say("summary", "Reading…");
  say("check");
  await api.run("read", "read", options.form(), {
    step: (step) => say("summary", `Reading… (${step})`),
    reading: (reading) => {
      show(reading);
      if (reading.items && mayFold && byId("reading").open) fold();
    },
    error: (error) => show({ error }),
  });
}

function show({ columns = [], rows, error, doubt, choices, summary, items, votes = [], notices = [], ...rest }) {
  // Where a setting kept the table from being opened, the last one stays, with what the person had set on it.
  if (columns.length || items) table = { columns, rows };
  relevant = rest.relevant ?? relevant;
  say("summary", summary ?? dataName);
  say("check", notices.length ? `Check the reading (${notices.length} notice${notices.length > 1 ? "s" : ""})` : "Check the reading");
  say("reading-error", error);
  if (doubt) showDoubt(doubt, choices, take);
  else hideDoubt();
  byId("seen").hidden = !items;
  byId("to-tiers").hidden = !items;
  byId("items").replaceChildren(...folded(items ?? [], SHOWN_ITEMS, "items", (name) => element("span", { className: "chip" }, name)));
  fill("votes", "li", votes.length ? votes : ["The file holds totals, and no single votes."]);
  fill("notices", "li", notices);
  showTable();
  showSettings(relevant, table.columns.map(({ name }) => name), read);
  if (items) onItems(items);
  else byId("reading").open = true;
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
  byId("table").hidden = !columns.length;
  if (focused.startsWith("role-")) byId(focused)?.focus();
}

function heading({ name, label, role }, at) {
  const stated = options.roleOf(name);
  const select = element("select", { id: `role-${at}`, ariaLabel: `Role of ${name}`, className: stated < 0 ? "" : "stated" });
  select.append(new Option(role ? `${role} (detected)` : "not set"), ...options.roles.map(([words]) => new Option(words)));
  select.selectedIndex = stated + 1;
  select.onchange = () => {
    options.setRole(name, options.roles[select.selectedIndex - 1]);
    read();
  };
  return element("th", { scope: "col", title: name }, label, select);
}
