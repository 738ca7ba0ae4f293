// The viewer: choosing, finding, zooming and saving. It holds on to no element, so any may be replaced.
// It sends the event "choose" with no name, one or two. Whoever listens answers with `view.showPanel`.
const view = (() => {
  const LEAST_FIT = 0.25, LEGIBLE_SCALE = 0.55, MOST_PIXELS = 12000;
  const byId = (id) => document.getElementById(id);
  const all = (selector) => [...document.querySelectorAll(selector)];
  const picture = () => document.querySelector("#graph svg");
  const namesOf = ({ dataset: { node, from, to } }) => node === undefined ? [from, to] : [node];
  let chosen = [], found = [];
  let scale; // None until the reader zooms.

  // The fragments come from templates that escape all names.
  function show(figure) {
    const places = new Map(all("#graph .node").map((node) => [node.dataset.node, node.getBoundingClientRect()]));
    const { scrollLeft = 0, scrollTop = 0 } = byId("graph") ?? {};
    byId("figure").innerHTML = figure;
    refresh();
    byId("graph").scrollTo(scrollLeft, scrollTop);
    if (!matchMedia("(prefers-reduced-motion)").matches) glide(places);
  }

  function glide(places) {
    const factor = picture().getScreenCTM().a;
    const moves = all("#graph .node").filter((node) => places.has(node.dataset.node)).map((node) => {
      const was = places.get(node.dataset.node), now = node.getBoundingClientRect();
      return { node, x: (was.x - now.x) / factor, y: (was.y - now.y) / factor };
    }).filter(({ x, y }) => Math.hypot(x, y) > 8);
    for (const { node, x, y } of moves) node.animate({ translate: [`${x}px ${y}px`, "0 0"] }, { duration: 350, easing: "ease" });
    if (moves.length) all("#graph .line").forEach((line) => line.animate([{ opacity: 0, offset: 0 }, { opacity: 0, offset: 0.6 }], 500));
  }

  function showPanel(panel) {
    byId("panel").innerHTML = panel;
    byId("details").hidden = !panel;
  }

  function refresh() {
    const isMarked = (names) => found.length > 1 ? names.some((name) => found.includes(name))
      : chosen.length > 0 && chosen.every((name) => names.includes(name));
    const lines = all("#graph .line");
    const near = new Set([...chosen, ...found, ...lines.map(namesOf).filter(isMarked).flat()]);
    for (const line of lines) line.classList.toggle("faded", chosen.length > 0 && !isMarked(namesOf(line)));
    for (const node of all("#graph .node")) node.classList.toggle("faded", chosen.length > 0 && !near.has(node.dataset.node));
    for (const each of all("[data-node]")) each.classList.toggle("marked", [...chosen, ...found].includes(each.dataset.node));
    for (const each of all(".row[data-from]")) each.classList.toggle("marked", isMarked(namesOf(each)));
    if (!picture()) return;
    const wanted = scale ?? (scaleToFit() < LEAST_FIT ? LEGIBLE_SCALE : scaleToFit());
    picture().style.width = `${picture().viewBox.baseVal.width * wanted}px`;
  }

  function choose(names = [], matches = []) {
    [chosen, found] = [names, matches];
    document.dispatchEvent(new CustomEvent("choose", { detail: names }));
    refresh();
  }

  function scaleToFit() {
    const { width, height } = picture().viewBox.baseVal;
    const room = parseFloat(getComputedStyle(byId("graph")).maxHeight) || Infinity;
    return Math.min(1.15, (byId("graph").offsetWidth - 4) / width, (room - 4) / height);
  }

  function zoom(wanted) {
    const frame = byId("graph"), before = picture().getScreenCTM().a;
    scale = Math.min(Math.max(wanted, 0.05), 3);
    const [left, top] = [[frame.scrollLeft, frame.clientWidth], [frame.scrollTop, frame.clientHeight]]
      .map(([start, length]) => (start + length / 2) * scale / before - length / 2);
    refresh();
    frame.scrollTo(left, top);
  }

  // By name or label, whatever their case and whatever stands between their words. The closest match is chosen.
  function find(text) {
    const plain = (words) => words.toLowerCase().replace(/[\s_.-]+/g, " ").trim(), wanted = plain(text);
    const having = (test) => all("#names option").filter((each) => [each.value, each.text].some(test)).map((each) => each.value);
    const exact = [...having((name) => name === text), ...having((name) => plain(name) === wanted)];
    const partial = having((name) => plain(name).includes(wanted));
    const [best] = wanted ? [...exact, ...having((name) => plain(name).startsWith(wanted)), ...partial] : [];
    byId("find").classList.toggle("unmatched", Boolean(wanted) && best === undefined);
    if (best === undefined) return choose();
    choose([best], exact.length ? [] : partial);
    const node = all("#graph .node").find((each) => each.dataset.node === best), frame = byId("graph");
    if (!node) return;
    if (picture().getScreenCTM().a < 0.75) zoom(0.9);
    const box = node.getBoundingClientRect(), view = frame.getBoundingClientRect();
    frame.scrollBy(box.x + box.width / 2 - view.x - view.width / 2, box.y - view.y - view.height / 2);
  }

  // With its key, and with the lines that are shown.
  async function save(format) {
    const copy = picture().cloneNode(true), [, , width, height] = copy.dataset.whole.split(" ");
    const unwanted = byId("show-possible").checked ? "" : ", .line.possible, .possible > path";
    copy.querySelectorAll(`.reach, .gone${unwanted}`).forEach((each) => each.remove());
    if (unwanted) copy.querySelector(".possible > text")?.replaceChildren("open pairs are not drawn");
    for (const [name, value] of Object.entries({ viewBox: copy.dataset.whole, width, height, style: "" })) copy.setAttribute(name, value);
    let href = `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(copy))}`;
    if (format === "png") {
      const image = Object.assign(new Image(), { src: href }), factor = Math.min(2, MOST_PIXELS / Math.max(width, height));
      const canvas = Object.assign(document.createElement("canvas"), { width: width * factor, height: height * factor });
      await image.decode();
      canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
      href = canvas.toDataURL();
    }
    Object.assign(document.createElement("a"), { href, download: `graph.${format}` }).click();
  }

  // A notebook's frame has no clipboard. The text then stays selected, for the user to copy.
  function copy(button) {
    const quote = button.closest("section").querySelector("blockquote");
    getSelection().selectAllChildren(quote);
    navigator.clipboard?.writeText(quote.innerText).then(() => {
      button.textContent = "Copied";
      setTimeout(() => { button.textContent = "Copy"; }, 2000);
    }, () => {});
  }

  document.addEventListener("click", ({ target }) => {
    const subject = target.closest(":is(#graph g, button):is([data-node], [data-from])"), { zoom: factor, save: format } = target.dataset;
    if (subject) choose(`${namesOf(subject)}` === `${chosen}` ? [] : namesOf(subject));
    else if (factor) zoom(factor === "fit" ? scaleToFit() : picture().getScreenCTM().a * factor);
    else if (format) save(format);
    else if (target.matches("[data-copy]")) copy(target);
    else if (target.closest("#close, #graph")) choose();
  });
  document.addEventListener("keydown", ({ key }) => key === "Escape" && choose());
  document.addEventListener("input", ({ target }) => target.id === "find" && find(target.value));
  addEventListener("resize", refresh);
  refresh();
  return { show, showPanel, choose, refresh, get chosen() { return chosen; } };
})();
