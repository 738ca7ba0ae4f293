"""lavaan's model syntax, with the covariances that its `sem` and `cfa` add."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations, product

from satcausal.errors import InputError, Source
from satcausal.io.graphs.sketch import Sketch
from satcausal.wording import some

_PIECES_OF_R = re.compile(r"""#[^\n]*|(^|<-|=|\b(?:sem|cfa|lavaan|growth)\()\s*(['"])(.*?)\2""", re.DOTALL)
_OPERATOR = re.compile(r"(=~|<~|~\*~|~~|\|~|~|==|:=|[<>|]|%\w*%?)")
_CAUSAL = ("~", "=~", "<~", "~~")
_ON_PARAMETERS = (":=", "==", "<", ">", "|", "~*~")
"""Definitions, constraints, thresholds and scales."""
_NAME = r"(?:[^\W\d_]|\.)[\w.]*"
_TERM = re.compile(rf"((?:[^*?]+[*?])*)\s*({_NAME}(?:\s*:\s*{_NAME})*|[01])")
_ZERO = re.compile(r"(?:c?\()?(?:[-+]?\.?0[0.]*,?)+\)?")


def read_lavaan(text: str, name: str) -> Sketch:
    sketch, skipped = Sketch(), []
    paths: dict[str, dict[tuple[str, str], bool]] = {operator: {} for operator in _CAUSAL}
    """By operator: its two sides, and whether their parameter may be other than 0."""
    modelled = set()
    for source, formula in _formulas(_model_in(text, name), name):
        left, operator, right = _sides(formula, source)
        if operator in _ON_PARAMETERS:
            skipped.append(formula)
            continue
        for (a, _), (b, is_free) in product(_terms(left, source), _terms(right, source)):
            sketch.add_node(a, latent=operator in ("=~", "<~"))
            if b in ("0", "1") or (operator == "~~" and a == b):  # An intercept or a variance.
                modelled.add(a)
                continue
            sketch.add_node(b)
            paths[operator][a, b] = is_free
            if is_free:
                sketch.add_edge(a, {"=~": "->", "~~": "<->"}.get(operator, "<-"), b, source)
    modelled.update(*paths["~~"])
    freed = freed_by_default([*paths["~"]], [*paths["=~"]], [*paths["<~"]], sketch.latent, modelled)
    if added := [(a, b) for a, b in freed if paths["~~"].keys().isdisjoint([(a, b), (b, a)])]:
        sketch.confounded += added
        listed = some([f"{a} ~~ {b}" for a, b in added])
        sketch.notes.append(f"{name}: lavaan adds {listed}, and each is taken as a hidden common cause.")
    if skipped:
        sketch.notes.append(f"{name}: these lines have no causal meaning, and are not used: {some(skipped)}.")
    return sketch


def freed_by_default(
    regressions: Sequence[tuple[str, str]],
    loadings: Sequence[tuple[str, str]],
    composites: Sequence[tuple[str, str]],
    latent: Collection[str],
    modelled: Collection[str] = (),
) -> Iterator[tuple[str, str]]:
    """The pairs that `sem` lets covary. A predictor whose mean or covariances are `modelled` is left to the user."""
    outcomes, predictors = (dict.fromkeys(pair[side] for pair in regressions) for side in (0, 1))
    items = {item for _, item in loadings}
    exogenous = [name for name in (*predictors, *sorted(latent)) if name not in outcomes]
    groups = [
        [name for name in exogenous if name not in latent and name not in modelled],
        [name for name in exogenous if name in latent],
        [name for name in outcomes if name not in predictors],
        *([part for each, part in composites if each == name] for name in dict(composites)),
    ]
    for group in groups:
        yield from combinations((name for name in dict.fromkeys(group) if name not in items), 2)


def _model_in(text: str, name: str) -> str:
    """The text itself or, if it is a script in R, its string that holds a model. Lines keep their numbers."""
    models = [found for found in _PIECES_OF_R.finditer(text) if "~" in (found[3] or "")]
    if len(models) > 1:
        raise InputError(f"{name} has {len(models)} models", hint="keep one in a file")
    return "\n" * text.count("\n", 0, models[0].start(3)) + models[0][3] if models else text


def _formulas(text: str, name: str) -> list[tuple[Source, str]]:
    """A line with no operator goes on from the one before."""
    formulas: list[tuple[Source, str]] = []
    for number, line in enumerate(text.split("\n"), 1):
        line = re.sub(r"""(["']).*?\1|[#!].*""", lambda found: "label" if found[1] else "", line)
        for part in filter(None, map(str.strip, line.split(";"))):
            if block := re.match(r"(group|level|block|class)\s*:(?!=)[^~]*$|efa(?=\s*\()", part):
                message = f'"{block[0]}" gives no single causal graph'
                raise InputError(message, Source(name, number), "keep one group or level, and no rotation")
            if formulas and not _OPERATOR.search(part):
                formulas[-1] = formulas[-1][0], f"{formulas[-1][1]} {part}"
            else:
                formulas.append((Source(name, number), part))
    return formulas


def _sides(formula: str, source: Source) -> list[str]:
    sides = _OPERATOR.split(formula, maxsplit=1)
    if len(sides) == 1:
        raise InputError(f'"{formula}" is not lavaan syntax', source, "expected a line such as: y ~ a + b")
    if sides[1] not in (*_CAUSAL, *_ON_PARAMETERS):
        raise InputError(f'the operator "{sides[1]}" has no causal meaning', source, "remove that line")
    return sides


def _terms(side: str, source: Source) -> Iterator[tuple[str, bool]]:
    """Each variable, and whether its parameter may be other than 0. Both factors of `a:b` are causes."""
    for term in map(str.strip, re.split(r"\+(?![^(]*\))", re.sub(r"\b(\d+[eE])\+", r"\1", side))):
        if not (found := _TERM.fullmatch(term)):
            hint = "expected a variable, or a term such as 0*x, with + between terms"
            raise InputError(f'"{term}" is not lavaan syntax', source, hint)
        is_free = not any(map(_ZERO.fullmatch, found[1].replace(" ", "").split("*")))
        yield from ((name.strip(), is_free) for name in found[2].split(":"))
