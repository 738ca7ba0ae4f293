// Puts the server's parts on the page. They come from templates that escape all names. `view` is from view.js.
import * as asking from "./asking.js";
import { all, byId, on, toast } from "./dom.js";
import * as editor from "./editor.js";
import "./pointing.js";
import * as saving from "./saving.js";
import { connect, isConnected, request } from "./socket.js";

const FRAGMENTS = ["tiers", "trouble", "disputes", "changes", "learned", "notes", "note-count", "slices", "questions"];
const STATUSES = {
  working: "Working", provisional: "Provisional", final: "Final", incomplete: "Stopped early",
  error: "Out of date", conflict: "Out of date", failed: "Out of date", offline: "Out of date",
};
const board = {}, skipped = new Set();
let isNewSocket, shownMarks;

function take(parts) {
  Object.assign(board, parts);
  if (isNewSocket) saving.resume(parts.disk);
  isNewSocket = false;
  if ("disk" in parts) saving.fileSays(parts.disk);
  const unplacedTop = document.querySelector(".unplaced .chips")?.scrollTop;
  for (const id of FRAGMENTS.filter((each) => each in parts)) {
    // The last questions stay, out of use, until there are new ones. So what is below them does not jump.
    if (id !== "questions" || parts.questions !== null) byId(id).innerHTML = parts[id];
  }
  if (parts.tiers) document.querySelector(".unplaced .chips")?.scrollTo(0, unplacedTop);
  if (parts.names) {
    editor.setNames(parts.names.map(([, spelling]) => spelling));
    asking.setNames(parts.names);
  }
  if (parts.figure) view.show(parts.figure);
  else if (parts.tiers || parts.learned) view.refresh();
  showStatus();
  showSaid();
  showQuestion();
  if (parts.figure || parts.learned || parts.said) asking.showChosen();
}

// An answer counts only for the very text that it was worked out for.
function showStatus() {
  const isCurrent = saving.isOpen() && board.text === editor.text();
  const status = !isConnected() ? "offline" : isCurrent ? board.status : "working";
  const line = status === "error" && board.marks[0].line;
  const stage = ["working", "provisional"].includes(status) ? board.stage : line && `see line ${line}`;
  document.body.dataset.status = status;
  byId("status").textContent = STATUSES[status] + (stage ? ` · ${stage.toLowerCase()}` : "");
  byId("editor").ariaBusy = byId("trouble").inert = !isCurrent;
  byId("auditing").hidden = !(status === "final" && board.is_auditing);
  byId("questions").inert = status !== "final" || board.questions === null;
  if (isCurrent && shownMarks !== board.marks) editor.showMarks((shownMarks = board.marks));
  if (!isCurrent) shownMarks = undefined;
  asking.setAnswered(["final", "incomplete"].includes(status));
}

function showSaid() {
  for (const button of all("[data-key]")) button.ariaPressed = Boolean(board.said?.includes(button.dataset.key));
}

function showQuestion() {
  const next = all(".question").find(({ dataset }) => !skipped.has(dataset.question));
  for (const question of all(".question")) question.hidden = question !== next;
  return next;
}

function showTab(chosen) {
  for (const tab of all("[role=tab]")) {
    tab.ariaSelected = tab === chosen;
    byId(tab.getAttribute("aria-controls")).hidden = tab !== chosen;
  }
  view.choose();
}

document.addEventListener("edit", () => {
  saving.save();
  showStatus();
});
document.addEventListener("controls", showSaid);
on("click", "[role=tab]", showTab);
on("click", "#undo", editor.undo);
on("click", "#redo", editor.redo);
on("click", "#redraw", () => request("redraw"));
on("click", "[data-line]", ({ dataset }) => editor.goTo(+dataset.line));
on("click", "[data-skip]", (button) => {
  skipped.add(button.closest(".question").dataset.question);
  showQuestion()?.querySelector("[data-skip]").focus();
});
addEventListener("keydown", (event) => {
  if (!(event.ctrlKey || event.metaKey) || event.defaultPrevented) return;
  const key = event.key.toLowerCase(), hasOwnHistory = event.target.matches("input:not([type=checkbox]), .cm-content");
  if (key === "s") saving.save({ again: true }).then(() => toast(byId("saved").textContent));
  else if (hasOwnHistory || !"zy".includes(key)) return;
  else (key === "y" || event.shiftKey ? editor.redo : editor.undo)();
  event.preventDefault();
});

new ResizeObserver(view.refresh).observe(byId("picture"));
for (const button of all("[data-needs-answer]")) button.disabled = true;
connect({
  parts: take,
  open() {
    isNewSocket = byId("offline").hidden = true;
  },
  close() {
    byId("offline").hidden = false;
    saving.save();
    showStatus();
  },
});
