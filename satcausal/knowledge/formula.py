"""Boolean formulas over graph atoms: the one vocabulary of knowledge, assumptions and questions.

`str(formula)` is a statement of the knowledge language that reads back as an equal formula.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal, NewType

from satcausal.errors import InputError, Source
from satcausal.names import braced, quoted

MAX_PATH_LENGTH = 200
"""The largest length that a path statement may name. Its encoding grows with the length."""

Valuation = Callable[["Atom"], bool]

Variable = NewType("Variable", str)
"""Annotates a constraint's parameter as the name of one variable."""
VariableSet = NewType("VariableSet", tuple[str, ...])
"""Annotates a constraint's parameter as a set of variables, with its wildcards expanded."""


class Formula:
    """A statement about a graph. Combine with `~`, `&`, `|`, `implies` and `iff`."""

    _binding: ClassVar[int] = 5

    def evaluate(self, value: Valuation) -> bool:
        raise NotImplementedError

    def atoms(self) -> Iterator[Atom]:
        raise NotImplementedError

    def implies(self, other: Formula) -> Formula:
        return Implies(self, other)

    def iff(self, other: Formula) -> Formula:
        return Iff(self, other)

    def __invert__(self) -> Formula:
        return Not(self)

    def __and__(self, other: Formula) -> Formula:
        return And(*(self.parts if isinstance(self, And) else [self]), other)

    def __or__(self, other: Formula) -> Formula:
        return Or(*(self.parts if isinstance(self, Or) else [self]), other)

    def __bool__(self) -> bool:
        raise TypeError("a formula has no truth value of its own: write ~, & and | for not, and, or")


class Atom(Formula):
    """A formula with no parts. Adding an edge to a graph never makes an atom false."""

    def __post_init__(self) -> None:
        """Names are text, also where a table numbers its columns."""
        vars(self).update({key: str(name) for key, name in vars(self).items()})

    def evaluate(self, value: Valuation) -> bool:
        return value(self)

    def atoms(self) -> Iterator[Atom]:
        yield self


@dataclass(frozen=True)
class Edge(Atom):
    """`cause -> effect`: a direct cause."""

    cause: str
    effect: str

    def __str__(self) -> str:
        return f"{quoted(self.cause)} -> {quoted(self.effect)}"


@dataclass(frozen=True)
class Confounder(Atom):
    """`a <-> b`: a hidden common cause."""

    a: str
    b: str

    def __str__(self) -> str:
        return f"{quoted(self.a)} <-> {quoted(self.b)}"


@dataclass(frozen=True, init=False)
class Adjacent(Atom):
    """`a adjacent to b given S`: no set of the other variables separates the two, among those that hold S."""

    a: str
    b: str
    given: frozenset[str]

    def __init__(self, a: str, b: str, given: Iterable[str] = ()) -> None:
        vars(self).update(a=a, b=b, given=_name_set(given))
        if clash := self.given & {a, b}:
            raise InputError(f'"{min(clash)}" cannot be both tested and given')

    def __str__(self) -> str:
        text = f"{quoted(self.a)} adjacent to {quoted(self.b)}"
        return f"{text} given {braced(self.given)}" if self.given else text


def _name_set(names: Iterable[str]) -> frozenset[str]:
    return frozenset([names] if isinstance(names, str) else map(str, names))


