// The controls for scenarios. The server builds the table that compares them.

import { button, byId, element, notify } from "./dom.js";
import { open, presentInputs, startNewWork, work } from "./work.js";

const form = byId("keep");
let onChange = null;

/** List the present work's scenarios, each with its buttons. */
export function listScenarios() {
  const items = work.scenarios.map(({ name, ...inputs }) => {
    const isBaseline = name === work.baseline;
    const action = (text, onclick) => button(text, onclick, { ariaLabel: `${text}: ${name}` });
    const { scenarios, baseline } = work;
    return element(
      "li",
      {},
      element("span", {}, name, isBaseline ? element("b", {}, " (baseline)") : ""),
      isBaseline ? "" : action("Make it the baseline", () => change({ baseline: name })),
      action("Load its inputs", () => open({ ...inputs, scenarios, baseline })),
      action("Remove", () => remove(name)),
    );
  });
  byId("scenario-list").replaceChildren(...items);
  byId("baseline").textContent = work.baseline ? `Baseline: ${work.baseline}` : "No baseline yet";
}

function change(changes) {
  Object.assign(work, changes);
  listScenarios();
  onChange();
}

function remove(name) {
  startNewWork();
  const scenarios = work.scenarios.filter((scenario) => scenario.name !== name);
  change({ scenarios, baseline: work.baseline === name ? "" : work.baseline });
}

/** Keep the present inputs under the typed name. The first scenario becomes the baseline. */
function keep(event) {
  event.preventDefault();
  const names = work.scenarios.map(({ name }) => name);
  let name = form.elements.scenario.value.trim();
  for (let number = 1; !name; number++) {
    if (!names.includes(`Scenario ${number}`)) name = `Scenario ${number}`;
  }
  if (names.includes(name)) return notify(`There is a scenario “${name}”: type another name.`, "failure");
  if (names.length >= Number(form.dataset.maxScenarios)) {
    return notify(`Up to ${form.dataset.maxScenarios} scenarios can be compared: remove one first.`, "failure");
  }
  form.reset();
  change({ scenarios: [...work.scenarios, { name, ...presentInputs() }], baseline: work.baseline || name });
}

/** Call `listener` when a scenario is added or removed, or the baseline changes. */
export function watchScenarios(listener) {
  onChange = listener;
  form.addEventListener("submit", keep);
}
