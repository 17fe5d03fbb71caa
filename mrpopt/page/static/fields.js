// The form: reading it, its rows of conditions and stress cases, and the message beside a field.

import { drawKinds, watchKinds } from "./kinds.js";
import { centre, follow } from "./sliders.js";

const form = document.getElementById("inputs");
const note = Object.assign(document.createElement("p"), { id: "error", role: "alert" });
let edited = null;
let blamed = null;

export const texts = () => Object.fromEntries(new FormData(form));

/** Put in new fields, which the server has escaped, and any `values` for them. */
export function replaceFields(html, values = {}) {
  if (html) form.innerHTML = html;
  for (const [name, value] of Object.entries(values)) form.elements[name].value = value;
  form.querySelectorAll("[type=range]").forEach(centre);
  form.querySelectorAll("[data-list]").forEach(renumber);
  drawKinds();
}

/** Call `changed` after every edit. */
export function watch(changed) {
  watchKinds(form);
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("input", ({ target }) => {
    edited = target.type === "range" ? follow(target) : target;
    const slider = target.closest(".field").querySelector("[type=range]");
    if (slider && slider !== target) centre(slider);
    changed();
  });
  form.addEventListener("click", ({ target }) => {
    const list = target.closest("[data-list]");
    if (target.matches("[data-add]")) {
      add(list, target);
    } else if (target.matches("[data-remove]")) {
      target.closest(".row").remove();
      renumber(list);
      edited = list.querySelector("[name$='.share']");
      list.querySelector("[data-add]").focus();
      changed();
    }
  });
}

/** Show an error by its field. If the server names none, that is the one whose edit brought it. */
export function blame(message, name) {
  const same = blamed?.isConnected && note.textContent === message;
  const field = (name && form.elements[name]) || (same ? blamed : edited);
  if (same && field === blamed) return;
  absolve();
  if (!field?.isConnected) return;
  blamed = field;
  field.setAttribute("aria-invalid", "true");
  field.setAttribute("aria-describedby", note.id);
  field.closest("details")?.setAttribute("open", "");
  note.textContent = message;
  field.closest(".field").after(note);
  if (field !== edited) note.scrollIntoView({ block: "nearest" });
}

export function absolve() {
  blamed?.removeAttribute("aria-invalid");
  blamed?.removeAttribute("aria-describedby");
  blamed = null;
  note.remove();
}

function add(list, button) {
  const row = list.querySelector("template").content.firstElementChild.cloneNode(true);
  button.before(row);
  renumber(list);
  row.querySelectorAll("[type=range]").forEach(centre);
  row.querySelector("[name]").focus();
}

function renumber(list) {
  const rows = list.querySelectorAll(".row");
  rows.forEach((row, place) => {
    for (const box of row.querySelectorAll("[name]")) {
      box.name = box.name.replace(/\.\d+\./, `.${place + 1}.`);
    }
  });
  list.querySelector("[data-add]").disabled = rows.length >= Number(list.dataset.most);
}
