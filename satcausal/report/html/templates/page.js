const STATUSES = { p: "present", a: "absent", u: "unknown", ".": "undecided" };
const LEGIBLE_SCALE = 0.55;
const byId = (id) => document.getElementById(id);
const all = (selector) => document.querySelectorAll(selector);
const picture = document.querySelector("#graph svg");

const states = data.states.map(([statuses, figures, cell, remark, ...reasons]) => ({ statuses, figures, cell, remark, reasons }));
const featuresOf = (a, b) =>
  Object.keys(data.features).flatMap((kind) => [stored(kind, a, b), stored(kind, b, a)]).filter(Boolean);
const testsOf = (...pair) =>
  data.tests.filter(([a, b]) => pair.includes(a) && pair.includes(b)).map(([, , source, ...cells]) => ({ source, cells }));
const statusOf = (feature) => STATUSES[feature.statuses[level]];
const rankOf = (feature) => feature.kind === "further_link" ? -1 : "pu.a".indexOf(feature.statuses[level]);
const causeAt = (node) => data.hidden[node - data.variables.length];
const causesOf = (...nodes) => data.hidden.filter(({ children }) => nodes.every((node) => children.includes(node)));
const nameOf = (node) => causeAt(node)?.name ?? data.variables[node];
const beyond = (a, b) => ` beyond ${[...new Set([...causesOf(a), ...causesOf(b)])].map(({ name }) => name).join(", ")}`;
const statementOf = ({ kind, from, to }) =>
  `${data.written[from]} ${data.arrows[kind]} ${data.written[to]}${kind === "further_link" ? beyond(from, to) : ""}`;

let level = ownLevel;
let chosen = []; // Nothing, one variable, or a pair.
let scale = 1;
let centre; // Where the picture leaves variables out: the one whose neighbours are shown in its place.

// A feature with no direction is stored under only one order of its ends.
function stored(kind, from, to) {
  const state = states[data.features[kind][from * data.variables.length + to]];
  return state && { kind, from, to, ...state };
}

