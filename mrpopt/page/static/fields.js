// The form: its values, its lists of rows, and the messages beside wrong fields.

import { byId, element } from "./dom.js";
import { resetStops, copyToField } from "./sliders.js";
import { hasKinds } from "./table_text.js";

const form = byId("inputs");
let lastEdited = null;

/**
 * Return the text of every field. `fields` are those in use. `replaced` are those that a list has
 * replaced, such as the repairers once there are shifts. They are stored, but are not in the model.
 */
export function readFields() {
  const [fields, replaced] = [{}, {}];
  for (const box of form.querySelectorAll("[name]")) {
    (box.closest(".field[hidden]") ? replaced : fields)[box.name] = box.value;
  }
  return { fields, replaced };
}

/** Replace the form with HTML from the server, which has escaped every text in it. */
export function replaceFields(html) {
  form.innerHTML = html;
  form.inert = false;
  form.querySelectorAll("[type=range]").forEach(resetStops);
  form.querySelectorAll("[data-list]").forEach(renumber);
  refresh();
}

export const kindsField = () => form.elements.kinds;

export function setField(name, value) {
  const box = Object.assign(form.elements[name], { value });
  box.dispatchEvent(new Event("input", { bubbles: true }));
}

/** Clear the example's prices and crew, where the user has not changed them. True if there were any. */
export function clearExampleValues() {
  const untouched = [...form.querySelectorAll(".example[data-neutral]")];
  for (const box of untouched) setField(box.name, box.dataset.neutral);
  return untouched.length > 0;
}

/** Call `onEdit` after every edit, with a few words that describe it. */
export function watchFields(onEdit) {
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("input", ({ target }) => {
    lastEdited = target.type === "range" ? copyToField(target) : target;
    const slider = target.closest(".field").querySelector("[type=range]");
    if (slider && slider !== target) resetStops(slider);
    refresh();
    const { label } = lastEdited.closest(".field").dataset;
    onEdit(lastEdited.type === "hidden" ? label : `${label} = ${lastEdited.value || "blank"}`);
  });
  form.addEventListener("click", ({ target }) => {
    const list = target.closest("[data-list]");
    if (target.matches("[data-add]")) {
      addRow(list, target);
    } else if (target.matches("[data-remove]")) {
      target.closest(".row").remove();
      renumber(list);
      list.querySelector("[data-add]").focus();
      refresh();
      onEdit(target.textContent);
    }
  });
}

/** Show each fault beside its field, and remove the messages that no longer apply. */
export function markFields(faults) {
  const messages = new Map(faults.map(({ field, message }) => [form.elements[field], message]));
  for (const box of form.querySelectorAll("[aria-invalid]")) {
    box.removeAttribute("aria-invalid");
    box.removeAttribute("aria-describedby");
  }
  form.querySelectorAll(".fault").forEach((note) => note.remove());
  let first = null;
  for (const [box, message] of messages) {
    if (!box || box.type === "hidden") continue;
    const note = element("p", { id: `fault-${box.name}`, className: "fault", role: "alert" }, message);
    box.setAttribute("aria-invalid", "true");
    box.setAttribute("aria-describedby", note.id);
    box.closest("details")?.setAttribute("open", "");
    box.closest(".field").after(note);
    first ??= note;
  }
  // A choice in a list can make another field required, so scroll to that field. Never scroll
  // while the user is typing.
  if (lastEdited?.tagName === "SELECT") first?.scrollIntoView({ block: "nearest" });
}

/** Hide the fields that a list replaces, and mark the values that are still the example's. */
function refresh() {
  for (const field of form.querySelectorAll("[data-replaced-by]")) {
    field.hidden = isFilled(field.dataset.replacedBy);
  }
  for (const box of form.querySelectorAll("[data-example]")) {
    box.classList.toggle("example", box.value === box.dataset.example);
  }
}

function isFilled(list) {
  if (list === "kinds") return Boolean(kindsField()) && hasKinds(kindsField().value);
  const boxes = form.querySelectorAll(`[data-list="${list}"] .row [name]`);
  return [...boxes].some((box) => box.value.trim());
}

function addRow(list, addButton) {
  const row = list.querySelector("template").content.firstElementChild.cloneNode(true);
  addButton.before(row);
  renumber(list);
  row.querySelectorAll("[type=range]").forEach(resetStops);
  row.querySelector("[name]").focus();
}

function renumber(list) {
  const rows = list.querySelectorAll(".row");
  rows.forEach((row, index) => {
    for (const box of row.querySelectorAll("[name]")) {
      box.name = box.name.replace(/\.\d+\./, `.${index + 1}.`);
    }
  });
  list.querySelector("[data-add]").disabled = rows.length >= Number(list.dataset.maxRows);
}
