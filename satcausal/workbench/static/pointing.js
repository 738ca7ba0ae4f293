// Clicks and drags that write lines. The server says how the text changes, and the editor takes that in.
import { all, byId, element, on, toast } from "./dom.js";
import * as editor from "./editor.js";
import { isConnected, request } from "./socket.js";

const LEAST_DRAG = 5;
let queue = Promise.resolve(), drag, lastPicked;

// One at a time, and again if the user typed meanwhile.
function point(action, fields) {
  queue = queue.then(async () => {
    let text, reply;
    do reply = await request("point", { action, text: (text = editor.text()), ...fields });
    while (text !== editor.text());
    if (reply.answer !== undefined) editor.replace(reply.answer);
    else toast(reply.error ?? (isConnected() ? "That was cancelled." : "That needs the server."));
  });
}

const place = (names, where) => point("place", { names, place: where === "" ? null : +where });

on("click", "[data-toggle]", ({ dataset }) => point("toggle", { subject: dataset.toggle }));
on("click", "[data-say]", ({ dataset }) => point("say", { subject: dataset.say }));
on("click", "[data-remove]", ({ dataset }) => point("remove", { place: +dataset.remove }));
on("change", "#tier-of", ({ dataset, value }) => place([dataset.name], value));
on("change", "#partner", ({ dataset, value }) => value && view.choose([dataset.name, value]));
on("submit", "form[data-action]", (form, event) => {
  event.preventDefault();
  const fields = new FormData(form);
  point(form.dataset.action, { subject: fields.get("subject"), names: fields.getAll("names") });
  if (form.matches("#found-cause *")) view.choose(); // Its label is about to go.
});

// With Ctrl or Shift, a click picks chips to be dragged together. The viewer must not take it for a choice.
byId("tiers").addEventListener("click", (event) => {
  const chips = all(".chip"), chip = event.target.closest(".chip");
  if (!chip || !(event.ctrlKey || event.metaKey || event.shiftKey)) return chips.forEach((each) => each.classList.remove("picked"));
  event.stopPropagation();
  const ends = [lastPicked, chip].map((each) => chips.indexOf(each)).sort((a, b) => a - b);
  if (event.shiftKey && ends[0] >= 0) chips.slice(ends[0], ends[1] + 1).forEach((each) => each.classList.add("picked"));
  else chip.classList.toggle("picked");
  lastPicked = chip;
});

on("pointerdown", ".chip, #graph .node", (source, { button, pointerType, clientX, clientY }) => {
  if (button || (pointerType === "touch" && !source.matches(".chip"))) return; // A finger scrolls the picture.
  const names = (source.matches(".picked") ? all(".picked") : [source]).map(({ dataset }) => dataset.node);
  drag = { names, clientX, clientY };
});

// Dragging the picture's ground moves a picture that is larger than its frame.
on("pointerdown", "#graph svg", (picture, { target, button, pointerType, clientX, clientY }) => {
  if (!button && pointerType !== "touch" && !target.closest(".node")) drag = { frame: picture.parentElement, clientX, clientY };
});

// A tier on the board, a band of the picture if those are the board's, or another variable's box.
function targetAt({ clientX, clientY }) {
  const under = document.elementsFromPoint(clientX, clientY), first = (selector) => under.map((each) => each.closest(selector)).find(Boolean);
  const node = first("#graph .node"), hasSameTiers = all("#graph .tier").length === all(".between").length;
  if (node) return drag.names.length === 1 && node.dataset.node !== drag.names[0] ? node : undefined;
  return first(hasSameTiers ? "[data-place], #graph .tier" : "[data-place]");
}

addEventListener("pointermove", (event) => {
  if (!drag || !(drag.hasMoved ||= Math.hypot(event.clientX - drag.clientX, event.clientY - drag.clientY) > LEAST_DRAG)) return;
  if (drag.frame) return drag.frame.scrollBy(-event.movementX, -event.movementY);
  drag.ghost ??= document.body.appendChild(element("div", { id: "ghost" }));
  drag.target?.classList.remove("aimed");
  drag.target = targetAt(event);
  drag.target?.classList.add("aimed");
  const { names, ghost } = drag, { node, tier } = drag.target?.dataset ?? {};
  const outcome = node ? ` and ${node}` : tier ? ` to tier ${+tier + 1}` : "";
  ghost.textContent = (names.length > 1 ? `${names.length} variables` : names[0]) + outcome;
  ghost.style.translate = `${event.clientX + 10}px ${event.clientY + 8}px`;
});

function endDrag() {
  drag?.ghost?.remove();
  drag?.target?.classList.remove("aimed");
  drag = undefined;
}

addEventListener("pointerup", () => {
  const { names, hasMoved, target } = drag ?? {};
  endDrag();
  if (!hasMoved) return;
  const swallow = (event) => event.stopPropagation(); // The click that ends a drag chooses nothing.
  addEventListener("click", swallow, true);
  setTimeout(() => removeEventListener("click", swallow, true));
  if (target?.dataset.node) view.choose([names[0], target.dataset.node]);
  else if (target) place(names, target.dataset.place ?? target.dataset.tier);
});
addEventListener("pointercancel", endDrag);
addEventListener("keydown", ({ key }) => key === "Escape" && endDrag());
