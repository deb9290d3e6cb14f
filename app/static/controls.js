// What the person asks of the data: the majority, limits, pins, reasons, stability and downloads.

import * as api from "./api.js";
import { all, byId, fill, removableChip, say } from "./dom.js";
import { clearDetails, forgetPicks, markPicked, showAnswer, showBusy, showGone, showNothing, showTiers } from "./tiers.js";

const RESAMPLES = 100;
const ERRORS = ["solve-error", "tiers-error", "pair-error", "take-error"];
const FILES = { csv: "tiers.csv", png: "tiers.png", html: "report.html", certificate: "certificate.json" };
const SEARCHING = "Searching…";
const UNFINISHED = "These are the best tiers so far. They are not proven optimal.";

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

/** A new file starts without the pins and limits of the last. */
export function begin(name) {
  dataName = name;
  pins = [];
  forgetPicks();
  for (const id of ["most-tiers", "low", "high"]) byId(id).value = "";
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
  let shown = "earlier"; // whose tiers are on the screen: those of an earlier question, the best so far, or the answer
  for (const id of ERRORS) say(id);
  say("majority-shown", `${percent} %`);
  byId("pins").replaceChildren(...pins.map(pinChip));
  api.cancel("why");
  clearDetails();
  showBusy(SEARCHING, "The first search on a machine can take some seconds to start.");
  await api.run("solve", "solve", { majority: `0.${percent}`, tiers, pins }, {
    progress: (text) => showBusy(SEARCHING, text),
    order: (tiers) => {
      shown = "so far";
      showTiers(tiers);
    },
    answer: (answer) => {
      shown = "answer";
      lastAnswer = answer;
      showAnswer(answer);
    },
    gone: (message) => {
      if (shown === "earlier") showTiers([]);
      const about = { earlier: [], "so far": [UNFINISHED], answer: lastAnswer?.sentences };
      showGone(...about[shown], message);
    },
    advice: (texts) => fill("advice", "li", texts),
    error: (message) => {
      showNothing();
      say(place, (refusal = message));
    },
  });
  return refusal;
}

/** The chip is gone once it is pressed, so the focus moves on to a neighbour. */
function pinChip(pin, at) {
  return removableChip(inWords(pin), () => {
    removePin(pin);
    const chips = byId("pins").children;
    (chips[at] ?? chips[at - 1] ?? byId("first")).focus();
  });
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
  const low = byId("low").value;
  const high = byId("high").value || low; // one number is that very position
  const pin = kind === "position" ? { kind, first, low, high } : { kind, first, second };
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
