// Keeps the file and the editor the same. What the server has not yet saved is also kept by the browser.
import { byId, settings, toast } from "./dom.js";
import * as editor from "./editor.js";
import { isConnected, request } from "./socket.js";

const KEY = `satcausal:${settings.file}`;
let base; // The file's text, from which the editor's was made.
let sending; // The text that is on its way. One goes at a time.
let theirs; // The file's text, while it clashes with the editor's.
let kept; // What this tab last stored. It is not stored again, since another tab may have newer text.
let followed, failure;

export const isOpen = () => base !== undefined;

// Told whenever the file is seen to say something.
export function fileSays(found) {
  if (!isOpen()) restore(found);
  const hadClash = theirs !== undefined;
  theirs = undefined;
  if (found === sending || found === editor.text()) base = found;
  else if (found !== base && editor.text() !== base) theirs = found;
  else if (found !== base) adopt(found);
  save({ again: hadClash && theirs === undefined });
}

function restore(found) {
  const draft = stored((storage) => JSON.parse(storage.getItem(KEY)));
  if (draft) kept = JSON.stringify(draft);
  base = !draft || draft.sending === found ? found : draft.base;
  editor.open(draft?.text ?? found);
  if (draft && draft.text !== found) toast("Your unsaved text was restored.");
}

function adopt(found) {
  [base, theirs] = [found, undefined];
  editor.replace(found);
  toast("The file was changed on disk, and is loaded. Undo brings back what was here.");
}

export async function save({ again = false } = {}) {
  const text = editor.text();
  if (again) followed = undefined;
  show();
  if (!isOpen() || sending !== undefined || text === followed || !isConnected()) return;
  sending = followed = text;
  const { answer, error, cancelled } = await request("edit", { text, base: theirs === undefined ? base : null });
  failure = error;
  if (answer !== undefined) fileSays(answer);
  if (cancelled) return; // It may have been saved. The file will tell, once the server is back.
  sending = undefined;
  save();
}

// With a new socket.
export function resume(found) {
  if (isOpen() && found === sending) base = found;
  sending = followed = undefined;
}

function show() {
  if (!isOpen()) return;
  const text = editor.text(), isSaved = text === base && theirs === undefined;
  const draft = isSaved ? undefined : JSON.stringify({ text, base, sending });
  if (draft !== kept) stored((storage) => draft ? storage.setItem(KEY, draft) : storage.removeItem(KEY));
  kept = draft;
  const isStuck = theirs !== undefined || failure || !isConnected();
  byId("saved").textContent = isSaved ? "Saved" : isStuck ? "Not saved" : "Saving…";
  byId("clash").hidden = theirs === undefined;
  Object.assign(byId("unsaved"), { hidden: !failure || isSaved, textContent: `Not saved: ${failure}. This browser keeps your text.` });
}

// A browser may be set to store nothing.
function stored(use) {
  try { return use(localStorage); } catch { return null; }
}

byId("take-theirs").onclick = () => adopt(theirs);
byId("keep-mine").onclick = () => {
  [base, theirs] = [theirs, undefined];
  save({ again: true });
};
addEventListener("focus", () => save({ again: true })); // Another tab may have had its own text analysed.
addEventListener("pagehide", () => {
  if (sending !== undefined && theirs === undefined) request("edit", { text: editor.text(), base: sending });
});
