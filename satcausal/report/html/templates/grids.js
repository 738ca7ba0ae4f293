// The grids: every feature of one kind, and experiments against what they moved.
const STATUSES = { p: "present", a: "absent", u: "unknown", ".": "undecided" };
const FULL_SHADE = 2; // Standard deviations.
const MOST_ROWS = 150, MOST_SHIFT_CELLS = 40000, MOST_ROOMY_COLUMNS = 40;
const STEPS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
const byId = (id) => document.getElementById(id);

// Strings become text nodes, so no name is ever read as markup.
function element(tag, attributes, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// A grid is one stop for Tab, and the arrow keys move within it. A row is a label, a variable if it has one, and cells.
function drawGrid(frame, columns, rows) {
  const head = (scope, label, node) =>
    element("th", { scope, title: label, ...(node === undefined ? {} : { "data-node": data.names[node] }) }, element("span", {}, label));
  const cell = ({ ends: [from, to], words, text, ...look }) => element("button", {
    ...look, tabindex: -1, title: words, "aria-label": words,
    ...(to === undefined ? { "data-node": data.names[from] } : { "data-from": data.names[from], "data-to": data.names[to] }),
  }, text);
  frame.replaceChildren(element("table", { role: "grid" },
    element("tr", {}, element("td", {}), ...columns.map((node) => head("col", data.names[node], node))),
    ...rows.map(([label, node, cells]) =>
      element("tr", {}, head("row", label, node), ...cells.map((each) => element("td", {}, each ? cell(each) : ""))))));
  frame.querySelector("button")?.setAttribute("tabindex", 0);
}

document.addEventListener("keydown", (event) => {
  const table = event.target.closest(".grid table"), step = STEPS[event.key];
  if (!table || !step) return;
  event.preventDefault();
  let cell = event.target.closest("td");
  do cell = table.rows[cell.parentNode.rowIndex + step[0]]?.cells[cell.cellIndex + step[1]];
  while (cell && !cell.querySelector("button"));
  if (!cell) return;
  table.querySelector("[tabindex='0']").tabIndex = -1;
  Object.assign(cell.firstChild, { tabIndex: 0 }).focus();
});

// Of very many variables: those in the panel, or else those in the picture.
function tabulated() {
  if (data.names.length <= MOST_ROWS) return [...data.names.keys()];
  const parts = [...document.querySelectorAll(view.chosen.length ? "#panel .row" : "#graph .node")];
  const names = new Set([...view.chosen, ...parts.flatMap(({ dataset }) => Object.values(dataset))]);
  return [...data.names.keys()].filter((node) => names.has(data.names[node]));
}

// A feature with no direction is stored under only one order of its ends.
function featureAt(kind, from, to, level) {
  const stored = (a, b) => data.states[data.features[kind][a * data.names.length + b]];
  const [statuses, standing, number] = stored(from, to) ?? (["edge", "ancestor"].includes(kind) ? [] : stored(to, from) ?? []);
  if (!statuses) return undefined;
  const status = STATUSES[statuses[level]], claim = data.claims[kind].replace(/\{(\d)\}/g, (_, end) => data.names[[from, to][end]]);
  const words = [`${claim}: ${status}`, standing].filter(Boolean).join(", ");
  return { ends: [from, to], class: status, words, text: byId("show-numbers")?.checked ? number : symbols[status] };
}

function drawMatrix(level) {
  const nodes = tabulated(), kind = byId("kind").value;
  if (kind) drawGrid(byId("matrix"), nodes, nodes.map((from) => [data.names[from], from, nodes.map((to) => featureAt(kind, from, to, level))]));
}

function shiftAt({ targets, shifts }, label, node) {
  if (!shifts[node]) return undefined;
  const [size, low, high, signed] = shifts[node], isTarget = targets.includes(node);
  const [look, text] = low <= 0 && (high >= 0 || !signed) ? ["still", ""] : !signed ? ["changed", "◆"] : low > 0 ? ["up", "▲"] : ["down", "▼"];
  // Shading by the near end of the interval keeps flukes pale.
  const shade = look === "still" ? 0 : Math.min(1, Math.min(Math.abs(low), Math.abs(high)) / FULL_SHADE);
  return {
    ends: isTarget || !targets.length ? [node] : [targets[0], node],
    class: `${look}${isTarget ? " target" : ""}${shade > 0.65 ? " deep" : ""}`,
    style: `--shade: ${(0.08 + 0.92 * shade).toFixed(2)}`,
    words: `${label} moved ${data.names[node]} by ${size.toFixed(2)} standard deviations (${low.toFixed(2)} to ${high.toFixed(2)})`,
    text,
  };
}

function drawShifts() {
  if (!byId("shifts")) return;
  const shown = data.experiments.length * data.names.length > MOST_SHIFT_CELLS ? tabulated() : [...data.names.keys()];
  const nodes = shown.filter((node) => data.experiments.some(({ shifts }) => shifts[node]));
  const rows = data.experiments.filter(({ targets }) => !targets.length || targets.some((node) => shown.includes(node))).map((each) => {
    const label = (each.targets.map((node) => data.names[node]).join(", ") || "no target") + (each.soft ? " (pushed)" : "");
    return [label, each.targets[0], nodes.map((node) => shiftAt(each, label, node))];
  });
  byId("shifts").classList.toggle("tight", nodes.length > MOST_ROOMY_COLUMNS);
  drawGrid(byId("shifts"), nodes, rows);
}
