// "More settings": a fitting control for each reading option that applies to the file.

import { byId, element, removableChip } from "./dom.js";
import * as options from "./options.js";

/** `onChange` reads the file again. `columns` are the table's names, whose roles are set on the table itself. */
export function showSettings(relevant, columns, onChange) {
  const focused = document.activeElement.id;
  const hiddenValues = (name) => options.valuesOf(name).filter((value) => value !== null && !isOnTheTable(name, value, columns));
  const names = Object.keys(options.declared).filter(
    (name) => hiddenValues(name).length || (relevant.includes(name) && !isOnlyARole(name, relevant)),
  );
  byId("settings").replaceChildren(...names.map((name) => setting(name, hiddenValues(name), onChange)));
  if (focused.startsWith("setting-")) (byId(focused) ?? byId("more-settings")).focus();
}

/** A role's holder can also be a row, or the records that meet a condition. The table has no place to say that. */
function isOnlyARole(name, relevant) {
  const { roles, names_columns, placeholders } = options.declared[name];
  return names_columns || (roles.length > 0 && !relevant.includes("items_in") && !placeholders[0].includes("="));
}

const isOnTheTable = (name, value, columns) => options.declared[name].roles.length > 0 && columns.includes(value);

function setting(name, values, onChange) {
  const { kind, label, meaning, choices, more_pairs } = options.declared[name];
  const id = `setting-${name}`;
  const set = (value) => {
    options.add({ [name]: value });
    onChange();
  };
  const note = element("p", { className: "note" }, `${meaning[0].toUpperCase()}${meaning.slice(1)}.`);
  note.hidden = meaning.endsWith(label.toLowerCase());
  if (kind === "switch") {
    const box = element("input", { id, type: "checkbox", checked: values.length > 0, onchange: () => set(box.checked) });
    return element("div", {}, element("label", {}, box, " ", label), note);
  }
  const controls = choices.length ? [list(id, choices, values, set)] : fields(id, name, values, set);
  const form = element("form", {}, element("label", { htmlFor: id }, label), element("div", { className: "row" }, ...controls), note);
  form.onsubmit = (event) => event.preventDefault();
  const chip = (text, remove) =>
    removableChip(text, () => {
      byId(id).focus(); // the chip is about to go
      remove();
      onChange();
    });
  const chips = (...all) => element("div", { className: "chips" }, ...all);
  if (kind === "texts") form.append(chips(...values.map((value) => chip(value, () => options.remove(name, value)))));
  if (more_pairs) {
    const pairs = Array.from({ length: values.length / 2 }, (_, at) => values.slice(2 * at, 2 * at + 2));
    form.append(chips(...pairs.map((pair, at) => chip(pair.join(" or "), () => options.removePair(name, at)))));
  }
  return form;
}

function list(id, choices, [value = ""], set) {
  const select = element("select", { id }, new Option("as detected", ""), ...choices.map((choice) => new Option(choice)));
  return Object.assign(select, { value, onchange: () => set(select.value) });
}

/** One field, or two for a pair, and the button that applies them. Empty fields take a setting back. */
function fields(id, name, values, set) {
  const { kind, label, placeholders, more_pairs } = options.declared[name];
  const isRepeatable = kind === "texts" || more_pairs;
  const inputs = placeholders.map((placeholder, at) => {
    const input = element("input", { type: kind === "number" ? "number" : "text", min: 1, value: isRepeatable ? "" : (values[at] ?? "") });
    if (placeholder.includes("=")) input.placeholder = placeholder.toLowerCase();
    return Object.assign(input, at ? { id: `${id}-second`, ariaLabel: `${label}: the second` } : { id });
  });
  const onclick = () => {
    const texts = inputs.map((input) => input.value);
    if (!inputs.every((input) => input.checkValidity())) return; // the form then says why
    if (kind === "pair" && texts.some(Boolean) && !texts.every(Boolean)) return inputs[texts.indexOf("")].focus();
    if (texts[0]) set({ pair: texts, number: Number(texts[0]) }[kind] ?? texts[0]);
    else if (!isRepeatable) set(null);
  };
  const verb = isRepeatable ? "Add" : "Set";
  return [...inputs, element("button", { id: `${id}-button`, ariaLabel: `${verb}: ${label}`, onclick }, verb)];
}
