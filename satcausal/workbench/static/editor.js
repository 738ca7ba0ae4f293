// The text: highlighting, completion, the marks on its lines, and one history for typing and pointing.
import * as CM from "./codemirror/index.js";
import { byId, element, settings } from "./dom.js";

const TOKEN = /(#.*)|("(?:\\.|[^"\\])*"?)|(<?[-~]+>|<[-~]+|--|[<→↔⇝])|([\p{L}\p{N}_][\p{L}\p{N}_.]*)/gu;
const SPELLED_OUT = ["error", "disputed"], UNDERLINED = ["error", "conflict"];
const words = [
  ...settings.keywords.map((label) => ({ label, type: "keyword" })),
  ...settings.words.filter(({ name }) => !settings.keywords.includes(name))
    .map(({ name, usage, summary }) => ({ label: name, detail: usage.slice(name.length), info: summary, type: "function" })),
];
let names = [];

const highlighter = new CM.MatchDecorator({
  regexp: TOKEN,
  decoration: ({ 1: comment, 2: string, 3: arrow, 4: word, index }) => {
    const isWord = word && words.some(({ label }) => label === word.toLowerCase()) && !names.some(({ label }) => label === word);
    const kind = comment ? (index ? "aside" : "comment") : string ? "string" : arrow ? "arrow" : isWord && "word";
    return kind ? CM.Decoration.mark({ class: `kb-${kind}` }) : null;
  },
});
const highlighting = CM.ViewPlugin.define((view) => ({
  marks: highlighter.createDeco(view),
  update(update) { this.marks = highlighter.createDeco(update.view); },
}), { decorations: ({ marks }) => marks });

// A word that is whole gets no list, so that Enter after it ends the line.
function complete(context) {
  const { from, text } = context.state.doc.lineAt(context.pos);
  const last = [...text.slice(0, context.pos - from).matchAll(TOKEN)].at(-1);
  const typed = last && from + last.index + last[0].length === context.pos && !last[3] ? last[0] : "";
  const options = [...names, ...words];
  if (typed.startsWith("#") || (!context.explicit && (!typed || options.some(({ label }) => label === typed)))) return null;
  const isQuoteAhead = typed.startsWith('"') && text[context.pos - from] === '"';
  return { from: context.pos - typed.length, options: isQuoteAhead ? options.map((each) => ({ ...each, apply: each.label.replace(/"$/, "") })) : options };
}

class Remark extends CM.WidgetType {
  constructor(tag, properties) { super(); Object.assign(this, { tag, properties }); }
  eq(other) { return JSON.stringify(other.properties) === JSON.stringify(this.properties); }
  toDOM() { return element(this.tag, this.properties); }
  ignoreEvent() { return false; }
}

function* decorations(mark, doc) {
  const { kind, message, column, length, claims } = mark, line = doc.line(mark.line);
  const offset = (characters) => line.from + [...line.text].slice(0, characters).join("").length;
  const remark = (tag, properties, block) => CM.Decoration.widget({ widget: new Remark(tag, properties), side: 1, block }).range(line.to);
  yield CM.Decoration.line({ class: `line-${kind}`, mark }).range(line.from);
  const from = offset(Math.max(column - 1, 0)), to = offset(Math.max(column - 1, 0) + length);
  if (UNDERLINED.includes(kind) && from < to) yield CM.Decoration.mark({ class: "kb-wrong" }).range(from, to);
  const textContent = claims ? `${kind} · ${claims} claim${claims > 1 ? "s" : ""}` : kind;
  if (kind !== "error") yield remark("span", { className: `badge badge-${kind}`, textContent, title: message }, false);
  if (SPELLED_OUT.includes(kind)) yield remark("div", { className: `remark remark-${kind}`, textContent: message }, true);
}

// Decorations that follow their text through edits, until an effect brings others.
function replaceable() {
  const effect = CM.StateEffect.define();
  const field = CM.StateField.define({
    create: () => CM.Decoration.none,
    update: (set, { changes, effects }) => effects.find((each) => each.is(effect))?.value ?? set.map(changes),
    provide: (own) => CM.EditorView.decorations.from(own),
  });
  return { field, of: (ranges) => effect.of(CM.Decoration.set(ranges, true)) };
}
const marks = replaceable(), flash = replaceable();

function onUpdate({ state, docChanged }) {
  byId("undo").disabled = !CM.undoDepth(state);
  byId("redo").disabled = !CM.redoDepth(state);
  const { from } = state.doc.lineAt(state.selection.main.head);
  let note = "";
  state.field(marks.field).between(from, from, (start, end, { spec: { mark } }) => {
    if (mark && ![...SPELLED_OUT, ...UNDERLINED].includes(mark.kind)) note = mark.message;
  });
  byId("line-note").textContent = note;
  if (docChanged) queueMicrotask(() => document.dispatchEvent(new Event("edit")));
}

const extensions = [
  CM.basicSetup, CM.EditorView.lineWrapping, highlighting, marks.field, flash.field,
  CM.EditorState.languageData.of(() => [{ autocomplete: complete, commentTokens: { line: "#" } }]),
  CM.EditorView.contentAttributes.of({ "aria-label": "The knowledge file" }),
  CM.EditorView.updateListener.of(onUpdate),
  CM.tooltips({ parent: document.body }),
];
const editor = new CM.EditorView({ parent: byId("editor"), extensions: [CM.EditorView.editable.of(false)] });

// When the tiers above it take more room, the cursor's line stays in view.
new ResizeObserver(() => {
  const { scrollDOM: frame, state } = editor, { bottom } = editor.lineBlockAt(state.selection.main.head);
  frame.scrollTop = Math.max(frame.scrollTop, bottom + 12 - frame.clientHeight);
}).observe(byId("editor"));

export const text = () => editor.state.doc.toString().toWellFormed();
export const undo = () => CM.undo(editor), redo = () => CM.redo(editor);

export function open(doc) {
  editor.setState(CM.EditorState.create({ doc, extensions, selection: { anchor: doc.length } }));
  editor.dispatch({ effects: CM.EditorView.scrollIntoView(doc.length) });
}

// Only the part that differs is replaced, as one step of the history.
export function replace(wanted) {
  const old = text();
  if (wanted === old) return;
  let from = 0, tail = 0;
  while (from < old.length && old[from] === wanted[from]) from++;
  while (tail < Math.min(old.length, wanted.length) - from && old.at(-1 - tail) === wanted.at(-1 - tail)) tail++;
  const insert = wanted.slice(from, wanted.length - tail);
  editor.dispatch({ changes: { from, to: old.length - tail, insert }, annotations: CM.isolateHistory.of("full") });
  const line = editor.state.doc.lineAt(from + insert.trimEnd().length);
  editor.dispatch({
    selection: { anchor: line.to },
    effects: [flash.of([CM.Decoration.line({ class: "line-written" }).range(line.from)]), CM.EditorView.scrollIntoView(line.to)],
  });
  setTimeout(() => editor.dispatch({ effects: flash.of([]) }), 1200);
}

export function showMarks(list) {
  const { doc } = editor.state, placed = list.filter(({ line }) => line && line <= doc.lines);
  editor.dispatch({ effects: marks.of(placed.flatMap((mark) => [...decorations(mark, doc)])) });
}

export function goTo(number) {
  editor.dispatch({ selection: { anchor: editor.state.doc.line(Math.min(number, editor.state.doc.lines)).to }, scrollIntoView: true });
  editor.focus();
}

export function setNames(spellings) {
  names = spellings.map((label) => ({ label, type: "variable", boost: 1 }));
  editor.dispatch({}); // A variable may bear the name of a keyword, and is not highlighted as one.
}
