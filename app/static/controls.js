// What the person asks of the data: the majority, limits, pins, reasons, stability and downloads.

import * as api from "./api.js";
import { all, byId, fill, removableChip, say } from "./dom.js";
import { clearDetails, markPicked, showAnswer, showBusy, showNothing, showTiers } from "./tiers.js";

const RESAMPLES = 100;
const ERRORS = ["solve-error", "tiers-error", "pair-error", "take-error"];
const FILES = { csv: "tiers.csv", png: "tiers.png", html: "report.html", certificate: "certificate.json" };
const SEARCHING = "Searching…";

let pins = [];
let dataName;
let lastAnswer;

export function setUp() {
  byId("majority").oninput = () => solve();
  byId("most-tiers").oninput = () => solve("tiers-error");
  byId("first").oninput = byId("second").oninput = markPicked;
  byId("stop").onclick = () => api.stop().catch((error) => say("solve-error", error.message));
  byId("why").onclick = explain;
  byId("stability").onclick = () => extend({ stability: RESAMPLES }, "Resampling the votes…");
  byId("certificate").onclick = async () => {
    if (await extend({ certificate: true }, "Making the certificate…")) download("certificate");
  };
  for (const button of all("[data-pin]")) button.onclick = () => addPin(button.dataset.pin);
  for (const button of all("[data-download]")) button.onclick = () => download(button.dataset.download);
  for (const button of all("[data-copy]")) button.onclick = () => copy(button.dataset.copy);
}

export function begin(name) {
  dataName = name;
  pins = [];
  byId("first").value = byId("second").value = "";
}

/** `items` is null while the data cannot be read. What the person has set stays. */
export function useItems(items) {
  byId("work").hidden = byId("to-tiers").hidden = !items;
  showNothing();
  if (!items) return;
  byId("names").replaceChildren(...items.map((name) => new Option(name)));
  solve(pins.length ? "pair-error" : "solve-error");
}

/** An error goes to `place`, beside what was last changed. Resolves to its message, if there was one. */
async function solve(place = "solve-error") {
  const percent = byId("majority").value;
  const tiers = byId("most-tiers").value === "" ? null : byId("most-tiers").valueAsNumber;
  let refusal;
  for (const id of ERRORS) say(id);
  say("majority-shown", `${percent} %`);
  byId("pins").replaceChildren(...pins.map((pin) => removableChip(inWords(pin), () => removePin(pin))));
  api.cancel("why");
  clearDetails();
  showBusy(SEARCHING, "The first search on a machine can take some seconds to start.");
  await api.run("solve", "solve", { majority: `0.${percent}`, tiers, pins }, {
    progress: (text) => showBusy(SEARCHING, text),
    order: (tiers) => showTiers(tiers),
    answer: (answer) => showAnswer((lastAnswer = answer)),
    advice: (texts) => fill("advice", "li", texts),
    error: (message) => {
      showNothing();
      say(place, (refusal = message));
    },
  });
  return refusal;
}

function inWords({ kind, first, second, low, high }) {
  if (kind === "position") return `${first} at ${low === high ? low : `${low || 1} to ${high || "last"}`}`;
  return `${first} ${kind === "tied" ? "tied with" : "ahead of"} ${second}`;
}

/** The names in the fields, or null if one is missing. */
function picked(...ids) {
  const names = ids.map((id) => byId(id).value);
  say("pair-error", names.includes("") ? `Pick ${ids.length > 1 ? "two items" : "item A"} first.` : "");
  return names.includes("") ? null : names;
}

async function addPin(kind) {
  const names = kind === "position" ? picked("first") : picked("first", "second");
  if (!names) return;
  const [first, second] = names;
  const pin = kind === "position" ? { kind, first, low: byId("low").value, high: byId("high").value } : { kind, first, second };
  pins.push(pin);
  const refusal = await solve("pair-error");
  if (refusal) {
    removePin(pin);
    say("pair-error", refusal);
  }
}

function removePin(pin) {
  pins = pins.filter((other) => other !== pin);
  solve("pair-error");
}

function explain() {
  const [first, second] = picked("first", "second") ?? [];
  if (!first) return;
  say("explanation", "Working out what each other relation would cost…");
  api.run("why", "why", { first, second }, {
    why: (text) => say("explanation", text),
    error: (message) => {
      say("explanation");
      say("pair-error", message);
    },
  });
}

/** Resolves to whether an answer came. */
async function extend(form, activity) {
  const button = document.activeElement;
  let answered = false;
  say("take-error");
  api.cancel("why");
  say("explanation");
  showBusy(activity);
  const ended = await api.run("solve", "extend", form, {
    answer: (answer) => {
      lastAnswer = answer;
      answered = true;
    },
    error: (message) => say("take-error", message),
  });
  if (!ended) return false;
  showAnswer(lastAnswer);
  button.focus({ preventScroll: true });
  return answered;
}

async function download(kind) {
  try {
    const href = URL.createObjectURL(await api.file(kind));
    Object.assign(document.createElement("a"), { href, download: FILES[kind] ?? dataName }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (error) {
    say("take-error", error.message);
  }
}

async function copy(id) {
  try {
    await navigator.clipboard.writeText(byId(id).textContent);
    say("copied", `Copied. It reads the file ${dataName}.`);
  } catch {
    byId("code").open = true;
    getSelection().selectAllChildren(byId(id));
    say("copied", "The browser does not allow copying, so the text is selected for you.");
  }
}
