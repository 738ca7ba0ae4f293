"""Tetrad knowledge files, with Tetrad's meaning: everything in them is about direct edges."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

from satcausal.errors import InputError, Source, did_you_mean, raise_all
from satcausal.knowledge.formula import And, Edge, Statement
from satcausal.names import matching

SECTIONS = ("addtemporal", "forbiddirect", "requiredirect", "forbiddengroup", "requiredgroup")


def _words(line: Source) -> list[Source]:
    found = re.finditer(r'"[^"]*"|[^\s,;]+', line.text.split("//")[0])
    return [replace(line, column=word.start() + 1, length=len(word[0])) for word in found]


def _text(word: Source) -> str:
    return word.text[word.column - 1 :][: word.length].strip('"')


class TetradKnowledge:
    """Raises every mistake in the text at once."""

    def __init__(self, text: str, name: str, variables: Sequence[str]) -> None:
        self.statements: list[Statement] = []
        self.unmatched: dict[str, list[InputError]] = {}
        """Names that are no variable. Tetrad allows them, so they are reported and the rest is used."""
        self._name, self._variables, self._errors = name, variables, list[InputError]()
        sections = self._split(text)
        self._read_tiers(sections.pop("addtemporal"))
        for section, lines in sections.items():
            (self._read_pairs if section.endswith("direct") else self._read_groups)(lines, section)
        raise_all(self._errors)

    def notes(self) -> Iterator[str]:
        if names := ", ".join(self.unmatched):
            fate = "what it says of them is NOT used"
            yield f"{self._name} has names that are not among the variables, and {fate}: {names}."

    def _split(self, text: str) -> dict[str, list[Source]]:
        sections: dict[str, list[Source]] = {section: [] for section in SECTIONS}
        current = None
        for number, content in enumerate(text.split("\n"), 1):
            line = Source(self._name, number, text=content)
            words = _words(line)
            heading = " ".join(map(_text, words)).casefold()
            if heading in sections:
                current = sections[heading]
            elif not words or heading == "/knowledge":
                continue
            elif current is None or (len(words) == 1 and self._is_misspelt_heading(heading)):
                hint = did_you_mean(heading, SECTIONS) or f"expected one of {', '.join(SECTIONS)}"
                self._errors.append(InputError(f'unknown section "{heading}"', words[0], hint))
            else:
                current.append(line)
        return sections

    def _read_tiers(self, lines: list[Source]) -> None:
        tiers: list[tuple[int, str, list[str], Source]] = []
        for line in lines:
            label, *words = _words(line)
            if parts := re.fullmatch(r"([0-9]{1,9})([*-]{0,2})", _text(label)):
                tiers.append((int(parts[1]), parts[2], self._names(words), line))
            else:
                self._errors.append(InputError("a tier starts with its number", label, "as in 1, 2* or 3-"))
        for number, flags, members, line in tiers:
            barred = []
            for other, _, others, _ in tiers:
                if other < number and (twice := set(members) & set(others)):
                    self._errors.append(InputError(f'"{min(twice)}" is in tiers {other} and {number}', line))
                if (
                    other < number
                    or ("*" in flags and other == number)
                    or ("-" in flags and other > number + 1)
                ):
                    barred += others
            self._add(members, barred, line, "tier")

    def _read_pairs(self, lines: list[Source], section: str) -> None:
        for line in lines:
            if len(words := _words(line)) == 2:
                self._add(self._names(words[:1]), self._names(words[1:]), line, section)
            else:
                self._errors.append(
                    InputError(f"a line under {section} names a cause and an effect", words[-1])
                )

    def _read_groups(self, lines: list[Source], section: str) -> None:
        if len(lines) % 2:
            message = f"{section} takes pairs of lines, but no line of effects follows this one"
            self._errors.append(InputError(message, _words(lines[-1])[0]))
        for causes, effects in zip(lines[::2], lines[1::2], strict=False):
            self._add(self._names(_words(causes)), self._names(_words(effects)), causes, section)

    def _is_misspelt_heading(self, word: str) -> bool:
        return bool(did_you_mean(word, SECTIONS)) and word not in map(str.casefold, self._variables)

    def _names(self, words: list[Source]) -> list[str]:
        return [name for word in words for name in self._resolve(word)]

    def _resolve(self, word: Source) -> Iterator[str]:
        # Tetrad writes the spaces in a name as dots.
        pattern = _text(word)
        found = matching(pattern, self._variables) or matching(pattern.replace(".", " "), self._variables)
        if not found:
            message = f'"{pattern}" is not among the variables, so what this line says of it is not used'
            error = InputError(message, word, did_you_mean(pattern, self._variables))
            self.unmatched.setdefault(pattern, []).append(error)
        yield from found

    def _add(self, causes: list[str], effects: list[str], line: Source, kind: str) -> None:
        edges = [Edge(cause, effect) for cause, effect in product(causes, effects) if cause != effect]
        if edges:
            formula = And(*(edge if kind.startswith("require") else ~edge for edge in edges))
            wording = f"{kind} {' '.join(map(_text, _words(line)))}"
            self.statements.append(Statement(formula, line, wording))