@dataclass(frozen=True, init=False)
class Path(Atom):
    """`a ~> b ~> c`: a directed walk through the stops in order. `Path(a, b)` says "a is an ancestor of b".

    No node strictly inside the walk is in `avoiding`. Length counts arrows.
    """

    stops: tuple[str, ...]
    min_length: int
    max_length: int | None
    avoiding: frozenset[str]

    def __init__(
        self, *stops: str, min_length: int = 0, max_length: int | None = None, avoiding: Iterable[str] = ()
    ) -> None:
        stops = tuple(map(str, stops))
        if len(stops) < 2:
            raise InputError("a path needs at least two stops")
        if not all(0 <= bound <= MAX_PATH_LENGTH for bound in (min_length, max_length or 0, len(stops))):
            raise InputError(f"the length of a path must be between 0 and {MAX_PATH_LENGTH}")
        vars(self).update(
            stops=stops, min_length=min_length, max_length=max_length, avoiding=_name_set(avoiding)
        )
        if clash := self.avoiding.intersection(stops[1:-1]):
            raise InputError(f'a path cannot both pass through and avoid "{min(clash)}"')

    def is_plain(self) -> bool:
        """Whether this says no more than "is an ancestor of"."""
        return len(self.stops) == 2 and self.min_length <= 1 and self.max_length is None and not self.avoiding

    def __str__(self) -> str:
        text = " ~> ".join(map(quoted, self.stops))
        if self.min_length == self.max_length:
            text += f" length = {self.min_length}"
        else:
            text += f" length >= {self.min_length}" if self.min_length else ""
            text += f" length <= {self.max_length}" if self.max_length is not None else ""
        return f"{text} avoiding {braced(self.avoiding)}" if self.avoiding else text


@dataclass(frozen=True)
class LongLoop(Atom):
    """Some feedback loop, in which no variable comes twice, has more than `length` arrows."""

    length: int

    def __post_init__(self) -> None:
        if not 1 <= self.length <= MAX_PATH_LENGTH:
            raise InputError(f"the length of a loop must be between 1 and {MAX_PATH_LENGTH}")

    def __str__(self) -> str:
        return f"loop_longer_than({self.length})"


@dataclass(frozen=True, init=False)
class Dependent(Atom):
    """`x dependent on y given C do J`: the two are connected given C, once J is set from outside."""

    x: str
    y: str
    given: frozenset[str]
    do: frozenset[str]

    def __init__(self, x: str, y: str, given: Iterable[str] = (), do: Iterable[str] = ()) -> None:
        vars(self).update(x=str(x), y=str(y), given=_name_set(given), do=_name_set(do))
        if clash := self.given & {self.x, self.y}:
            raise InputError(f'"{min(clash)}" cannot be both tested and given')

    def phrase(self, verb: str) -> str:
        sets = [
            f" {word} {braced(names)}" for word, names in (("given", self.given), ("do", self.do)) if names
        ]
        return f"{quoted(self.x)} {verb} {quoted(self.y)}{''.join(sets)}"

    def __str__(self) -> str:
        return self.phrase("dependent on")


@dataclass(frozen=True, init=False)
class Biased(Atom):
    """Adjusting for `given`, in rows where `do` was set, need not give the total effect of the cause on the outcome."""

    cause: str
    outcome: str
    given: frozenset[str]
    do: frozenset[str]

    def __init__(self, cause: str, outcome: str, given: Iterable[str] = (), do: Iterable[str] = ()) -> None:
        vars(self).update(cause=str(cause), outcome=str(outcome), given=_name_set(given), do=_name_set(do))
        if clash := self.given & {self.cause, self.outcome}:
            raise InputError(f'"{min(clash)}" is an end of the effect, so it cannot be adjusted for')

    def phrase(self, word: str) -> str:
        sets = [self.given, self.do] if self.do else [self.given]
        return f"{word}({', '.join([quoted(self.cause), quoted(self.outcome), *map(braced, sets)])})"

    def __str__(self) -> str:
        return self.phrase("biased_adjustment")


@dataclass(frozen=True, init=False)
class Compound(Formula):
    """A formula made of others."""

    parts: tuple[Formula, ...]

    def __init__(self, *parts: Formula) -> None:
        for part in parts:
            if not isinstance(part, Formula):
                raise TypeError(f"{type(self).__name__} takes formulas, not {type(part).__name__}")
        vars(self).update(parts=parts)

    def atoms(self) -> Iterator[Atom]:
        for part in self.parts:
            yield from part.atoms()

    def _joined(self, word: str) -> str:
        texts = (str(part) if part._binding > self._binding else f"({part})" for part in self.parts)
        return f" {word} ".join(texts)

    def _listed(self, quantifier: str) -> str:
        return f"{quantifier} of ({', '.join(map(str, self.parts))})"


