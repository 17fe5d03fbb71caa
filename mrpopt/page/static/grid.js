// The table of kinds, shown by Tabulator.
//
// The form's hidden field holds the table, and the grid is only a view of it. Every edit therefore
// goes through `edit`, which is what lets pasting, deleting and changing a heading all be undone.

import { button, byId, element, notify, showView } from "./dom.js";
import { clearExampleValues, kindsField, setField } from "./fields.js";
import { request } from "./requests.js";
import * as text from "./table_text.js";

const LEADING_COLUMNS = 2; // the row number and the plan's spares
const PLAN_COLUMN = { title: "Spares in the plan", field: "plan", width: 84, cssClass: "planned" };
const MAX_UNDO = 100;
const MAX_LISTED_FAULTS = 5;
const REMOVE = "remove"; // the choice in a heading that deletes its column
const view = byId("table");

let grid = null;
let drawing = Promise.resolve();
let drawnHeadings = null;
let isResized = false;
let undoStack = [];
let redoStack = [];
let planned = new Map(); // the plan's spares, by the kind's name
let faults = [];
let defaultUnits = {};
let beforeReplace = null;

const currentTable = () => text.parseTable(kindsField().value);
const columnLabels = () => JSON.parse(kindsField().dataset.labels);
const isVisible = () => document.body.dataset.view === "table";
const isTyping = (event) => event.target.matches?.("input, select");

/** Show the table of a form that has just been loaded. */
export function resetGrid() {
  [undoStack, redoStack, planned, faults, drawnHeadings] = [[], [], new Map(), [], null];
  byId("show-table").hidden = !kindsField();
  if (!kindsField()) return showView("plan");
  const choices = Object.entries(columnLabels()).map(([key, label]) => new Option(label, key));
  byId("add-column").replaceChildren(new Option("Add a column…", ""), ...choices);
  draw();
}

/** Replace the whole table with text from the server. This can be undone. */
export function replaceTable(tableText) {
  beforeReplace();
  edit((table) => Object.assign(table, text.parseTable(tableText)));
}

/** Show the plan's spares beside each row, and the model's units in the headings. */
export function showPlanInGrid(spares, units) {
  planned = new Map(spares);
  defaultUnits = units;
  for (const box of view.querySelectorAll(".unit")) box.placeholder = units[box.dataset.key] ?? "";
  draw();
}

export function markCells(allFaults) {
  const tableFaults = allFaults.filter(({ field }) => field === "kinds");
  if (!tableFaults.length && !faults.length) return;
  faults = tableFaults;
  const items = faults.slice(0, MAX_LISTED_FAULTS).map(({ row, message }) =>
    element("li", {}, button(message, () => row && grid.scrollToRow(row, "center"))),
  );
  if (faults.length > items.length) items.push(element("li", {}, "More cells are marked below."));
  byId("table-faults").replaceChildren(...items);
  draw();
}

function edit(change) {
  const [before, table] = [kindsField().value, currentTable()];
  change(table);
  const after = text.formatTable(table);
  if (after === before) return;
  undoStack = [...undoStack.slice(1 - MAX_UNDO), before];
  redoStack = [];
  store(after);
  if (!text.hasKinds(before) && text.hasKinds(after) && clearExampleValues()) {
    notify("The example's prices and crew were cleared, so that they do not enter your plan.");
  }
}

function store(tableText) {
  setField("kinds", tableText);
  draw();
}

/** Restore the last table on the stack `from`, and push the present one onto `to`. */
function restore(from, to) {
  if (!from.length) return;
  to.push(kindsField().value);
  store(from.pop());
}

const undo = () => restore(undoStack, redoStack);
const redo = () => restore(redoStack, undoStack);

/** Bring the grid up to date. Tabulator is asynchronous, so each update waits for the last. */
function draw() {
  if (!kindsField()) return drawing;
  const table = currentTable();
  const count = table.rows.filter((row) => row.some((cell) => cell.trim())).length;
  byId("kind-count").textContent = count ? ` (${count.toLocaleString("en")})` : "";
  byId("show-table").classList.toggle("failure", faults.length > 0);
  byId("undo-edit").disabled = !undoStack.length;
  byId("redo-edit").disabled = !redoStack.length;
  if (isVisible()) drawing = drawing.then(update).catch(reportError);
  return drawing;
}