// Strings become text nodes, so no name is ever read as markup.
function element(tag, attributes, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function linesAt(node) {
  return [...byId("straight").content.querySelectorAll(`[data-from="${node}"], [data-to="${node}"]`)]
    .filter((line) => line.dataset.levels.split(" ").includes(`${level}`));
}

// Lines that end at the centre stand on its left, and those that start there on its right.
function drawNeighbours() {
  picture.classList.toggle("hidden", centre !== undefined);
  if (centre === undefined) return byId("neighbours").replaceChildren();
  const side = (end) => element("div", {}, ...linesAt(centre).filter((line) => +line.dataset[end] !== centre).map((line) => {
    const frame = byId("straight").content.firstChild.cloneNode(), other = line.dataset[end];
    const box = element("button", { "data-node": other }, data.variables[other]);
    frame.append(line.cloneNode(true));
    return element("div", {}, ...(end === "from" ? [box, frame] : [frame, box]));
  }));
  byId("neighbours").replaceChildren(side("from"), element("b", {}, data.variables[centre]), side("to"));
}

function tabulated() {
  if (!byId("neighbours")) return [...data.variables.keys()];
  if (centre === undefined) return [...all("#graph .node")].map((box) => +box.dataset.node).filter((node) => !causeAt(node));
  return [...new Set([...chosen, ...linesAt(centre).flatMap(({ dataset }) => [+dataset.from, +dataset.to])])];
}

function redraw() {
  if (byId("neighbours")) drawNeighbours();
  for (const each of all("[data-levels]")) {
    const isWanted = !each.classList.contains("possible") || byId("show-possible").checked;
    each.classList.toggle("hidden", !isWanted || !each.dataset.levels.split(" ").includes(`${level}`));
  }
  const near = new Set([...chosen, ...(causeAt(chosen[0])?.children ?? [])]);
  for (const line of all("#graph .line:not(.hidden)")) {
    const ends = [+line.dataset.from, +line.dataset.to];
    const isChosen = chosen.every((node) => ends.includes(node));
    line.classList.toggle("faded", !isChosen);
    if (isChosen) ends.forEach((node) => near.add(node));
  }
  for (const node of all("#graph .node")) {
    node.classList.toggle("chosen", chosen.includes(+node.dataset.node));
    node.classList.toggle("faded", chosen.length > 0 && !near.has(+node.dataset.node));
  }
  if (byId("confidence")) byId("confidence-value").value = data.confidences[level];
  const details = causeAt(chosen[0]) ? aboutHiddenCause(chosen[0])
    : chosen.length === 2 ? aboutPair(...chosen) : chosen.length ? aboutVariable(...chosen) : [];
  byId("details").replaceChildren(element("button", { id: "close" }, "Close"), ...details);
  byId("details").hidden = !chosen.length;
}

function choose(...nodes) {
  chosen = nodes;
  if (byId("neighbours")) {
    if (!nodes.includes(centre)) centre = nodes.find((node) => !causeAt(node));
    drawMatrix();
    drawShifts();
  }
  redraw();
  document.querySelector("aside").scrollTop = 0;
}

function nodeRow(node, name, figures = "") {
  return element("button", { class: "row", "data-node": node }, element("span", {}, name), " ", element("small", {}, figures));
}

function aboutHiddenCause(node) {
  const { name, children, parents, figures } = causeAt(node);
  const groups = { "What acts on it, or shares a cause with it": parents, "What it acts on": children };
  return [
    element("h2", {}, name),
    element("p", {}, `A hidden variable, with ${figures}. Nothing measures it.`),
    ...headed(groups, (each) => nodeRow(each, nameOf(each))),
    ...aboutHiddenEffectsOf(node),
  ];
}

function aboutHiddenEffectsOf(node) {
  return data.hidden.flatMap(({ name, parents, figures }, at) =>
    parents.includes(node) ? [nodeRow(data.variables.length + at, `It acts on ${name}, or shares a cause with it`, figures)] : []);
}

function headed(groups, row) {
  return Object.entries(groups).flatMap(([title, group]) => group.length ? [element("h3", {}, title), ...group.map(row)] : []);
}

function aboutCausesOf(...nodes) {
  return causesOf(...nodes).map((cause) =>
    nodeRow(data.variables.length + data.hidden.indexOf(cause), `${cause.name} is a hidden cause of ${nodes.length > 1 ? "both" : "it"}`, cause.figures));
}

function aboutPair(a, b) {
  const tests = testsOf(a, b);
  return [
    element("h2", {}, `${data.variables[a]} and ${data.variables[b]}`),
    ...aboutCausesOf(a, b),
    ...featuresOf(a, b).sort((x, y) => rankOf(x) - rankOf(y)).map(aboutFeature),
    ...aboutShifts([a, b], [b, a]),
    ...(tests.length ? aboutTests(tests) : []),
  ];
}

function aboutTests(tests) {
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  const rows = tests.flatMap(({ source, cells }, at) => [
    ...(source === tests[at - 1]?.source ? [] : [element("tr", {}, element("td", { colspan: 3, class: "hint" }, source))]),
    row("td", cells),
  ]);
  return [
    element("h3", {}, "Tests of independence"),
    element("table", { class: "tests" }, row("th", ["given", "p", "correlation"]), ...rows),
    element("p", { class: "hint" }, "A small p says that they are dependent. A status rests on all the evidence, not on these tests alone."),
  ];
}

function aboutFeature(feature) {
  const status = statusOf(feature), isAsRun = status === STATUSES[feature.statuses[ownLevel]];
  const reasons = element("ul", {}, ...feature.reasons.map((reason) => element("li", {}, reason)));
  return element("div", { class: "feature" },
    element("span", { class: `key ${status}` }, symbols[status]),
    element("div", {},
      element("b", {}, statementOf(feature)), `: ${[status, feature.figures].filter(Boolean).join(", ")}`,
      element("p", { class: "hint" }, feature.reasons.length ? "These force it, and none can be dropped:" : isAsRun ? feature.remark : ""),
      reasons));
}

function aboutVariable(node) {
  // Of a pair that hidden causes relate, only the ancestors are news, and the edges if something lies beyond them.
  const further = (a, b) => data.features.further_link && (stored("further_link", a, b) ?? stored("further_link", b, a));
  const isExplained = ({ kind, from, to }) => !["ancestor", "further_link"].includes(kind) && further(from, to)
    && (kind !== "edge" || statusOf(further(from, to)) === "absent");
  const pairs = data.variables.map((_, other) => featuresOf(node, other).filter((each) => !isExplained(each)));
  const tie = ["link", "adjacency"].find((kind) => kind in data.features);
  // An edge implies a link, and a link an adjacency. Only the first that is present is news.
  const isNews = (feature, _, present) => !["link", "adjacency", "further_link"].includes(feature.kind)
    || feature === present.find((each) => each.kind !== "ancestor");
  const byKind = (x, y) => Object.keys(data.features).indexOf(x.kind) - Object.keys(data.features).indexOf(y.kind);
  const groups = {
    "Present": pairs.flatMap((pair) => pair.filter((each) => statusOf(each) === "present").filter(isNews)).sort(byKind),
    "Open": pairs.flat().filter((each) => !["present", "absent"].includes(statusOf(each)) && (!tie || [tie, "further_link"].includes(each.kind))),
  };
  const row = (feature) => element("button", { class: "row", "data-from": feature.from, "data-to": feature.to },
    element("span", {}, statementOf(feature)), " ", element("small", {}, feature.figures));
  return [
    element("h2", {}, data.variables[node]),
    ...aboutCausesOf(node),
    ...aboutHiddenEffectsOf(node),
    ...aboutShifts([node, node]),
    ...headed(groups, row),
  ];
}

function drawMatrix() {
  const kind = byId("kind").value, isDirected = ["edge", "ancestor"].includes(kind);
  const cell = (from, to) => {
    const feature = stored(kind, from, to) || (!isDirected && stored(kind, to, from));
    if (!feature) return element("td", {});
    const status = statusOf(feature), title = `${statementOf(feature)}: ${status}`;
    const text = byId("show-numbers")?.checked ? feature.cell : symbols[status];
    return element("td", {}, element("button", { class: status, title, "data-from": from, "data-to": to }, text));
  };
  const nodes = tabulated();
  const heads = nodes.map((node) => element("th", { scope: "col" }, element("span", {}, data.variables[node])));
  const rows = nodes.map((from) =>
    element("tr", {}, element("th", { scope: "row" }, data.variables[from]), ...nodes.map((to) => cell(from, to))));
  byId("matrix").replaceChildren(element("table", {}, element("tr", {}, element("td", {}), ...heads), ...rows));
}

function zoom(wanted) {
  const frame = byId("graph"), { width, height } = picture.viewBox.baseVal;
  const middle = [frame.scrollLeft + frame.clientWidth / 2, frame.scrollTop + frame.clientHeight / 2].map((at) => at / scale);
  scale = Math.min(Math.max(wanted, 0.05), 3);
  Object.assign(picture.style, { width: `${width * scale}px`, height: `${height * scale}px` });
  frame.scrollTo(middle[0] * scale - frame.clientWidth / 2, middle[1] * scale - frame.clientHeight / 2);
}

function scaleToFit() {
  const { width, height } = picture.viewBox.baseVal;
  return Math.min(1.2, (byId("graph").offsetWidth - 4) / width, (innerHeight * 0.72 - 4) / height);
}

function find(text) {
  const names = data.variables.map((name) => name.toLowerCase()), wanted = text.trim().toLowerCase();
  const candidates = [
    data.variables.indexOf(text),
    names.indexOf(wanted),
    names.findIndex((name) => name.startsWith(wanted)),
    names.findIndex((name) => name.includes(wanted)),
  ];
  const match = wanted ? candidates.find((at) => at >= 0) : undefined;
  byId("find").classList.toggle("unmatched", Boolean(wanted) && match === undefined);
  if (match === undefined) return choose();
  choose(match);
  const node = document.querySelector(`#graph [data-node="${match}"]`), frame = byId("graph");
  if (!node || centre !== undefined) return; // Only a box in the picture can be scrolled to.
  zoom(Math.max(scale, 0.9));
  const box = node.getBoundingClientRect(), view = frame.getBoundingClientRect();
  frame.scrollBy(box.left + box.width / 2 - view.left - view.width / 2, box.top - view.top - view.height / 2);
}

// A notebook's frame has no clipboard. The text then stays selected, for the user to copy.
function copyMethods() {
  const quote = document.querySelector("#methods blockquote:not(.hidden)");
  getSelection().selectAllChildren(quote);
  navigator.clipboard?.writeText(quote.innerText).then(() => { byId("copy").textContent = "Copied"; }, () => {});
}

document.addEventListener("click", ({ target }) => {
  const { node, from, to, zoom: factor } = target.closest("[data-node], [data-from], [data-zoom]")?.dataset ?? {};
  if (node) choose(...(`${chosen}` === node ? [] : [+node]));
  else if (from) choose(...([+from, +to].some(causeAt) ? [Math.max(from, to)] : [+from, +to]));
  else if (factor) zoom(factor === "fit" ? scaleToFit() : scale * factor);
  else if (target.id === "copy") copyMethods();
  else if (target.closest("#close, #graph")) choose();
});
document.addEventListener("keydown", ({ key }) => key === "Escape" && choose());
document.addEventListener("input", ({ target }) => {
  if (target.id === "find") return find(target.value);
  if (target.id === "confidence") level = +target.value;
  redraw();
  if (target.id !== "show-possible") drawMatrix();
});
zoom(Math.max(scaleToFit(), LEGIBLE_SCALE));
byId("graph").scrollTop = 0;
redraw();
drawMatrix();
drawShifts();