class Not(Compound):
    _binding = 4

    def __init__(self, part: Formula) -> None:
        super().__init__(part)

    def evaluate(self, value: Valuation) -> bool:
        return not self.parts[0].evaluate(value)

    def __str__(self) -> str:
        (part,) = self.parts
        if isinstance(part, Dependent):
            return part.phrase("independent of")
        if isinstance(part, LongLoop):
            return f"max_loop_length({part.length})"
        if isinstance(part, Biased):
            return part.phrase("valid_adjustment")
        return f"not {part}" if part._binding >= self._binding else f"not ({part})"


class And(Compound):
    """True when every part is; true when there are none."""

    _binding = 3

    def evaluate(self, value: Valuation) -> bool:
        return all(part.evaluate(value) for part in self.parts)

    def __str__(self) -> str:
        return self._joined("and") if len(self.parts) > 1 else self._listed("all")


@dataclass(frozen=True, init=False)
class Marked(And):
    """Says something of some variables that is not about the graph, and so is true in every one."""

    names: frozenset[str]

    def __init__(self, names: Iterable[str]) -> None:
        vars(self).update(parts=(), names=_name_set(names))


class CannotSet(Marked):
    """No experiment can set these variables. That binds only advice."""

    def __str__(self) -> str:
        return f"cannot_set({braced(self.names)})"


class Noisy(Marked):
    """These variables are measured with error."""

    def __str__(self) -> str:
        return f"noisy({braced(self.names)})"


@dataclass(frozen=True, init=False)
class Label(Marked):
    """What figures and tables call a variable."""

    text: str

    def __init__(self, name: str, text: str) -> None:
        vars(self).update(parts=(), names=_name_set(name), text=text)

    def __str__(self) -> str:
        return f"label({quoted(*self.names)}, {quoted(self.text)})"


@dataclass(frozen=True, init=False)
class Derived(And):
    """A column is a formula of others. That is true in every graph, and binds only which data are used."""

    column: str
    inputs: frozenset[str]

    def __init__(self, column: str, inputs: Iterable[str]) -> None:
        vars(self).update(parts=(), column=column, inputs=_name_set(inputs))

    def __str__(self) -> str:
        return f"derived({quoted(self.column)}, {braced(self.inputs)})"


class Or(Compound):
    """True when some part is; false when there are none."""

    _binding = 2

    def evaluate(self, value: Valuation) -> bool:
        return any(part.evaluate(value) for part in self.parts)

    def __str__(self) -> str:
        return self._joined("or") if len(self.parts) > 1 else self._listed("any")


class Implies(Compound):
    _binding = 1

    def evaluate(self, value: Valuation) -> bool:
        premise, conclusion = self.parts
        return not premise.evaluate(value) or conclusion.evaluate(value)

    def __str__(self) -> str:
        return self._joined("implies")


class Iff(Compound):
    _binding = 0

    def evaluate(self, value: Valuation) -> bool:
        left, right = self.parts
        return left.evaluate(value) == right.evaluate(value)

    def __str__(self) -> str:
        return self._joined("iff")


Quantifier = Literal["at most", "at least", "exactly"]


@dataclass(frozen=True, init=False)
class Count(Compound):
    """Bounds how many of the parts are true."""

    comparison: Quantifier
    bound: int

    def __init__(self, comparison: Quantifier, bound: int, parts: Iterable[Formula]) -> None:
        if not isinstance(bound, int) or bound < 0:
            raise InputError(f"a count must be a whole number, 0 or more, not {bound}")
        super().__init__(*parts)
        vars(self).update(comparison=comparison, bound=bound)

    @property
    def fewest(self) -> int:
        return 0 if self.comparison == "at most" else self.bound

    @property
    def most(self) -> int:
        return len(self.parts) if self.comparison == "at least" else self.bound

    def evaluate(self, value: Valuation) -> bool:
        return self.fewest <= sum(part.evaluate(value) for part in self.parts) <= self.most

    def __str__(self) -> str:
        return self._listed(f"{self.comparison} {self.bound}")


def link(a: str, b: str) -> Formula:
    """`a -- b`: an edge of any kind joins the two."""
    return Or(Edge(a, b), Edge(b, a), Confounder(a, b))


