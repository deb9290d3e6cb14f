// What stands around the tiers: the state of the search, the answer in sentences, and the figures.

import { byId, element, fill, say } from "./dom.js";
import { showTiers } from "./tiers.js";

const ON_THE_RANGES = "Beside each item are the places that its tier covers in 90\u00a0% of them.";
const ON_THE_CHECK = "Anyone who has the data can check it with this command:";
const DETAILS = ["stability-note", "certificate-note", "verification", "command", "python", "advice", "explanation", "copied"];

function showStatus(tone, sentences) {
  const isBusy = tone === "busy";
  byId("verdict").hidden = false;
  byId("verdict").className = `verdict ${tone}`;
  byId("status").ariaBusy = isBusy; // or a screen reader would read out each step
  byId("stop").hidden = !isBusy;
  byId("continue").hidden = true;
  byId("finished").disabled = true;
  fill("status", "p", sentences.filter(Boolean));
}

export const showBusy = (...sentences) => showStatus("busy", sentences);

/** The server has ended. The tiers on the screen stay, as nothing else is left of them. */
export const showGone = (...sentences) => showStatus("", sentences);

export function showProgress(activity, { text, figures }) {
  showBusy(activity, text);
  showFigures([figures], {});
}

export function showAnswer(answer) {
  const stopHadFocus = document.activeElement === byId("stop");
  showStatus(toneOf(answer), answer.sentences);
  byId("continue").hidden = !["feasible", "unknown"].includes(answer.status);
  if (stopHadFocus) byId("continue").focus();
  byId("finished").disabled = !answer.tiers.length;
  showTiers(answer.tiers, answer.leads, answer.stability?.items, answer.board);
  const hasRanges = Object.keys(answer.stability?.items ?? {}).length > 0;
  say("stability-note", hasRanges ? `${answer.stability.text} ${ON_THE_RANGES}` : answer.stability?.text);
  say("certificate-note", answer.certificate && `${answer.certificate.text} ${ON_THE_CHECK}`);
  say("verification", answer.certificate?.command);
  say("command", answer.command);
  say("python", answer.python);
  showFigures([...answer.findings, answer.certificate?.figures], answer.figures);
}

/** One tier may be optimal, but it is no good news. */
function toneOf({ status, tiers }) {
  if (status === "infeasible") return "bad";
  return status === "optimal" && tiers.length > 1 ? "good" : "";
}

function showFigures(sentences, figures) {
  const row = ([label, value]) => element("tr", {}, element("th", {}, label), element("td", {}, value));
  byId("proof").hidden = false;
  fill("findings", "li", sentences.filter(Boolean));
  byId("figures").replaceChildren(...Object.entries(figures).map(row));
}

/** All that belongs to the last answer, but its tiers, which stay until the next ones come. */
export function clearDetails() {
  for (const id of DETAILS) say(id);
  byId("proof").hidden = true;
}

export function showNothing() {
  clearDetails();
  showTiers([]);
  byId("verdict").hidden = true;
  byId("finished").disabled = true;
}