async function update() {
  grid ??= await createGrid();
  const table = currentTable();
  const nameColumn = table.columns.findIndex(({ key }) => key === "name");
  const records = table.rows.map((cells, index) => ({
    id: index + 1,
    plan: planned.get(cells[nameColumn]?.trim()) ?? "",
    faults: JSON.stringify(faults.filter(({ row }) => row === index + 1)),
    ...Object.fromEntries(cells.map((cell, column) => [`c${column}`, cell])),
  }));
  const headings = JSON.stringify(table.columns);
  if (headings !== drawnHeadings || records.length !== grid.getDataCount()) {
    const { top, left } = drawnHeadings ? selection() : { top: 0, left: 0 };
    if (headings !== drawnHeadings) grid.setColumns([PLAN_COLUMN, ...table.columns.map(columnDefinition)]);
    drawnHeadings = headings;
    await grid.replaceData(records);
    selectCell(Math.min(top, records.length - 1), Math.min(left, table.columns.length - 1));
  } else {
    // Updating only the changed rows keeps the selection and any open editor.
    grid.getRows().forEach((row, index) => {
      const drawn = row.getData();
      const changes = Object.entries(records[index]).filter(([key, value]) => drawn[key] !== value);
      if (changes.length) row.update(Object.fromEntries(changes));
    });
  }
  // Redrawing closes an open editor, and the rest of a number would then replace its first digits.
  if (isResized && !view.querySelector(".tabulator-cell input")) {
    isResized = false;
    grid.redraw();
  }
}

async function createGrid() {
  const { TabulatorFull } = await import("./tabulator.js");
  const created = new TabulatorFull(byId("grid"), {
    height: "100%",
    autoResize: false, // `update` redraws instead, once no cell is being edited
    layout: "fitColumns",
    rowHeight: 28,
    rowHeader: { formatter: "rownum", frozen: true, width: 52, hozAlign: "right", resizable: false },
    columnDefaults: { headerSort: false, hozAlign: "right", resizable: "header", headerWordWrap: true },
    selectableRange: 1,
    selectableRangeRows: true,
    selectableRangeAutoFocus: false,
    editTriggerEvent: "dblclick",
    rowFormatter: markRow,
  });
  created.on("cellEdited", (cell) => {
    edit((table) => (table.rows[cell.getData().id - 1][cell.getField().slice(1)] = cell.getValue()));
  });
  created.on("cellEditCancelled", draw);
  await new Promise((resolve) => created.on("tableBuilt", resolve));
  new ResizeObserver(() => {
    isResized = true;
    draw();
  }).observe(byId("grid"));
  return created;
}

function markRow(row) {
  const rowFaults = JSON.parse(row.getData().faults);
  for (const cell of row.getCells()) {
    const fault = rowFaults.find(({ column }) => column === null || `c${column}` === cell.getField());
    Object.assign(cell.getElement(), { title: fault?.message ?? "", ariaInvalid: fault ? "true" : null });
  }
}

function columnDefinition(column, index) {
  return {
    field: `c${index}`,
    editor: "input",
    editorParams: { selectContents: true },
    minWidth: 128,
    hozAlign: column.key === "name" ? "left" : "right",
    cssClass: column.key ? "" : "unused",
    titleFormatter: () => heading(column, index),
  };
}

