// The ways for data to come in.

import * as api from "./api.js";
import * as controls from "./controls.js";
import { all, byId, say } from "./dom.js";
import * as reading from "./reading.js";

const opened = api.openTab();

function begin(name) {
  document.body.classList.add("has-data");
  showPasteField(false);
  controls.begin(name);
  return reading.begin(name);
}

function showPasteField(isShown) {
  byId("paste-toggle").ariaExpanded = isShown;
  byId("paste").hidden = !isShown;
}

/** `content` may be a promise. */
async function load(name, content) {
  say("data-error");
  try {
    const [{ limit }, blob] = await Promise.all([opened, content]);
    // A browser that is still sending does not show the server's refusal.
    if (blob.size > limit) throw new Error(`${name} is larger than the page's limit of ${limit / 1e6} MB.`);
    await api.upload(name, blob);
    await begin(name);
  } catch (error) {
    say("data-error", error.message);
  }
}

function loadFiles(files) {
  if (files.length > 1) say("data-error", "The page takes one file at a time. The command obop solve takes several.");
  else if (files.length) load(files[0].name, files[0]);
}

byId("choose").onclick = () => byId("file").click();
byId("file").onchange = ({ target }) => {
  loadFiles(target.files);
  target.value = ""; // so that the same file can be chosen again after an edit
};
byId("paste-toggle").onclick = () => {
  showPasteField(byId("paste").hidden);
  byId("pasted").focus();
};
byId("paste").onsubmit = (event) => {
  event.preventDefault();
  load("pasted.txt", new Blob([byId("pasted").value]));
};
for (const button of all("[data-example]")) {
  button.onclick = () => load(button.dataset.example, api.example(button.dataset.example));
}
for (const kind of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(kind, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", kind === "dragover");
    if (kind === "drop") loadFiles(event.dataTransfer.files);
  });
}
document.addEventListener("paste", (event) => {
  if (document.activeElement.matches("textarea, input:not([type=range], [type=radio], [type=checkbox])")) return; // a field takes its own text
  // A spreadsheet copies its cells both as text and as a picture.
  const text = event.clipboardData.getData("text/plain");
  if (text.trim()) load("pasted.txt", new Blob([text]));
  else loadFiles(event.clipboardData.files);
});
addEventListener("beforeunload", (event) => {
  if (document.body.classList.contains("has-data")) event.preventDefault(); // the browser then asks first
});

controls.setUp(reading.take);
try {
  const { name, limit, options } = await opened;
  say("limit", `, of up to ${limit / 1e6} MB`);
  reading.setUp(options, controls.useItems);
  if (name) begin(name);
} catch (error) {
  say("data-error", error.message);
}
