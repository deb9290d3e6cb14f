// An unclear table as two plain questions: what is being ranked, and then whether higher is better.

import { byId, element, say } from "./dom.js";

const ENDS = { high: "Yes, higher is better", low: "No, lower is better" };

export function hideDoubt() {
  byId("question").hidden = true;
}

/** A request without choices, which is answered on the table's columns. */
export function showRequest(request, reason = "") {
  show(request, [], reason);
}

/** `take` gets the reading options of the answers. */
export function showDoubt(doubt, choices, take) {
  const reason = `${doubt[0].toUpperCase()}${doubt.slice(1)}.`;
  const askForTheEnd = (choice, ...further) => {
    const end = ([best, words]) => offer(words, onLeaders(choice.ends[best]), () => take({ ...choice.options, best }));
    show("Is higher better?", [...Object.entries(ENDS).map(end), ...further], reason);
  };
  const askForTheItems = () => {
    // Where all choices rank the same items, the doubt is about something else.
    const isAboutItems = choices.every(({ count }) => count) && new Set(choices.map(itemsOf)).size > Math.min(choices.length - 1, 1);
    const button = (choice) => {
      const onclick = () => {
        if (!choice.ends) return take(choice.options);
        askForTheEnd(choice, element("button", { className: "link", onclick: askForTheItems }, "Back"));
        byId("question-text").focus();
      };
      const leaders = choice.ends ? "" : onLeaders(choice.leaders);
      return isAboutItems ? offer(itemsOf(choice), choice.words, onclick) : offer(choice.words, leaders, onclick);
    };
    show(isAboutItems ? "What is being ranked?" : "How is it meant?", choices.map(button), reason);
  };
  if (!choices.length) showRequest("Say what the columns hold: choose a role below their names.", reason);
  else if (choices.length === 1 && choices[0].ends && !choices[0].words) askForTheEnd(choices[0]);
  else askForTheItems();
}

const itemsOf = ({ names, count }) => names.join(", ") + (count > names.length ? ` and ${count - names.length} more` : "");
const onLeaders = (names) => (names.length ? `At the top: ${names.join(", ")}` : "");
const offer = (text, detail, onclick) => element("button", { onclick }, text, element("small", {}, detail));

function show(question, buttons, reason) {
  byId("question").hidden = false;
  say("question-text", question);
  byId("offers").replaceChildren(...buttons);
  say("doubt", reason);
}
