// Opening files: a model, a table of kinds, a model with the table that it names, or a log.

import { byId, notify, showView } from "./dom.js";
import { readFields } from "./fields.js";
import { replaceTable } from "./grid.js";
import { showLog, watchLogDialog } from "./log.js";
import { request } from "./requests.js";
import { marks, open } from "./work.js";

const TARGET = "require.availability";
let waitingModel = ""; // the text of a model whose table of kinds has not been opened yet
let lastTable = null; // the table opened last, in case its model is opened next

const isModel = (file) => file.name.toLowerCase().endsWith(".toml");

/** Open the chosen files, a model before its table. With `asTable`, no file is taken for a log. */
async function openFiles(files, asTable = false) {
  const megabytes = document.body.dataset.megabytes;
  if (files.some(({ size }) => size > megabytes * 1e6)) {
    return notify(`Not opened: the page takes files of up to ${megabytes} MB`, "failure");
  }
  for (const file of files.toSorted((a, b) => isModel(b) - isModel(a))) {
    await openUpload({ name: file.name, base64: await base64Of(file) }, asTable, files.length === 1);
  }
}

async function openUpload(upload, asTable, isAlone) {
  const model = waitingModel;
  waitingModel = "";
  notify(`Reading ${upload.name}…`);
  // If the file is a log, its dialog starts with the target that the user has already set.
  const fields = { [TARGET]: readFields().fields[TARGET] || "99%", as: asTable ? "table" : "" };
  const reply = await request("/open", { ...upload, model, marks, fields });
  notify("");
  if (reply.needs) {
    waitingModel = reply.needs.model;
    if (isAlone && lastTable?.name === reply.needs.name) return openUpload(lastTable, true, false);
    notify(reply.error, "failure");
  } else if (reply.error) {
    notify(`Not opened: ${reply.error}`, "failure");
  } else if (reply.log) {
    showLog(upload, reply, () => openUpload(upload, true, false));
  } else if (reply.table) {
    lastTable = upload;
    showView("table");
    replaceTable(reply.table);
  } else {
    await open({ model: reply.model });
  }
}

function base64Of(blob) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(",").at(-1).replace("data:", ""));
    reader.onerror = reject;
    reader.readAsDataURL(blob);
  });
}

export function watchFiles() {
  watchLogDialog();
  for (const [button, chooser] of [["open", "file"], ["open-table", "table-file"]]) {
    byId(button).onclick = () => byId(chooser).click();
    byId(chooser).onchange = ({ target }) => {
      const files = [...target.files];
      target.value = "";
      openFiles(files, chooser === "table-file");
    };
  }
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    openFiles([...event.dataTransfer.files]);
  });
}
