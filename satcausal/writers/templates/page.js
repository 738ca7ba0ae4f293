const links = [...document.querySelectorAll(".link")];
const showOpen = document.getElementById("show-open");
const isPag = {{ (findings.pag is not none) | tojson }};
let focus = null;

// A variable in focus shows all its edges, open ones too: that is how a dense graph is read.
function redraw() {
  for (const link of links) {
    const isShown = focus === null
      ? showOpen.checked || !link.classList.contains("open")
      : [link.dataset.from, link.dataset.to].includes(focus);
    link.classList.toggle("hidden", !isShown);
  }
  for (const node of document.querySelectorAll(".node")) node.classList.toggle("chosen", node.dataset.node === focus);
}

function cell(kind, from, to) {
  return document.querySelector(`[data-kind="${kind}"] [data-from="${from}"][data-to="${to}"]`);
}

function explain(cells, link) {
  for (const old of document.querySelectorAll(".link.chosen, button.chosen")) old.classList.remove("chosen");
  for (const chosen of [...cells, link]) chosen?.classList.add("chosen");
  const details = cells.filter(Boolean).map((each) => document.getElementById(`feature-${each.dataset.feature}`));
  document.getElementById("details").replaceChildren(...details.map((each) => each.content.cloneNode(true)));
}

document.addEventListener("click", ({ target }) => {
  const node = target.closest(".node"), link = target.closest(".link"), button = target.closest("[data-feature]");
  if (node) {
    focus = focus === node.dataset.node ? null : node.dataset.node;
    redraw();
  } else if (link) {
    const { from, to } = link.dataset;
    const kind = link.classList.contains("linked") ? "link"
      : ["confounder", "ancestor"].find((name) => link.classList.contains(name)) ?? "edge";
    explain(isPag ? [cell("ancestor", from, to), cell("ancestor", to, from)] : [cell(kind, from, to)], link);
  } else if (button) {
    explain([button]);
  }
});
showOpen.addEventListener("change", () => { focus = null; redraw(); });
document.getElementById("show-margins")?.addEventListener("change", ({ target }) => {
  document.body.classList.toggle("margins", target.checked);
});
redraw();
