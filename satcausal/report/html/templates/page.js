// A saved page keeps its figures and panels in templates, for each level of confidence.
const keyOf = (names, level) => JSON.stringify([level, ...[...names].sort()]);
const fragments = new Map([...document.querySelectorAll("template[data-about]")].flatMap((each) =>
  each.dataset.levels.split(" ").map((level) => [keyOf(JSON.parse(each.dataset.about), +level), each])));
const level = () => +(byId("confidence")?.value ?? 0);

// Among many variables, a pair with no line has only its cells.
function briefPanel(names) {
  const [a, b] = names.map((name) => data.names.indexOf(name));
  const cells = Object.keys(data.features).flatMap((kind) =>
    [featureAt(kind, a, b, level()), ["edge", "ancestor"].includes(kind) && featureAt(kind, b, a, level())]);
  return element("div", {}, element("h2", {}, names.join(" and ")),
    element("ul", {}, ...cells.filter(Boolean).map(({ words }) => element("li", {}, words))));
}

function showPanel() {
  const names = view.chosen;
  view.showPanel(names.length ? (fragments.get(keyOf(names, level())) ?? briefPanel(names)).innerHTML : "");
}

// All that is shown follows from the controls, which a browser may have restored.
function redraw() {
  for (const each of document.querySelectorAll("[data-level]")) each.hidden = +each.dataset.level !== level();
  for (const button of document.querySelectorAll("[data-copy]")) button.textContent = "Copy";
  if (byId("confidence")) byId("confidence-value").value = data.confidences[level()];
  showPanel();
  drawMatrix(level());
  view.show(fragments.get(keyOf([], level())).innerHTML);
}

document.addEventListener("choose", () => {
  showPanel();
  document.querySelector("aside").scrollTop = 0;
  if (data.names.length <= MOST_ROWS) return;
  drawMatrix(level());
  drawShifts();
});
document.addEventListener("input", ({ target }) => target.matches("#confidence, #kind, #show-numbers") && redraw());
addEventListener("pageshow", redraw);
drawShifts();
