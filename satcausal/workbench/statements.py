"""Writes and removes statements in a text, and leaves its comments and layout as they are."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Sequence
from itertools import pairwise

from lark import Token

from satcausal.errors import raise_all
from satcausal.knowledge.language.document import Sentence, text_of, tokens_of
from satcausal.knowledge.language.parser import parse
from satcausal.names import in_quotes, matching, quoted

Key = tuple[str, ...]
_ONE_FOR_EACH_SUBJECT = ("derived", "label", "measures")
_ARROWS = {"\u2192": "->", "\u2194": "<->", "\u21dd": "~>"}


class Text:
    """Each edit returns a new one."""

    def __init__(self, content: str) -> None:
        self.content = unicodedata.normalize("NFC", content)  # The parser counts its places so.
        parsed = parse(self.content, "")
        self.sentences, self.is_well_formed = parsed.sentences, not parsed.errors

    def toggled(self, statement: str) -> Text:
        """Without the statement if it is there, and else with it."""
        key = key_of(_sentence(statement))
        there = [each for each in self.sentences if key_of(each) == key]
        return self.without(there) if there else self.saying(statement)

    def saying(self, statement: str) -> Text:
        """It takes the place of its denial, or of an earlier version of itself."""
        subject = _subject(key_of(_sentence(statement)))
        if not (earlier := [each for each in self.sentences if _subject(key_of(each)) == subject]):
            return self.appending(statement)
        return self.without(earlier[1:]).replacing(earlier[0].tokens, statement)

    def appending(self, statement: str) -> Text:
        is_mid_line = self.content and not self.content.endswith("\n")
        return Text(self.content + "\n" * bool(is_mid_line) + statement + "\n")

    def without(self, sentences: Sequence[Sentence]) -> Text:
        text = self
        for sentence in reversed(sentences):
            text = text.replacing(sentence.tokens, "")
        return text

    def replacing(self, tokens: Sequence[Token], words: str) -> Text:
        """The comments among and after a run of tokens stay. A line that is left empty goes."""
        start, end = start_of(tokens[0]), end_of(tokens[-1])
        before, after = self.content[:start], self.content[end:]
        head, indent = before[: before.rfind("\n") + 1], before[before.rfind("\n") + 1 :]
        kept = head + "".join(f"{comment}\n" for comment in self.comments_among(tokens))
        rest_of_line, _, later = after.partition("\n")
        if words:
            return Text(kept + indent + words + after)
        return Text(kept + (indent + after.lstrip() if rest_of_line.strip() else later))

    def comments_among(self, tokens: Sequence[Token]) -> list[str]:
        gaps = (self.content[end_of(a) : start_of(b)] for a, b in pairwise(tokens))
        return [line.strip() for gap in gaps for line in gap.split("\n") if "#" in line]

    def spliced(self, start: int, end: int, words: str = "") -> Text:
        return Text(self.content[:start] + words + self.content[end:])

    def calls(self, word: str, variables: Sequence[str] = ()) -> dict[str, list[str]]:
        """For each statement such as `word(subject, {a, b})`, the names that follow its subject."""
        trees = (each.tree.children[0] for each in self.sentences if key_of(each)[:2] == (word, "("))
        found: dict[str, list[str]] = {}
        for tokens in (tokens_of(tree) for tree in trees if tree.data == "call"):
            if len(tokens) > 1:
                names = found.setdefault(text_of(tokens[1]), [])
                names += [
                    name for token in tokens[2:] for name in named(token, variables) if name not in names
                ]
        return found

    def labelling(self, name: str, label: str) -> Text:
        return self._calling("label", name, in_quotes(" ".join(label.split())) if label.strip() else "")

    def deriving(self, name: str, inputs: Sequence[str]) -> Text:
        return self._calling("derived", name, in_braces(inputs) if inputs else "")

    def grouping(self, trait: str, items: Sequence[str]) -> Text:
        """With no items, the hidden variable goes too."""
        trait = " ".join(trait.split())
        declarations = [each for each in self.sentences if each.tree.data == "latent"]
        if not items:
            own = [each for each in declarations if key_of(each)[1:] == (quoted(trait),)]
            return self.without(own)._calling("measures", trait, "")
        is_declared = any(quoted(trait) in key_of(each)[1:] for each in declarations)
        text = self if is_declared else self.appending(f"latent {in_braces([trait])}")
        return text._calling("measures", trait, in_braces(items))

    def joining(self, trait: str, items: Sequence[str], variables: Sequence[str]) -> Text:
        """A hidden variable that has items already keeps them."""
        earlier = self.calls("measures", variables).get(" ".join(trait.split()), [])
        added = [item for item in items if item not in earlier]
        return self.grouping(trait, [*earlier, *added]) if added else self

    def _calling(self, word: str, name: str, argument: str) -> Text:
        """With no argument, the statement is removed."""
        if argument:
            return self.saying(f"{word}({quoted(name)}, {argument})")
        return self.without(
            [each for each in self.sentences if key_of(each)[:3] == (word, "(", quoted(name))]
        )


def key_of(sentence: Sentence) -> Key:
    """The same for the usual spellings of one statement."""
    has_sets = any(token.type == "COMMA" for token in sentence.tokens)
    words = [
        _spelled(token) for token in sentence.tokens if has_sets or token.type not in ("LBRACE", "RBRACE")
    ]
    if words[-2:-1] == ["<->"] and words[:-3] in ([], ["not"]):
        words[-3], words[-1] = sorted((words[-3], words[-1]))
    return tuple(words)


def key_for(statement: str) -> str:
    """By which a button knows that its statement is in the text."""
    return " ".join(key_of(_sentence(statement)))


def in_braces(names: Iterable[str]) -> str:
    return f"{{{', '.join(map(quoted, names))}}}"


def named(token: Token, variables: Sequence[str]) -> list[str]:
    return matching(token, variables) if token.type == "WILDCARD" else [text_of(token)]


def start_of(token: Token) -> int:
    return token.start_pos or 0


def end_of(token: Token) -> int:
    return token.end_pos or 0


def _spelled(token: Token) -> str:
    if token.type in ("NAME", "STRING"):
        return quoted(text_of(token))
    return str(token) if token.type == "WILDCARD" else _ARROWS.get(token, token.lower())


def _subject(key: Key) -> Key:
    is_denial = key[0] == "not" and key[1] not in _ARROWS.values()  # A variable may be called "not".
    key = key[is_denial:]
    return key[:3] if key[0] in _ONE_FOR_EACH_SUBJECT and key[1:2] == ("(",) else key


def _sentence(statement: str) -> Sentence:
    parsed = parse(statement, "<statement>")
    raise_all(parsed.errors)
    (sentence,) = parsed.sentences
    return sentence
