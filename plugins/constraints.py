"""The built-in words of the knowledge language."""

from collections.abc import Callable, Iterator
from itertools import combinations

from satcausal.errors import InputError
from satcausal.graphs.window import Window
from satcausal.hooks import hookimpl
from satcausal.knowledge import formula
from satcausal.knowledge.formula import (
    Biased,
    CannotSet,
    Confounder,
    Edge,
    Formula,
    Label,
    LongLoop,
    Noisy,
    Or,
    Path,
    Variable,
    VariableSet,
    at_most,
    only_causes,
)
from satcausal.knowledge.temporal import Stationary
from satcausal.knowledge.tiers import Tiered
from satcausal.names import lag_of

_NOTHING = VariableSet(())


def acyclic(variables: VariableSet) -> Iterator[Formula]:
    """There are no feedback loops."""
    # Equation 9 forbids two variables to be each other's ancestors. This says the same in fewer formulas.
    return (~Path(name, name) for name in variables)


def max_loop_length(variables: VariableSet, limit: int) -> Formula | Iterator[Formula]:
    """No feedback loop has more than so many arrows."""
    return ~LongLoop(limit) if limit > 1 else acyclic(variables)


def loop_longer_than(variables: VariableSet, limit: int) -> Formula:
    """The opposite of max_loop_length."""
    return LongLoop(limit) if limit > 1 else Or(*(Path(name, name) for name in variables))


def sufficient(variables: VariableSet) -> Iterator[Formula]:
    """There are no hidden common causes."""
    return (~Confounder(a, b) for a, b in combinations(variables, 2))  # Equation 8.


def stationary(variables: VariableSet) -> Formula:
    """Time series have the same edges at every step, and no arrow points back in time. --lags assumes it."""
    series = tuple(dict.fromkeys(lag_of(name)[0] for name in variables))
    window = Window(series, len(variables) // len(series))
    if window.variables != variables:
        raise InputError("stationarity is about time series, so it needs --lags")
    return Stationary(window)


def ancestor(variables: VariableSet, cause: Variable, effect: Variable) -> Formula:
    """A directed path leads from the cause to the effect."""
    return Path(cause, effect)


def required_path(variables: VariableSet, first: Variable, second: Variable, *further: Variable) -> Formula:
    """A directed path visits these variables in order."""
    return Path(first, second, *further)


def tiers(variables: VariableSet, *levels: VariableSet) -> Iterator[Formula]:
    """No variable is an ancestor of one in an earlier tier."""
    yield Tiered(name for level in levels for name in level)
    for earlier, later in combinations(levels, 2):
        if twice := set(earlier) & set(later):
            raise InputError(f'"{min(twice)}" is in two tiers')
        yield from (~Path(effect, cause) for cause in earlier for effect in later)


def max_parents(variables: VariableSet, children: VariableSet, limit: int) -> Iterator[Formula]:
    """Each of these variables has at most so many direct causes."""
    for child in children:  # A series has other series for parents, each at any lag.
        parents = variables if child in variables else dict.fromkeys(lag_of(name)[0] for name in variables)
        yield at_most(limit, [Edge(parent, child) for parent in parents if parent != child])


def exogenous(variables: VariableSet, sources: VariableSet) -> Iterator[Formula]:
    """No variable causes these, and they share no hidden cause with any."""
    for source in sources:
        for other in variables:
            is_own_past = source not in variables and lag_of(other)[0] == source
            if other != source and not is_own_past:
                yield from (~Edge(other, source), ~Confounder(other, source))


def valid_adjustment(
    variables: VariableSet, cause: Variable, outcome: Variable, given: VariableSet, do: VariableSet = _NOTHING
) -> Formula:
    """Adjusting for the given set, where `do` was set, gives the total effect of the cause on the outcome."""
    return ~Biased(cause, outcome, given, do)


def biased_adjustment(
    variables: VariableSet, cause: Variable, outcome: Variable, given: VariableSet, do: VariableSet = _NOTHING
) -> Formula:
    """The opposite of valid_adjustment."""
    return Biased(cause, outcome, given, do)


def instrument(
    variables: VariableSet,
    instruments: VariableSet,
    cause: Variable,
    outcome: Variable,
    given: VariableSet = _NOTHING,
) -> Iterator[Formula]:
    """Given that set, each of these goes with the cause, and with the outcome only through the cause."""
    return (formula.instrument(name, cause, outcome, given) for name in instruments)


def derived(variables: VariableSet, column: Variable, inputs: VariableSet) -> Formula:
    """The column is a formula of the inputs, so they are its only causes."""
    if column not in variables:
        raise InputError("a series cannot be derived", hint="leave it out with --columns")
    return formula.derived(column, inputs, variables)


def measures(variables: VariableSet, trait: Variable, items: VariableSet) -> Iterator[Formula]:
    """The trait is the one direct cause of each item, which has no hidden cause either."""

    def steps(name: str) -> list[str]:
        return [name] if name in variables else [node for node in variables if lag_of(node)[0] == name]

    for item in items:
        for cause, effect in zip(steps(trait), steps(item), strict=False) if item != trait else ():
            yield from only_causes([cause], effect, variables)


def noisy(variables: VariableSet, columns: VariableSet) -> Formula:
    """These are measured with error, and their names stand for the true values."""
    return Noisy(columns)


def cannot_set(variables: VariableSet, fixed: VariableSet) -> Formula:
    """No experiment can set these, so none that does is advised."""
    return CannotSet(fixed)


def label(variables: VariableSet, variable: Variable, text: str) -> Formula:
    """Figures and tables for a paper show this text for the variable."""
    if not text.strip():
        raise InputError("a label cannot be empty")
    return Label(variable, text)


@hookimpl
def satcausal_constraints() -> dict[str, Callable[..., object]]:
    loops = (acyclic, max_loop_length, loop_longer_than)
    words = (sufficient, stationary, ancestor, required_path, tiers, max_parents, exogenous)
    others = (derived, measures, noisy, valid_adjustment, biased_adjustment, instrument, cannot_set, label)
    return {word.__name__: word for word in (*loops, *words, *others)}
