"""A numba type for sets of nodes: a few machine words that behave like a `frozenset`."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import cache, reduce
from typing import Any, NoReturn

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import RefType, iternext_impl
from numba.extending import lower_builtin, models, register_model, type_callable

Nodes = frozenset[int]
"""How compiled code sees a node set. In memory it is a cell of 64-bit words, low word first."""

_WORD = ir.IntType(64)
_ODD = _WORD(0x2545F4914F6CDD1D)


def _compiled_only() -> NoReturn:
    raise TypeError("node sets exist only in compiled code")


def nothing() -> Nodes:
    _compiled_only()


def just(node: int) -> Nodes:
    _compiled_only()


def before(node: int) -> Nodes:
    """The nodes with lower numbers."""
    _compiled_only()


def lowest(nodes: Nodes) -> int:
    _compiled_only()


def load(cell: Any) -> Nodes:
    _compiled_only()


def store(cell: Any, nodes: Nodes) -> None:
    _compiled_only()


def word(nodes: Nodes, number: int) -> Any:
    """For cache keys: the low (0) or the high (1) half, hashed to one unsigned word if it has several."""
    _compiled_only()


@cache
def makers(words: int) -> dict[Any, Any]:
    """For each function whose arguments do not tell how wide its result is, a stand-in of this width."""
    kind, empty = _NodesType(words), _vector(words)(None)

    def stand_in(parameters: tuple[type, ...], emit: Callable[..., Any]) -> Any:
        def function() -> None: ...

        _define(function, kind, parameters, emit)
        return function

    return {
        nothing: stand_in((), lambda builder: empty),
        just: stand_in((_NODE,), lambda builder, node: _just(builder, node, empty)),
        before: stand_in((_NODE,), lambda builder, node: _before(builder, node, empty)),
        load: stand_in((_CELL,), lambda builder, cell: builder.load(_to(builder, cell, empty), align=8)),
    }


class _NodesType(types.IterableType):
    def __init__(self, words: int) -> None:
        super().__init__(f"Nodes{words}")
        self.words = words

    @property
    def iterator_type(self) -> Any:
        return _MembersType(self.words)


class _MembersType(types.SimpleIteratorType):
    def __init__(self, words: int) -> None:
        super().__init__(f"Members{words}", types.int64)
        self.words = words


def _vector(words: int) -> Any:
    """LLVM's optimiser can abort on a vector of one word."""
    return ir.VectorType(_WORD, words) if words > 1 else _WORD


register_model(_NodesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _vector(kind.words)))
register_model(_MembersType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _vector(kind.words).as_pointer())
)


def _define(function: Any, result: Any, parameters: tuple[type, ...], emit: Callable[..., Any]) -> None:
    """Let compiled code call `function`. `emit` takes an LLVM builder and the arguments."""

    def result_for(*given: Any) -> Any:
        if not all(map(isinstance, given, parameters)):
            return None
        return given[0] if result is _SET else result

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = (
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        value = emit(builder, *values)
        return context.get_dummy_value() if result is types.none else value

    # numba reads the number of parameters off the function that gives the result's type.
    typers = (lambda: result, lambda a: result_for(a), lambda a, b: result_for(a, b))
    type_callable(function)(lambda _: typers[len(parameters)])
    lower_builtin(function, *parameters)(lower)


def _to(builder: Any, cell: Any, like: Any) -> Any:
    return builder.bitcast(cell, like.type.as_pointer())


def _number(builder: Any, nodes: Any) -> Any:
    return nodes if nodes.type == _WORD else builder.bitcast(nodes, ir.IntType(64 * nodes.type.count))


def _in_each_word(builder: Any, value: Any, like: Any) -> Any:
    if like.type == _WORD:
        return value
    first = builder.insert_element(like.type(None), value, _WORD(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), like.type.count)(None))


def _bit(builder: Any, node: Any) -> Any:
    return builder.shl(_WORD(1), builder.and_(node, _WORD(63)))


