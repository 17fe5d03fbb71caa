// The dialog that leads from a failure log to a model with prices.
//
// The choices are kept here and not read back from the dialog, so a choice survives even if an error
// hides its field for a while.

import { byId, showView } from "./dom.js";
import { oneAtATime, post } from "./requests.js";
import { marks, open } from "./work.js";

const TYPING_PAUSE_MS = 500;
const [dialog, form] = [byId("import"), byId("reading")];
let upload = null; // { name, base64 }
let uploadId = ""; // identifies the file on the server, so that it is sent only once
let choices = {};
let model = null; // for the present choices, if they are complete
let version = 0; // counts the changes to the choices
let pending = Promise.resolve();
let typingTimer = null;
let isPointerDown = false;
let postponedHtml = null;

const schedule = oneAtATime(async (signal) => {
  const requested = version;
  const file = uploadId ? { name: upload.name, upload: uploadId } : upload;
  const onMessage = (message) => {
    if (requested !== version || !dialog.open) return;
    byId("importing").textContent = message.error ?? message.progress ?? "";
    if (message.log) show(message);
    if (message.resend) {
      uploadId = "";
      refresh();
    }
  };
  await post("/open", { ...file, marks, fields: { ...choices, as: "log" } }, onMessage, signal);
});

/** Open the dialog with the server's first reply about a file. The last file keeps its choices. */
export function showLog(file, reply, openAsTable) {
  const earlierChoices = reply.upload === uploadId && choices;
  upload = file;
  invalidate();
  byId("importing").textContent = "";
  byId("not-a-log").onclick = () => {
    dialog.close();
    openAsTable();
  };
  form.replaceChildren();
  show(reply);
  dialog.ariaBusy = "false";
  dialog.showModal();
  if (!earlierChoices) return;
  choices = earlierChoices;
  refresh();
}

function invalidate() {
  clearTimeout(typingTimer);
  version++;
  model = null;
  dialog.ariaBusy = "true";
}

function refresh() {
  invalidate();
  const requested = version;
  pending = schedule().then(() => requested === version && (dialog.ariaBusy = "false"));
}

function show(reply) {
  [model, uploadId, choices] = [reply.model, reply.upload, { ...reply.choices }];
  // Replacing a control between the press and the release of a click would lose that click.
  if (isPointerDown) postponedHtml = reply.log;
  else redraw(reply.log);
}

/** Show the server's HTML, which it has escaped, and keep the focus, the caret and open sections. */
function redraw(html) {
  const active = form.contains(document.activeElement) ? document.activeElement : {};
  const { name, type, value, selectionStart, selectionEnd } = active;
  const unfolded = [...form.querySelectorAll("details[open]")].map(({ id }) => id);
  const scrolled = [...form.querySelectorAll("[id].scrolls")].map(({ id, scrollTop }) => [id, scrollTop]);
  form.innerHTML = html;
  for (const id of unfolded) byId(id)?.setAttribute("open", "");
  for (const [id, top] of scrolled) byId(id)?.scrollTo(0, top);
  const field = [...form.elements].find((x) => name && x.name === name && (type !== "radio" || x.checked));
  if (field && type === "text") {
    field.value = value;
    field.setSelectionRange(selectionStart, selectionEnd);
  }
  field?.focus({ preventScroll: true });
}

function choose({ target }) {
  postponedHtml = null;
  choices[target.name] = target.type === "checkbox" && !target.checked ? "" : target.value;
  if (target.type !== "text") return refresh();
  // A fit cannot be interrupted, so none is begun for a number that is half typed.
  invalidate();
  typingTimer = setTimeout(refresh, TYPING_PAUSE_MS);
}

async function plan() {
  choices.submitted = "true"; // the server then marks any required field that is still blank
  refresh();
  await pending;
  if (!dialog.open) return;
  if (!model) return form.querySelector("[aria-invalid], [role=alert]")?.scrollIntoView({ block: "center" });
  dialog.close();
  if (await open({ model })) showView("plan");
}

export function watchLogDialog() {
  form.addEventListener("input", choose);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    plan();
  });
  dialog.addEventListener("pointerdown", ({ target }) => (isPointerDown = !target.matches("select")));
  for (const type of ["pointerup", "pointercancel"]) {
    addEventListener(type, () => setTimeout(() => {
      isPointerDown = false;
      if (postponedHtml) redraw(postponedHtml);
      postponedHtml = null;
    }));
  }
}
