// The table of kinds as tab-separated text, which is how the form stores and sends it.
//
// A heading reads "key (unit) # original heading", and each of the three parts is optional. A column
// with no key is kept but not used. `kinds_table.py` reads the same format.

const HEADING = /^([^(#]*?) ?(?:\((.*?)\))? ?(?:# ?(.*))?$/;

/** Return { columns: [{ key, unit, original }], rows: [[text]] }, with at least one row. */
export function parseTable(text) {
  const [headings, ...lines] = text.split("\n").map((line) => line.split("\t"));
  const columns = headings.map((heading) => {
    const [, key = "", unit = "", original = ""] = HEADING.exec(heading) ?? [];
    return { key, unit, original };
  });
  const rows = (lines.length ? lines : [[]]).map((cells) => columns.map((_, i) => cells[i] ?? ""));
  return { columns, rows };
}

export function formatTable({ columns, rows }) {
  const headings = columns.map(({ key, unit, original }) =>
    [key, unit && `(${unit})`, original && `# ${original}`].filter(Boolean).join(" "),
  );
  const oneLine = (cell) => cell.replace(/[\t\r\n]/g, " ");
  return [headings, ...rows].map((cells) => cells.map(oneLine).join("\t")).join("\n");
}

export const hasKinds = (text) => /\n\s*\S/.test(text);

export const blankRow = (table) => table.columns.map(() => "");

export function addColumn(table, column) {
  table.columns.push({ key: "", unit: "", original: "", ...column });
  table.rows.forEach((row) => row.push(""));
}

/** Write a block of cells from the top left of `area`. A single cell fills the whole area. */
export function writeCells(table, block, { top, left, bottom, right }) {
  if (block.length === 1 && block[0].length === 1) {
    block = Array(bottom - top + 1).fill(Array(right - left + 1).fill(block[0][0]));
  }
  block.forEach((cells, i) => {
    while (table.columns.length < left + cells.length) addColumn(table, { original: "Pasted" });
    table.rows[top + i] ??= blankRow(table);
    table.rows[top + i].splice(left, cells.length, ...cells);
  });
}

/** Put the columns of another table, which has as many rows, in place of those with the same keys. */
export function mergeColumns(table, other) {
  other.columns.forEach((column, source) => {
    let target = table.columns.findIndex(({ key }) => key && key === column.key);
    if (target < 0) {
      target = table.columns.length;
      addColumn(table, column);
    }
    table.columns[target] = column;
    other.rows.forEach((row, i) => (table.rows[i][target] = row[source]));
  });
}
