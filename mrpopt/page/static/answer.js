// The answer: asking for it, showing it, fading it while it is out of date, and downloading it.

import { byId, notify } from "./dom.js";
import { markFields } from "./fields.js";
import { markCells, showPlanInGrid } from "./grid.js";
import { oneAtATime, post, request } from "./requests.js";
import { query, pendingSave } from "./work.js";

const CHART_OPTIONS = { displayModeBar: false, doubleClick: false, showTips: false };
// The messages of an answer. Each updates the elements whose `data-part` is its name.
const PARTS = ["answer", "comparison", "week", "frontier"];
const lastDrawn = new Map(); // by element, so that unchanged content is not drawn again
let selectedDesign = {};
let version = 0; // counts the changes to the inputs
let hasFailed = false;

const schedule = oneAtATime((signal) => {
  const requested = version;
  const onMessage = (message) => receive(message, () => requested === version);
  return post("/answer", { ...query(), inspect: selectedDesign }, onMessage, signal);
});

/** Ask for the answer to the present inputs. Resolves when it is complete or has failed. */
export async function ask() {
  const requested = ++version;
  byId("answer").ariaBusy = "true";
  PARTS.forEach((part) => fade(part, true));
  await schedule();
  await pendingSave;
  if (requested !== version) return;
  byId("answer").ariaBusy = "false";
  if (!hasFailed) showStatus("");
}

export function selectDesign(design) {
  selectedDesign = design;
  return ask();
}

export function showFailure(error) {
  hasFailed = true;
  PARTS.forEach((part) => fade(part, true));
  const state = byId("advice").hasChildNodes() ? "The faded answer is out of date" : "There is no answer";
  showStatus(`${state}. ${error}`, "failure");
}

function fade(part, isStale) {
  for (const place of document.querySelectorAll(`[data-part=${part}]`)) {
    place.classList.toggle("stale", isStale);
  }
}

function showStatus(text, tone = "") {
  Object.assign(byId("status"), { textContent: text, className: tone });
}

/**
 * Show one message. An answer to earlier inputs is still drawn, so that the page moves with a slider,
 * but it stays faded.
 */
async function receive(message, isCurrent) {
  const { progress, error, faults = [], answer, provisional } = message;
  if (error && !isCurrent()) return;
  markFields(faults);
  markCells(faults);
  if (error) return showFailure(error);
  hasFailed = false;
  showStatus(progress ?? "");
  const plan = answer ?? provisional;
  if (plan) {
    showHeadings(plan);
    showPlanInGrid(plan.spares, plan.units);
  }
  const views = { ...message, answer: plan };
  for (const part of PARTS.filter((name) => views[name])) {
    await draw(views[part], part);
    fade(part, !isCurrent());
  }
}

function showHeadings({ title, notes }) {
  document.title = document.querySelector("h1").textContent = title;
  for (const note of document.querySelectorAll("[data-note]")) {
    const text = notes[note.dataset.note];
    if (note.textContent !== text) note.textContent = text;
  }
}

/** Record what is about to be drawn in a place. True if it differs from what is there. */
function recordIfChanged(place, content) {
  const before = lastDrawn.get(place);
  lastDrawn.set(place, JSON.stringify(content));
  return lastDrawn.get(place) !== before;
}

/** Put a view's HTML, which the server has escaped, and its chart in their places. */
async function draw(view, part) {
  for (const [id, content] of Object.entries(view.html)) {
    if (recordIfChanged(byId(id), content)) byId(id).innerHTML = content.trim();
  }
  const place = document.querySelector(`[data-part=${part}] .chart`);
  if (!place) return;
  place.closest("section").hidden = !view.chart;
  if (view.chart && recordIfChanged(place, view.chart)) await plot(place, view.chart);
}

async function plot(place, { data, layout }) {
  const isFirst = !place.data;
  await Plotly.react(place, data, { ...layout, ...sizeOf(place) }, CHART_OPTIONS);
  if (!isFirst) return;
  place.on("plotly_click", ({ points: [{ customdata }] }) => customdata && selectDesign(customdata));
  new ResizeObserver(() => resize(place)).observe(place);
}

const sizeOf = (place) => ({ width: place.clientWidth || 400, height: place.clientHeight || 250 });

function resize(place) {
  const size = sizeOf(place);
  const { width, height } = place.layout;
  if (place.clientWidth && (size.width !== width || size.height !== height)) Plotly.relayout(place, size);
}

async function download(button) {
  if (button.ariaDisabled === "true") return;
  button.ariaDisabled = "true"; // unlike `disabled`, this keeps the keyboard's focus
  notify(`Writing the ${button.textContent.toLowerCase()}…`);
  // Asking first ensures that the plan on screen is the one that the server holds for these inputs.
  if (button.dataset.download !== "toml") await ask();
  const path = `/download/${button.dataset.download}`;
  const { error, file } = await request(path, { ...query(), inspect: selectedDesign }, notify);
  if (error) notify(`Not downloaded: ${error}`, "failure");
  else saveFile(file);
  button.ariaDisabled = "false";
}

function saveFile({ name, base64 }) {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  const href = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  notify("");
}

export function watchAnswer() {
  byId("inspect").onchange = ({ target }) => selectDesign(JSON.parse(target.value));
  for (const button of document.querySelectorAll("[data-download]")) {
    button.onclick = () => download(button);
  }
}
