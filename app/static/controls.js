// What the person asks of the data: the question, limits, pins, reasons, stability and downloads.

import * as api from "./api.js";
import { all, byId, element, removableChip, say } from "./dom.js";
import * as questions from "./questions.js";
import { forgetPicks, markPicked, showTiers } from "./tiers.js";
import { clearDetails, showAnswer, showBusy, showGone, showNothing, showProgress } from "./verdict.js";

const RESAMPLES = 100;
const ERRORS = ["solve-error", "tiers-error", "pair-error", "take-error"];
const FILES = { csv: "tiers.csv", png: "tiers.png", html: "report.html", certificate: "certificate.json" };
const SEARCHING = "Searching…";
const UNFINISHED = "These are the best tiers so far. They are not proven optimal.";

let pins = [];
let dataName;
let lastAnswer;
let changeReading;
let keepsQuestion = false; // whether the next reading follows advice, which was tried on the chosen question

/** `onReadingOptions` takes the options that advice asks for. */
export function setUp(onReadingOptions) {
  changeReading = onReadingOptions;
  questions.setUp(solve);
  byId("most-tiers").oninput = () => solveBoth("tiers-error");
  byId("continue").onclick = () => {
    solve("solve-error", true);
    byId("stop").focus();
  };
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
  keepsQuestion = false;
  questions.reset();
  forgetPicks();
  for (const id of ["most-tiers", "low", "high"]) byId(id).value = "";
}

/** `items` is null while the data cannot be read. What the person has set stays. */
export function useItems(items) {
  byId("work").hidden = !items;
  showNothing();
  if (!items) return;
  byId("names").replaceChildren(...items.map((name) => new Option(name)));
  if (!keepsQuestion) questions.forgetChoice();
  keepsQuestion = false;
  solveBoth(pins.length ? "pair-error" : "solve-error");
}

/** After a change that bears on both questions, neither's number of tiers holds. */
function solveBoth(place) {
  questions.forgetTiers();
  return solve(place);
}

/** An error goes to `place`, beside what was last changed. Resolves to its message, if there was one. */
async function solve(place = "solve-error", goesOn = false) {
  const tiers = byId("most-tiers").value === "" ? null : byId("most-tiers").valueAsNumber;
  let refusal;
  let shown = "earlier"; // whose tiers are on the screen: those of an earlier question, the best so far, or the answer
  for (const id of ERRORS) say(id);
  questions.showTiersOfAsked("");
  byId("pins").replaceChildren(...pins.map(pinChip));
  api.cancel("why");
  clearDetails();
  showBusy(SEARCHING, "The first search on a machine can take some seconds to start.");
  await api.run("solve", "solve", { ...questions.form(), tiers, pins, goes_on: goesOn }, {
    asked: questions.ask,
    obstacles: questions.showObstacles,
    glances: questions.showGlances,
    progress: (progress) => showProgress(SEARCHING, progress),
    order: (tiers) => {
      shown = "so far";
      showTiers(tiers);
    },
    answer: (answer) => {
      shown = "answer";
      lastAnswer = answer;
      questions.showTiersOfAsked(answer.glance);
      showAnswer(answer);
    },
    gone: (message) => {
      if (shown === "earlier") showTiers([]);
      const about = { earlier: [], "so far": [UNFINISHED], answer: lastAnswer?.sentences };
      showGone(...about[shown], message);
    },
    advice: showAdvice,
    error: (message) => {
      showNothing();
      say(place, (refusal = message));
    },
  });
  return refusal;
}

function showAdvice(advice) {
  const reasons = advice.map(({ reason }) => reason).filter(Boolean);
  const button = ({ action, options }) => element("button", { onclick: () => follow(options) }, action);
  const buttons = advice.filter(({ action }) => action).map(button);
  byId("advice").replaceChildren(element("p", { className: "note" }, reasons.join(" ")), ...buttons);
}

function follow({ confidence, majority, ...readingOptions }) {
  if (confidence) questions.ask("confidence", confidence);
  if (majority) questions.ask("majority", majority);
  byId(`ask-${questions.asked()}`).focus(); // the button is about to go
  keepsQuestion = Object.keys(readingOptions).length > 0;
  if (keepsQuestion) changeReading(readingOptions);
  else solve();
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
  const refusal = await solveBoth("pair-error");
  if (refusal) {
    removePin(pin);
    say("pair-error", refusal);
  }
}

function removePin(pin) {
  pins = pins.filter((other) => other !== pin);
  solveBoth("pair-error");
}

function explain() {
  const [first, second] = picked("first", "second") ?? [];
  if (!first) return;
  say("explanation", "Working out what each other relation would cost…");
  api.run("why", "why", { first, second }, {
    why: (lines) => say("explanation", lines.join("\n")),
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
