// What the user asks of the answer: a panel, a statement, an effect or a download. Each is asked again after an edit.
import { all, byId, element, on, settings, toast } from "./dom.js";
import * as editor from "./editor.js";
import { request } from "./socket.js";

let statement, isAnswered = false, shownControls;

const effectEnds = () => {
  const ends = [...new FormData(byId("effect-ends")).values()];
  return ends.length && ends.every(Boolean) ? ends : null;
};

// What it shows is dimmed until the new answer is in.
async function fill(id, kind, fields) {
  const box = byId(id);
  box.ariaBusy = true;
  if (!isAnswered) return;
  const { answer, error, cancelled } = await request(kind, fields);
  if (cancelled) return;
  if (error) box.replaceChildren(element("p", { className: "alert error", textContent: error }));
  else box.innerHTML = answer;
  box.ariaBusy = !isAnswered; // An edit may have crossed it on its way.
}

const ask = () => statement && fill("answer", "ask", { statement });
const estimate = () => effectEnds() && fill("effect", "effect", { ends: effectEnds() });

export async function showChosen() {
  const names = view.chosen;
  if (!names.length) return view.showPanel("");
  const { answer, error } = await request("choose", { names });
  if (error) toast(error);
  if (!answer || names !== view.chosen) return;
  view.showPanel(answer.panel);
  byId("panel").ariaBusy = false;
  byId("plot").innerHTML = answer.plot;
  if (answer.controls !== shownControls) { // Or else a half-filled form would be emptied.
    const focused = byId("controls").contains(document.activeElement) && document.activeElement.id;
    byId("controls").innerHTML = shownControls = answer.controls;
    if (focused) byId(focused)?.focus();
    document.dispatchEvent(new Event("controls"));
  }
  if (names.length < 2 || !isAnswered) return;
  const explained = await request("explain", { names });
  if (explained.answer && names === view.chosen) view.showPanel(explained.answer);
}

export function setAnswered(isSo) {
  if (isSo === isAnswered) return;
  isAnswered = isSo;
  for (const button of all("[data-needs-answer]")) button.disabled = !isSo;
  byId("panel").ariaBusy = true;
  ask();
  estimate();
  if (isSo) showChosen();
}

export function setNames(names) {
  for (const select of all("[data-variables]")) {
    const kept = select.value;
    select.replaceChildren(new Option("Choose…", ""), ...names.map(([name]) => new Option(name, name, false, name === kept)));
    [...select.options].slice(1).forEach((option, at) => { option.dataset.spelling = names[at][1]; });
  }
}

function download(content, extension) {
  const href = URL.createObjectURL(new Blob([content]));
  element("a", { href, download: `${settings.stem}.${extension}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

document.addEventListener("choose", () => {
  document.querySelector("aside").scrollTop = 0;
  const chip = all(".chip").find(({ dataset }) => dataset.node === view.chosen[0]), shelf = chip?.parentElement;
  if (chip && Math.abs(chip.offsetTop - shelf.scrollTop - shelf.clientHeight / 2) > shelf.clientHeight / 2) shelf.scrollTop = chip.offsetTop;
  showChosen();
});
on("change", "#effect-ends", estimate);
on("change", "#ask-pair", ({ elements: { a, relation, b } }) => {
  if (!a.value || !b.value) return;
  const [first, second] = [a, b].map(({ selectedOptions }) => selectedOptions[0].dataset.spelling);
  byId("ask").elements.statement.value = `${first} ${relation.value} ${second}`;
  byId("ask").requestSubmit();
});
on("submit", "#ask", (form, event) => {
  event.preventDefault();
  statement = form.elements.statement.value;
  ask();
});
on("click", "#exports button", () => byId("exports").hidePopover());
on("click", "[data-text]", ({ dataset }) => download(dataset.text === "original" ? settings.original : editor.text(), "kb"));
on("click", "[data-export]", async ({ dataset: { export: format } }) => {
  const hasEffect = byId("effect").querySelector(".lead");
  toast("Preparing the download…");
  const { answer, error } = await request("export", { format, effect: hasEffect ? effectEnds() : null });
  if (answer === undefined) return toast(error ?? "An edit cancelled the download.");
  byId("toast").hidden = true;
  download(answer, format);
});
