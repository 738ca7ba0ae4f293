"""Tetrad knowledge files, with Tetrad's meaning: everything in them is about direct edges."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

from satcausal.errors import InputError, Source, did_you_mean, raise_all
from satcausal.knowledge.formula import And, Edge, Statement
from satcausal.names import matching

SECTIONS = ("addtemporal", "forbiddirect", "requiredirect", "forbiddengroup", "requiredgroup")


@dataclass
class TetradKnowledge:
    statements: list[Statement] = field(default_factory=list)
    unmatched: dict[str, list[InputError]] = field(default_factory=dict)
    """Names that are no variable. Tetrad allows them, so they are reported and the rest is used."""

    def summary(self, file: str) -> list[str]:
        if not self.unmatched:
            return []
        names = ", ".join(self.unmatched)
        return [
            f"{file} has names that are not among the variables, and what it says of them is NOT used: {names}."
        ]


def read_tetrad_knowledge(text: str, name: str, variables: Sequence[str]) -> TetradKnowledge:
    reader = _Reader(variables)
    sections = reader.split(text, name)
    reader.read_tiers(sections["addtemporal"])
    for section, required in (("forbiddirect", False), ("requiredirect", True)):
        for line in sections[section]:
            reader.read_pair(line, section, required)
    for section, required in (("forbiddengroup", False), ("requiredgroup", True)):
        reader.read_groups(sections[section], section, required)
    raise_all(reader.errors)
    return reader.knowledge


def _words(line: Source) -> list[Source]:
    found = re.finditer(r'"[^"]*"|[^\s,;]+', line.text.split("//")[0])
    return [replace(line, column=word.start() + 1, length=len(word[0])) for word in found]


def _text(word: Source) -> str:
    return word.text[word.column - 1 :][: word.length].strip('"')


class _Reader:
    def __init__(self, variables: Sequence[str]) -> None:
        self._variables = variables
        self.knowledge = TetradKnowledge()
        self.errors: list[InputError] = []

    def split(self, text: str, name: str) -> dict[str, list[Source]]:
        sections: dict[str, list[Source]] = {section: [] for section in SECTIONS}
        current = None
        for number, content in enumerate(text.split("\n"), 1):
            line = Source(name, number, text=content)
            words = _words(line)
            heading = " ".join(map(_text, words)).casefold()
            if heading in sections:
                current = sections[heading]
            elif not words or heading == "/knowledge":
                continue
            elif current is None or (len(words) == 1 and self._is_misspelt_heading(heading)):
                hint = did_you_mean(heading, SECTIONS) or f"expected one of {', '.join(SECTIONS)}"
                self.errors.append(InputError(f'unknown section "{heading}"', words[0], hint))
            else:
                current.append(line)
        return sections

    def read_tiers(self, lines: list[Source]) -> None:
        tiers: list[tuple[int, str, list[str], Source]] = []
        for line in lines:
            label, *words = _words(line)
            if parts := re.fullmatch(r"([0-9]{1,9})([*-]{0,2})", _text(label)):
                tiers.append((int(parts[1]), parts[2], self._names(words), line))
            else:
                self.errors.append(InputError("a tier starts with its number", label, "as in 1, 2* or 3-"))
        for number, flags, members, line in tiers:
            barred = []
            for other, _, others, _ in tiers:
                if other < number and (twice := set(members) & set(others)):
                    self.errors.append(InputError(f'"{min(twice)}" is in tiers {other} and {number}', line))
                if (
                    other < number
                    or ("*" in flags and other == number)
                    or ("-" in flags and other > number + 1)
                ):
                    barred += others
            self._add(members, barred, False, line, "tier")

    def read_pair(self, line: Source, section: str, required: bool) -> None:
        words = _words(line)
        if len(words) == 2:
            self._add(self._names(words[:1]), self._names(words[1:]), required, line, section)
        else:
            self.errors.append(InputError(f"a line under {section} names a cause and an effect", words[-1]))

    def read_groups(self, lines: list[Source], section: str, required: bool) -> None:
        if len(lines) % 2:
            message = f"{section} takes pairs of lines, but no line of effects follows this one"
            self.errors.append(InputError(message, _words(lines[-1])[0]))
        for causes, effects in zip(lines[::2], lines[1::2], strict=False):
            self._add(self._names(_words(causes)), self._names(_words(effects)), required, causes, section)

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
            self.knowledge.unmatched.setdefault(pattern, []).append(error)
        yield from found

    def _add(self, causes: list[str], effects: list[str], required: bool, line: Source, kind: str) -> None:
        edges = [Edge(cause, effect) for cause, effect in product(causes, effects) if cause != effect]
        if edges:
            formula = And(*(edge if required else ~edge for edge in edges))
            wording = f"{kind} {' '.join(map(_text, _words(line)))}"
            self.knowledge.statements.append(Statement(formula, line, wording))
