// Send the form after each edit, and put what comes back in its place.

import { absolve, blame, replaceFields, texts, watch } from "./fields.js";
import { watchFiles } from "./files.js";
import { keep, recall } from "./memory.js";
import { GONE, oneAtATime, post, watchServer } from "./requests.js";

const byId = (id) => document.getElementById(id);
const CHART = { displayModeBar: false, doubleClick: false, showTips: false };
const FADE_AFTER = 400; // ms that a reader may wait before what is out of date fades
const sections = [...document.querySelectorAll("main > section")];
const shown = new Map(); // what each place holds, so that none is drawn again for nothing
const parts = new Intl.NumberFormat(navigator.language).formatToParts(1234567.8);
const marks = ["group", "decimal"].map((type) => parts.find((x) => x.type === type).value).join("");
const work = () => ({ model, fields: texts() });
let model = ""; // the text of one that was opened here, in place of the server's
let inspect = {};
let failed = false;
let fading = null;
let behind = []; // the sections that belong to an earlier answer than the one shown

const update = oneAtATime(
  (signal) => {
    if (!failed) fade(sections);
    return post("/answer", { ...work(), marks, inspect }, hear, signal);
  },
  () => {
    byId("answer").ariaBusy = "false";
    if (failed) return;
    fade(behind);
    say("status", "");
  },
);

function ask() {
  byId("answer").ariaBusy = "true";
  update();
}

/** Show every section in full, and fade these if nothing new comes for a while. */
function fade(outdated) {
  clearTimeout(fading);
  const mark = (some, stale) => some.forEach((section) => section.classList.toggle("stale", stale));
  mark(sections, false);
  fading = setTimeout(() => mark(outdated, true), FADE_AFTER);
}

async function hear({ progress, error, field, answer, frontier }) {
  if (error) {
    failed = true;
    if (field !== false) blame(error, field);
    clearTimeout(fading);
    sections.forEach((section) => section.classList.add("stale"));
    const kept = byId("advice").hasChildNodes() ? "The faded answer is out of date" : "There is no answer";
    say("status", `${kept}. ${error}`, "failure");
    return;
  }
  failed = false;
  absolve();
  say("status", progress ?? "");
  if (answer) {
    if (isNew("headings", [answer.title, answer.notes])) entitle(answer);
    await show(answer, byId("down"));
    behind = [byId("frontier")];
    fade(behind);
  } else if (frontier) {
    await show(frontier, byId("frontier"));
    behind = [];
  }
}

function isNew(place, content) {
  const before = shown.get(place);
  shown.set(place, JSON.stringify(content));
  return shown.get(place) !== before;
}

function entitle({ title, notes }) {
  document.title = document.querySelector("h1").textContent = title;
  for (const note of document.querySelectorAll("[data-note]")) {
    note.textContent = notes[note.dataset.note];
  }
}

/** The server has escaped every text in `html`. */
async function show({ html, chart }, section) {
  for (const [id, content] of Object.entries(html)) {
    if (isNew(id, content)) byId(id).innerHTML = content.trim();
  }
  section.hidden = !chart;
  const place = section.querySelector(".chart");
  if (!chart || !isNew(place, chart)) return;
  const first = !place.data;
  await Plotly.react(place, chart.data, { ...chart.layout, ...sizeOf(place) }, CHART);
  if (first) {
    place.on("plotly_click", ({ points: [{ customdata }] }) => customdata && pick(customdata));
    new ResizeObserver(() => fit(place)).observe(place);
  }
}

const sizeOf = (place) => ({ width: place.clientWidth, height: place.clientHeight });

function fit(place) {
  const size = sizeOf(place);
  const { width, height } = place.layout;
  if (size.width && (size.width !== width || size.height !== height)) Plotly.relayout(place, size);
}

function pick(design) {
  inspect = design;
  ask();
}

function say(id, text, tone = "") {
  Object.assign(byId(id), { textContent: text, className: tone });
}

async function download(button) {
  if (button.ariaDisabled === "true") return;
  button.ariaDisabled = "true"; // which, unlike `disabled`, keeps the keyboard's place
  say("writing", `Writing the ${button.textContent.toLowerCase()}…`);
  await post(`/download/${button.dataset.download}`, { ...work(), marks }, ({ progress, error, file }) => {
    if (error) say("writing", `Not downloaded: ${error}`, "failure");
    else say("writing", progress ?? "");
    if (file) save(file);
  });
  button.ariaDisabled = "false";
}

function save({ name, base64 }) {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  const href = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Show some work: a model with any edits, or with null the server's own. False if that fails. */
async function restore(saved, values) {
  let html = null;
  await post("/form", { model: "", fields: {}, ...saved }, (told) => {
    if (told.error) say("writing", told.error, "failure");
    html = told.form ?? html;
  });
  if (!html) return false;
  [model, inspect] = [saved?.model ?? "", {}];
  replaceFields(html, values);
  ask();
  return true;
}

function remember() {
  if (!keep("work", work())) say("writing", "This browser cannot keep your changes: download the model", "failure");
  labelUndo();
}

/** With nothing to undo, the button brings back what was last undone. */
function labelUndo() {
  const redo = !recall("work") && recall("undone");
  byId("undo").textContent = redo ? "Bring my changes back" : "Undo all changes";
  byId("other").hidden = !recall("other");
}

/** Change places with the work that a file replaced. */
async function swap() {
  const [now, other] = [recall("work"), recall("other")];
  if (!(await restore(other))) return;
  keep("other", now);
  remember();
}

async function undo() {
  const [now, before] = [recall("work"), recall("undone")];
  if (!(await restore(now ? null : before))) return;
  keep("work", now ? null : before);
  keep("undone", now);
  labelUndo();
}

watch(() => {
  if (byId("writing").className) say("writing", "");
  remember();
  ask();
});
watchFiles(
  async (text, values) => {
    say("writing", "");
    const before = recall("work");
    if (!(await restore({ model: text }, values))) return;
    if (before) keep("other", before);
    remember();
  },
  (message) => say("writing", message, "failure"),
);
watchServer((alive) => (alive ? ask() : hear({ error: GONE, field: false })));
byId("inspect").addEventListener("change", ({ target }) => pick(JSON.parse(target.value)));
byId("undo").addEventListener("click", undo);
byId("other").addEventListener("click", swap);
for (const button of document.querySelectorAll("[data-download]")) {
  button.addEventListener("click", () => download(button));
}
labelUndo();
if (!recall("work") || !(await restore(recall("work")))) {
  replaceFields();
  ask();
}