/** Return a column's heading, in which the user chooses what it holds and types its unit. */
function heading({ key, unit, original }, index) {
  const labels = { "": "Not used", ...columnLabels(), [REMOVE]: "Delete this column" };
  const name = original || labels[key];
  const meaning = element("select", { ariaLabel: `What ${name} holds` });
  meaning.append(...Object.entries(labels).map(([value, label]) => new Option(label, value)));
  meaning.value = key;
  meaning.onchange = () => edit((table) => changeMeaning(table, index, meaning.value));
  const unitBox = element("input", { type: "text", className: "unit", value: unit });
  Object.assign(unitBox, { ariaLabel: `Unit of ${name}`, placeholder: defaultUnits[key] ?? "" });
  unitBox.dataset.key = key;
  unitBox.disabled = key === "name";
  unitBox.onchange = () => {
    edit((table) => (table.columns[index].unit = unitBox.value.replace(/[()#]/g, "").trim()));
    drawnHeadings = JSON.stringify(currentTable().columns); // new headings would take away the focus
  };
  // The select lies over the label, because a select cannot wrap its own text.
  const chooser = element("div", { className: "chooser" }, labels[key] ?? key, meaning);
  const controls = element("div", { className: "heading" }, element("small", {}, original), chooser, unitBox);
  for (const type of ["keydown", "mousedown"]) {
    controls.addEventListener(type, (event) => event.stopPropagation());
  }
  return controls;
}

function changeMeaning(table, index, key) {
  if (key === REMOVE && table.columns.length > 1) {
    for (const cells of [table.columns, ...table.rows]) cells.splice(index, 1);
    return;
  }
  // Only one column can hold each key, so any other that holds this one is set aside.
  const chosen = key === REMOVE ? "" : key;
  table.columns.forEach((column, i) => {
    if (i !== index && column.key !== chosen) return;
    if (i !== index || !chosen) column.original ||= columnLabels()[column.key] ?? "";
    column.key = i === index ? chosen : "";
  });
}

/** Return the selected rows and columns of the table, counted from 0. */
function selection() {
  const [range] = grid.getRanges();
  const column = (edge) => Math.max(edge - LEADING_COLUMNS, 0);
  const [top, bottom] = [range.getTopEdge(), range.getBottomEdge()];
  return { top, bottom, left: column(range.getLeftEdge()), right: column(range.getRightEdge()) };
}

/** Select one cell by its position, counted from 0, and return it. */
function selectCell(row, column) {
  const cell = grid.getRow(row + 1).getCell(`c${column}`);
  grid.getRanges()[0].setBounds(cell, cell); // `addRange` would take effect only after the next key
  return cell;
}

function moveDown() {
  const { top, left } = selection();
  if (top + 1 < grid.getDataCount()) selectCell(top + 1, left).getElement().scrollIntoView({ block: "nearest" });
}

async function paste(clipboardText) {
  const area = selection();
  const { error, cells, table: pastedText } = await request("/paste", { fields: { text: clipboardText } });
  if (error) return notify(`Not pasted: ${error}`, "failure");
  if (cells) return edit((table) => text.writeCells(table, cells, area));
  const pasted = text.parseTable(pastedText);
  const hasNames = pasted.columns.some(({ key }) => key === "name");
  const addsColumns = !hasNames && pasted.rows.length === currentTable().rows.length;
  if (addsColumns) edit((table) => text.mergeColumns(table, pasted));
  else replaceTable(pastedText);
}

function selectedText() {
  const fields = grid.getRanges()[0].getColumns().map((column) => column.getField()).filter(Boolean);
  const rows = grid.getRanges()[0].getRows().map((row) => row.getData());
  return rows.map((row) => fields.map((field) => row[field]).join("\t")).join("\n");
}

/** Handle the keys that a spreadsheet has and Tabulator lacks. */
function onKey(event) {
  if (event.key === "Enter" && event.target.matches("input")) return moveDown();
  if (isTyping(event)) return;
  const [key, isCommand] = [event.key.toLowerCase(), event.ctrlKey || event.metaKey];
  if (isCommand && (key === "z" || key === "y")) {
    event.preventDefault();
    return key === "z" && !event.shiftKey ? undo() : redo();
  }
  if (isCommand || !byId("grid").contains(event.target)) return;
  if (key === "escape") {
    byId("add-row").focus(); // Tab stays within the grid, so this is the way out by keyboard
  } else if (key === "delete" || key === "backspace") {
    edit((table) => text.writeCells(table, [[""]], selection()));
  } else if (key.length === 1) {
    const { top, left } = selection();
    grid.getRow(top + 1).getCell(`c${left}`).edit(); // the key then replaces the cell's text
  }
}

async function addRow() {
  edit((table) => table.rows.push(text.blankRow(table)));
  await drawing;
  await grid.getRows().at(-1).scrollTo("bottom");
  selectCell(grid.getDataCount() - 1, 0).edit();
}

function deleteRows() {
  const { top, bottom } = selection();
  edit((table) => table.rows.splice(top, bottom - top + 1));
}

/** Call `listener` before a paste or a file replaces the whole table. */
export function watchGrid(listener) {
  beforeReplace = listener;
  addEventListener("viewchange", draw);
  view.addEventListener("keydown", onKey);
  document.addEventListener("paste", (event) => {
    const clipboardText = event.clipboardData.getData("text/plain");
    const isOneCell = !/[\t\n]/.test(clipboardText.trimEnd());
    if (!isVisible() || !clipboardText || (isTyping(event) && isOneCell)) return;
    event.preventDefault();
    if (isTyping(event)) event.target.blur();
    drawing.then(() => paste(clipboardText));
  });
  document.addEventListener("copy", (event) => {
    if (isTyping(event) || !byId("grid").contains(document.activeElement)) return;
    event.preventDefault();
    event.clipboardData.setData("text/plain", selectedText());
  });
  byId("add-row").onclick = addRow;
  byId("delete-rows").onclick = deleteRows;
  byId("undo-edit").onclick = undo;
  byId("redo-edit").onclick = redo;
  byId("add-column").onchange = ({ target }) => {
    const key = target.value;
    target.value = "";
    if (currentTable().columns.some((column) => column.key === key)) return notify("The table has that column.");
    edit((table) => text.addColumn(table, { key }));
    drawing.then(() => grid.getColumns().at(-1).scrollTo());
  };
}
