// The piece of work in this tab: a model, the edits to it, and its scenarios.
//
// A piece of work holds the whole text of its model, so it can be opened whichever model is being
// served. Any step that would discard something starts a new piece, and leaves the old one stored.

import { button, byId, element, notify } from "./dom.js";
import { readFields, replaceFields } from "./fields.js";
import { resetGrid } from "./grid.js";
import { request } from "./requests.js";
import { storedWorks, storeWork } from "./storage.js";

const AS_OPENED = "As opened";
const TAB_KEY = "mrpopt:work";
const numberParts = new Intl.NumberFormat(navigator.language).formatToParts(1234567.8);
// The browser's marks for thousands and for decimals, which decide what "1,500" means.
export const marks = ["group", "decimal"].map((type) => numberParts.find((x) => x.type === type).value).join("");

export let served = null; // { key, model } of the model that the server was started with
export let work = null; // { id, savedAt, servedKey, model, fields, replaced, scenarios, baseline }
export let pendingSave = Promise.resolve();
let onLoad = null;

/** The server needs no copy of its own model. */
const modelToSend = (model) => (model === served.model ? "" : model);

/** Return the present inputs, in the form that a scenario keeps. */
export const presentInputs = () => ({ model: work.model, ...readFields() });

/** Return the query for the present inputs and their scenarios. */
export function query() {
  const inputs = ({ model, fields }) => ({ model: modelToSend(model), fields });
  const scenarios = work.scenarios.map((scenario) => ({ name: scenario.name, ...inputs(scenario) }));
  return { ...inputs(presentInputs()), marks, served: served.key, scenarios, baseline: work.baseline };
}

/** Store the present work. */
export function save() {
  const toStore = Object.assign(work, readFields(), { servedKey: served.key });
  pendingSave = pendingSave
    .then(() => storeWork(toStore))
    .then(() => toStore === work && sessionStorage.setItem(TAB_KEY, work.id))
    .catch(() => notify("This browser cannot keep your changes, so download the model.", "failure"));
}

/** Continue in a copy of the present work, so that the original stays under "Recent work". */
export function startNewWork() {
  work = { ...work, id: null };
}

/** Show a piece of work. With no `fields`, its model is shown unedited. False if that fails. */
async function load(next) {
  const fields = { ...next.replaced, ...next.fields };
  const reply = await request("/form", { model: modelToSend(next.model), fields, served: served.key });
  if (reply.error) {
    notify(`Not opened: ${reply.error}`, "failure");
    return false;
  }
  notify("");
  replaceFields(reply.form);
  work = { scenarios: [], baseline: "", ...next };
  if (!next.scenarios && reply.describes_today) {
    Object.assign(work, { scenarios: [{ name: AS_OPENED, ...presentInputs() }], baseline: AS_OPENED });
  }
  resetGrid();
  onLoad();
  return true;
}

/** Show a piece of work and store it. */
export async function open(next) {
  const isLoaded = await load(next);
  if (isLoaded) save();
  return isLoaded;
}

/** Show this tab's work, unless another model is now served. Then show the latest work on that model. */
export async function resume() {
  served = await (await fetch("/served")).json();
  await pendingSave;
  const works = await storedWorks();
  const inThisTab = works.find(({ id }) => id === sessionStorage.getItem(TAB_KEY));
  if (inThisTab?.servedKey === served.key && (await load(inThisTab))) return;
  const restart = inThisTab ? "mrpopt was restarted with another model. " : "";
  const latest = works.find(({ model }) => model === served.model);
  if (latest && (await load({ ...latest, id: null }))) {
    return notify(`${restart}This is your latest work on this model. “Recent work” has the rest, and can start again.`);
  }
  await load({ model: served.model });
  if (works.length) notify(`${restart}Your earlier work is under “Recent work”.`);
}

async function undoAll() {
  const { model, scenarios, baseline } = work;
  if (await open({ model, scenarios, baseline })) notify("Your changes are kept under “Recent work”.");
}

async function showRecent() {
  await pendingSave;
  const choose = (next) => () => {
    byId("recent").close();
    open(next);
  };
  const items = (await storedWorks()).map((stored) => {
    const time = new Date(stored.savedAt).toLocaleString([], { dateStyle: "medium", timeStyle: "medium" });
    const details = [time, stored.id === work.id && "open now", ...describe(stored)].filter(Boolean);
    const title = button(stored.fields.name || "Unnamed model", choose(stored));
    return element("li", {}, title, element("span", { className: "aside" }, details.join(" · ")));
  });
  byId("recent-list").replaceChildren(...(items.length ? items : ["There is none yet."]));
  byId("start-again").onclick = choose({ model: served.model });
  byId("recent").showModal();
}

/** Return a few facts by which the user can recognise a piece of work. */
function describe({ fields, scenarios, lastEdit }) {
  const kinds = fields.kinds?.trim().split("\n").length - 1;
  const kept = scenarios.map(({ name }) => name).filter((name) => name !== AS_OPENED);
  return [
    kinds > 0 ? `${kinds} kinds` : `${fields["system.machines"]} machines`,
    lastEdit && `last change: ${lastEdit}`,
    kept.length && `scenarios: ${kept.join(", ")}`,
  ];
}

/** Call `listener` whenever other work has been loaded. */
export function watchWork(listener) {
  onLoad = listener;
  byId("undo").onclick = undoAll;
  byId("show-recent").onclick = showRecent;
}