def valid_adjustment(cause: str, outcome: str, given: Iterable[str] = (), do: Iterable[str] = ()) -> Formula:
    """Adjusting for `given`, in rows where `do` was set, gives the total effect of the cause on the outcome."""
    return Not(Biased(cause, outcome, given, do))


def instrument(name: str, cause: str, outcome: str, given: Iterable[str] = (), do: Iterable[str] = ()) -> And:
    """It goes with the cause, and would not go with the outcome if the cause were set. The cause affects neither it
    nor what is given."""
    given, do = _name_set(given), _name_set(do)
    if len({name, cause, outcome}) < 3:
        raise InputError("an instrument, its cause and its outcome must be three different variables")
    unaffected = (~Path(cause, each) for each in (name, *sorted(given)))
    return And(Dependent(name, cause, given, do), ~Dependent(name, outcome, given, do | {cause}), *unaffected)


def at_most(bound: int, parts: Iterable[Formula]) -> Formula:
    return Count("at most", bound, parts)


def at_least(bound: int, parts: Iterable[Formula]) -> Formula:
    return Count("at least", bound, parts)


def exactly(bound: int, parts: Iterable[Formula]) -> Formula:
    return Count("exactly", bound, parts)


def conjuncts(formula: Formula, holds: bool = True) -> Iterator[tuple[Formula, bool]]:
    """Split "`formula` is `holds`" into the smallest claims that must each be so."""
    if isinstance(formula, Not):
        yield from conjuncts(formula.parts[0], not holds)
    elif isinstance(formula, And | Or) and isinstance(formula, And) == holds:
        for part in formula.parts:
            yield from conjuncts(part, holds)
    else:
        yield formula, holds


@dataclass(frozen=True)
class Statement:
    """A formula as the user gave it. With a weight, evidence may overrule it."""

    formula: Formula
    source: Source | None = None
    wording: str = ""
    """The user's own words, where they differ from `str(formula)`."""
    weight: float | None = None
    implied: bool = False
    """Whether the design of the study implies it, and a result's assumptions say as much."""

    def __post_init__(self) -> None:
        if self.weight is not None and not 0 < self.weight < math.inf:
            raise InputError(f"a weight must be a number above 0, not {self.weight}", self.source)

    @property
    def text(self) -> str:
        return self.wording or str(self.formula)

    @property
    def place(self) -> str:
        return str(Source(self.source.file, self.source.line)) if self.source else ""

    def __str__(self) -> str:
        return f"{self.place}: {self.text}" if self.source else self.text


def derived(column: str, inputs: Collection[str], variables: Iterable[str]) -> Formula:
    """The inputs are the column's only causes, and it causes none of them."""
    if not inputs or column in inputs:
        raise InputError(f"{quoted(column)} must be derived from one or more other variables")
    feedback = (~Edge(column, name) for name in inputs)
    return And(Derived(column, inputs), *only_causes(inputs, column, variables), *feedback)


def only_causes(causes: Collection[str], effect: str, variables: Iterable[str]) -> Iterator[Formula]:
    """These are the direct causes of the effect, and it has no hidden one."""
    others = [name for name in variables if name != effect]
    yield from (Edge(name, effect) if name in causes else ~Edge(name, effect) for name in others)
    yield from (~Confounder(name, effect) for name in others)


def replaced(formula: Formula, meaning: Callable[[Atom], Formula]) -> Formula:
    """With another formula in the place of each atom."""
    if isinstance(formula, Atom):
        return meaning(formula)
    if isinstance(formula, Count):
        return Count(formula.comparison, formula.bound, (replaced(each, meaning) for each in formula.parts))
    if isinstance(formula, Compound) and formula.parts:
        return type(formula)(*(replaced(each, meaning) for each in formula.parts))
    return formula


def on_no_loop(names: Iterable[str]) -> Statement:
    return Statement(And(*(~Path(name, name) for name in names)))


def all_but(statements: Iterable[Statement], dropped: Iterable[Statement]) -> list[Statement]:
    """By identity, since two lines may say the same."""
    gone = set(map(id, dropped))
    return [each for each in statements if id(each) not in gone]
