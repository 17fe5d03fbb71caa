// Opening a model or a log. A log goes through a dialog, which ends with its model and the prices.

import { oneAtATime, post } from "./requests.js";

const byId = (id) => document.getElementById(id);
const [dialog, reading, pricing] = ["import", "reading", "pricing"].map(byId);
const filled = (form) => Object.fromEntries([...new FormData(form)].filter(([, text]) => text));
let file = null;
let fitted = null;
let isPlanWanted = false;

/** Call `adopt(model, values)` with each model that is opened or fitted, and `refuse` with a fault. */
export function watchFiles(adopt, refuse) {
  async function hear({ progress, error, log, model }) {
    byId("importing").textContent = error ?? progress ?? "";
    if (error) fitted = null;
    if (error && !dialog.open) refuse(`Not opened: ${error}`);
    if (log) show(log, model);
    else if (model) await adopt(model, {});
  }
  const read = oneAtATime(
    (signal) => post("/open", { ...file, fields: filled(reading) }, hear, signal),
    () => {
      dialog.ariaBusy = "false";
      if (isPlanWanted) plan();
    },
  );
  function ask() {
    dialog.ariaBusy = "true";
    read();
  }
  function plan() {
    isPlanWanted = dialog.ariaBusy === "true"; // then it waits for the fit that is under way
    if (isPlanWanted || !fitted || !dialog.open) return;
    dialog.close();
    adopt(fitted, filled(pricing));
  }
  async function open(chosen) {
    const most = document.body.dataset.megabytes;
    if (chosen.size > most * 1e6) return refuse(`Not opened: the page takes files of up to ${most} MB`);
    file = { name: chosen.name, base64: await base64Of(chosen) };
    refuse("");
    reading.replaceChildren();
    ask();
  }

  byId("open").addEventListener("click", () => byId("file").click());
  byId("file").addEventListener("change", async ({ target }) => {
    if (target.files[0]) await open(target.files[0]);
    target.value = "";
  });
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    if (!event.dataTransfer.files[0]) return;
    event.preventDefault();
    open(event.dataTransfer.files[0]);
  });
  byId("cancel").addEventListener("click", () => dialog.close());
  reading.addEventListener("change", ask);
  reading.addEventListener("submit", (event) => event.preventDefault());
  pricing.addEventListener("submit", (event) => {
    event.preventDefault();
    plan();
  });
}

/** The server has escaped every text in `html`. What is being typed stays as it is. */
function show(html, model) {
  const { name, value, type } = reading.contains(document.activeElement) ? document.activeElement : {};
  reading.innerHTML = html;
  const field = name && reading.elements[name];
  if (field && type === "text" && field.value !== value) {
    field.value = value;
    field.addEventListener("blur", () => field.dispatchEvent(new Event("change", { bubbles: true })));
  }
  field?.focus?.();
  fitted = model;
  pricing.hidden = !model;
  const wage = pricing.elements["costs.repairer"];
  wage.disabled = wage.parentElement.hidden = /^repairers = "ample"/m.test(model ?? ""); // it is unpaid
  if (!dialog.open) dialog.showModal();
}

function base64Of(blob) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(",").at(-1).replace("data:", ""));
    reader.onerror = reject;
    reader.readAsDataURL(blob);
  });
}
