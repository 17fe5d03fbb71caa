// The table of kinds: a grid of cells over one hidden field, which holds them as tab-separated text.

const field = () => document.querySelector("[name=kinds]");
const split = (text) => text.replace(/\r?\n$/, "").split(/\r?\n/).map((line) => line.split("\t"));
const make = (tag, properties) => Object.assign(document.createElement(tag), properties);

export function drawKinds() {
  if (!field()) return;
  const [keys, ...rows] = split(field().value);
  const labels = JSON.parse(field().dataset.labels);
  const heading = make("tr");
  keys.forEach((key, column) => {
    heading.appendChild(make("th")).append(labels[key] ?? chooser(key, column, labels));
  });
  const lines = (rows.length ? rows : [[]]).map((cells, row) => {
    const line = make("tr");
    keys.forEach((key, column) => {
      const ariaLabel = `${labels[key] ?? key}, row ${row + 1}`;
      const box = make("input", { type: "text", value: cells[column] ?? "", ariaLabel, spellcheck: false });
      Object.assign(box.dataset, { row: row + 1, column });
      line.appendChild(make("td")).append(box);
    });
    return line;
  });
  document.getElementById("kinds").replaceChildren(heading, ...lines);
}

/** For a pasted heading that is none of ours: say what it holds, or have its column skipped. */
function chooser(key, column, labels) {
  const name = key.replace(/^# ?/, "");
  const select = make("select", { ariaLabel: `What ${name} holds` });
  const choices = { [name]: name, [`# ${name}`]: `${name} (skip it)`, ...labels };
  select.append(...Object.entries(choices).map(([value, text]) => new Option(text, value)));
  Object.assign(select.dataset, { row: 0, column });
  select.value = key;
  return select;
}

/** Write a block of cells into the table, from one of its cells on. */
function put(block, { row, column }) {
  const table = split(field().value);
  block.forEach((cells, i) => {
    const line = (table[Number(row) + i] ??= []);
    cells.slice(0, table[0].length - column).forEach((cell, j) => (line[Number(column) + j] = cell));
  });
  field().value = Array.from(table, (line) => (line ?? []).join("\t")).join("\n");
}

/** The keys that a row of headings stands for, or nothing if it is a row of values. */
function keysOf(cells) {
  const labels = Object.entries(JSON.parse(field().dataset.labels));
  const named = (cell) => labels.find(([, label]) => label.toLowerCase() === cell.trim().toLowerCase());
  const keys = cells.map((cell) => named(cell)?.[0] ?? cell.trim());
  return keys.some((key) => key.toLowerCase() === "machines") && keys;
}

export function watchKinds(form) {
  form.addEventListener("input", ({ target }) => {
    if (target.dataset.row) put([[target.value.replaceAll("\t", " ")]], target.dataset);
  });
  form.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text/plain");
    if (!event.target.dataset.row || !/[\t\n]/.test(text)) return;
    event.preventDefault();
    const [first, ...rest] = split(text);
    const keys = keysOf(first);
    if (keys) field().value = [keys, ...rest].map((line) => line.join("\t")).join("\n");
    else put([first, ...rest], event.target.dataset);
    drawKinds();
    field().dispatchEvent(new Event("input", { bubbles: true }));
  });
  form.addEventListener("click", ({ target }) => {
    if (target.id !== "add-kind") return;
    put([[""]], { row: document.getElementById("kinds").rows.length, column: 0 });
    field().value += "\t";
    drawKinds();
    document.querySelector("#kinds tr:last-child input").focus();
  });
}
