// The grid of experiments against what they moved, and the shifts in the side panel.
const FULL_SHADE = 2; // Standard deviations.
const MOST_SHIFT_CELLS = 40000, MOST_ROOMY_COLUMNS = 40, MOST_SHIFTS_CITED = 8;

const experiments = data.experiments.map(({ targets, soft, shifts }) => ({
  targets,
  soft,
  names: targets.map((node) => data.variables[node]).join(", "),
  shifts: new Map(shifts.map(([node, size, low, high, signed]) => [node, { size, low, high, signed }])),
}));

function lookOf({ low, high, signed }) {
  if (low <= 0 && (high >= 0 || !signed)) return ["still", ""];
  return !signed ? ["changed", "◆"] : low > 0 ? ["up", "▲"] : ["down", "▼"];
}

function shiftInWords({ names, soft, shifts }, node) {
  const { size, low, high, signed } = shifts.get(node);
  const figure = (value) => `${value < 0 ? "−" : signed ? "+" : ""}${Math.abs(value).toFixed(2)}`;
  const subject = names ? `${soft ? "Pushing" : "Setting"} ${names}` : "A data set with no target";
  return `${subject} moved ${data.variables[node]} by ${figure(size)} standard deviations (95% interval ${figure(low)} to ${figure(high)}).`;
}

// Each pair is a target and a variable. Experiments with fewer targets tell more about it.
function aboutShifts(...pairs) {
  const cited = pairs
    .flatMap(([target, node]) => experiments
      .filter(({ targets, shifts }) => targets.includes(target) && shifts.has(node)).map((each) => [each, node]))
    .sort(([x], [y]) => x.targets.length - y.targets.length);
  const line = ([experiment, node]) => {
    const [look, mark] = lookOf(experiment.shifts.get(node));
    return element("div", { class: "feature shift" }, element("span", { class: `key ${look}` }, mark), shiftInWords(experiment, node));
  };
  const rest = cited.length - MOST_SHIFTS_CITED;
  return cited.length ? [
    element("h3", {}, "Shifts from the controls"),
    ...cited.slice(0, MOST_SHIFTS_CITED).map(line),
    ...(rest > 0 ? [element("p", { class: "hint" }, `The grid has ${rest} more.`)] : []),
  ] : [];
}

function drawShifts() {
  if (!byId("shifts")) return;
  const measured = [...data.variables.keys()].filter((node) => experiments.some(({ shifts }) => shifts.has(node)));
  const shown = new Set(experiments.length * measured.length > MOST_SHIFT_CELLS ? tabulated() : data.variables.keys());
  const nodes = measured.filter((node) => shown.has(node));
  const cell = (experiment, node) => {
    const { targets, shifts } = experiment;
    if (!shifts.has(node)) return element("td", {});
    const shift = shifts.get(node), [look, mark] = lookOf(shift), isTarget = targets.includes(node);
    // Shading by the near end of the interval keeps flukes pale.
    const shade = look === "still" ? 0 : Math.min(1, Math.min(Math.abs(shift.low), Math.abs(shift.high)) / FULL_SHADE);
    return element("td", {}, element("button", {
      class: `${look}${isTarget ? " target" : ""}${shade > 0.65 ? " deep" : ""}`,
      style: `--shade: ${(0.08 + 0.92 * shade).toFixed(2)}`,
      title: shiftInWords(experiment, node),
      ...(isTarget || !targets.length ? { "data-node": node } : { "data-from": targets[0], "data-to": node }),
    }, mark));
  };
  const heads = nodes.map((node) => element("th", { scope: "col" }, element("span", {}, data.variables[node])));
  const rows = experiments.filter(({ targets }) => !targets.length || targets.some((node) => shown.has(node))).map((each) => {
    const label = each.names ? `${each.names}${each.soft ? " (pushed)" : ""}` : "no target";
    return element("tr", {}, element("th", { scope: "row", title: label }, label), ...nodes.map((node) => cell(each, node)));
  });
  byId("shifts").classList.toggle("tight", nodes.length > MOST_ROOMY_COLUMNS);
  byId("shifts").replaceChildren(element("table", {}, element("tr", {}, element("td", {}), ...heads), ...rows));
}