def _words_that_are(builder: Any, comparison: str, node: Any, like: Any) -> Any:
    """All bits of the words whose places compare so with that of the node's word."""
    place = _in_each_word(builder, builder.lshr(node, _WORD(6)), like)
    places = like.type(0 if like.type == _WORD else list(range(like.type.count)))
    return builder.sext(builder.icmp_signed(comparison, places, place), like.type)


def _just(builder: Any, node: Any, like: Any) -> Any:
    bits = _in_each_word(builder, _bit(builder, node), like)
    return builder.and_(bits, _words_that_are(builder, "==", node, like))


def _before(builder: Any, node: Any, like: Any) -> Any:
    return builder.add(_just(builder, node, like), _words_that_are(builder, "<=", node, like))


def _contains(builder: Any, nodes: Any, node: Any) -> Any:
    return _any(builder, builder.and_(nodes, _just(builder, node, nodes)))


def _lowest(builder: Any, nodes: Any) -> Any:
    if nodes.type == _WORD:
        return builder.cttz(nodes, cgutils.true_bit)
    used = builder.bitcast(builder.icmp_unsigned("!=", nodes, nodes.type(None)), ir.IntType(nodes.type.count))
    place = builder.cttz(builder.zext(used, _WORD), cgutils.true_bit)
    within = builder.cttz(builder.extract_element(nodes, place), cgutils.true_bit)
    return builder.or_(builder.shl(place, _WORD(6)), within)


def _any(builder: Any, nodes: Any) -> Any:
    number = _number(builder, nodes)
    return builder.icmp_unsigned("!=", number, number.type(0))


def _word(builder: Any, nodes: Any, number: Any) -> Any:
    def mixed(key: Any, more: Any) -> Any:
        for _ in range(2):
            key = builder.mul(builder.xor(key, builder.lshr(key, _WORD(32))), _ODD)
        return builder.xor(builder.xor(key, builder.lshr(key, _WORD(32))), more)

    if nodes.type == _WORD:
        return builder.select(builder.icmp_signed("==", number, _WORD(0)), nodes, _WORD(0))
    half = nodes.type.count // 2
    places = (builder.add(builder.mul(number, _WORD(half)), _WORD(each)) for each in range(half))
    return reduce(mixed, [builder.extract_element(nodes, place) for place in places])


def _next_member(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    rest = builder.load(arguments[0])
    result.set_valid(_any(builder, rest))
    with builder.if_then(_any(builder, rest)):
        node = _lowest(builder, rest)
        result.yield_(node)
        builder.store(builder.xor(rest, _just(builder, node, rest)), arguments[0])


_SET, _NODE, _CELL = _NodesType, types.Integer, types.Array
for _operators, _emit in (
    ((operator.and_, operator.iand), lambda builder, a, b: builder.and_(a, b)),
    ((operator.or_, operator.ior), lambda builder, a, b: builder.or_(a, b)),
    ((operator.xor, operator.ixor), lambda builder, a, b: builder.xor(a, b)),
    ((operator.sub, operator.isub), lambda builder, a, b: builder.and_(a, builder.not_(b))),
):
    for _operator in _operators:
        _define(_operator, _SET, (_SET, _SET), _emit)
_define(operator.ne, types.boolean, (_SET, _SET), lambda builder, a, b: _any(builder, builder.xor(a, b)))
_define(bool, types.boolean, (_SET,), _any)
_define(operator.not_, types.boolean, (_SET,), lambda builder, a: builder.not_(_any(builder, a)))
_define(
    len, types.int64, (_SET,), lambda builder, a: builder.trunc(builder.ctpop(_number(builder, a)), _WORD)
)
_define(operator.contains, types.boolean, (_SET, _NODE), _contains)
_define(lowest, types.int64, (_SET,), _lowest)
_define(word, types.uint64, (_SET, _NODE), _word)
_define(
    store,
    types.none,
    (_CELL, _SET),
    lambda builder, cell, a: builder.store(a, _to(builder, cell, a), align=8),
)
lower_builtin("getiter", _SET)(lambda _, builder, __, given: cgutils.alloca_once_value(builder, given[0]))
lower_builtin("iternext", _MembersType)(iternext_impl(RefType.UNTRACKED)(_next_member))
