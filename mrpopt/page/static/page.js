// The entry point, which connects the parts of the page.

import { ask, selectDesign, showFailure, watchAnswer } from "./answer.js";
import { byId, notify, showView } from "./dom.js";
import { watchFields } from "./fields.js";
import { watchFiles } from "./files.js";
import { watchGrid } from "./grid.js";
import { SERVER_GONE, watchServer } from "./requests.js";
import { listScenarios, watchScenarios } from "./scenarios.js";
import { resume, save, served, startNewWork, watchWork, work } from "./work.js";

function saveAndAsk() {
  if (byId("notice").className === "failure") notify("");
  save();
  ask();
}

document.addEventListener("click", ({ target }) => {
  const view = target.closest("[data-shows]")?.dataset.shows;
  if (view) showView(view);
  if (target.matches("[data-closes]")) target.closest("dialog").close();
});
watchFields((description) => {
  work.lastEdit = description;
  saveAndAsk();
});
watchScenarios(saveAndAsk);
watchWork(() => {
  listScenarios();
  selectDesign({});
});
watchGrid(startNewWork);
watchAnswer();
await resume();
watchFiles();
watchServer(served.key, (key) => {
  if (key === served.key) return ask();
  showFailure(key === null ? SERVER_GONE : "mrpopt was restarted with another model");
  if (key !== null) resume();
});
