"""A numba type for sets of up to 128 nodes: one wide integer that behaves like a `frozenset`."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any, NoReturn

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import RefType, iternext_impl
from numba.extending import lower_builtin, models, register_model, type_callable

from satcausal.reasoners.sampled.kernel import CAPACITY

Nodes = frozenset[int]
"""How compiled code sees a node set. In memory it is a cell of two 64-bit words, low word first."""

_WIDE, _WORD = ir.IntType(CAPACITY), ir.IntType(64)
_ZERO, _ONE = _WIDE(0), _WIDE(1)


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
    """The low (0) or the high (1) half, unsigned."""
    _compiled_only()


class _NodesType(types.IterableType):
    @property
    def iterator_type(self) -> Any:
        return _MEMBERS


class _MembersType(types.SimpleIteratorType):
    pass


_NODES, _MEMBERS = _NodesType("Nodes"), _MembersType("Members", types.int64)
register_model(_NodesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _WIDE))
register_model(_MembersType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _WIDE.as_pointer()))


def _define(function: Any, result: Any, parameters: tuple[type, ...], emit: Callable[..., Any]) -> None:
    """Let compiled code call `function`. `emit` takes an LLVM builder and the arguments."""

    def result_for(*given: Any) -> Any:
        return result if all(map(isinstance, given, parameters)) else None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = (
            builder.bitcast(context.make_array(kind)(context, builder, value).data, _WIDE.as_pointer())
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        value = emit(builder, *values)
        return context.get_dummy_value() if result is types.none else value

    # numba reads the number of parameters off the function that gives the result's type.
    typers = (lambda: result, lambda a: result_for(a), lambda a, b: result_for(a, b))
    type_callable(function)(lambda _: typers[len(parameters)])
    lower_builtin(function, *parameters)(lower)


def _just(builder: Any, node: Any) -> Any:
    return builder.shl(_ONE, builder.zext(node, _WIDE))


def _lowest(builder: Any, nodes: Any) -> Any:
    return builder.trunc(builder.cttz(nodes, cgutils.true_bit), _WORD)


def _any(builder: Any, nodes: Any) -> Any:
    return builder.icmp_unsigned("!=", nodes, _ZERO)


def _word(builder: Any, nodes: Any, number: Any) -> Any:
    return builder.trunc(builder.lshr(nodes, builder.mul(builder.zext(number, _WIDE), _WIDE(64))), _WORD)


def _next_member(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    rest = builder.load(arguments[0])
    result.set_valid(_any(builder, rest))
    with builder.if_then(_any(builder, rest)):
        result.yield_(_lowest(builder, rest))
        builder.store(builder.and_(rest, builder.sub(rest, _ONE)), arguments[0])


_SET, _NODE, _CELL = _NodesType, types.Integer, types.Array
for _operators, _emit in (
    ((operator.and_, operator.iand), lambda builder, a, b: builder.and_(a, b)),
    ((operator.or_, operator.ior), lambda builder, a, b: builder.or_(a, b)),
    ((operator.xor, operator.ixor), lambda builder, a, b: builder.xor(a, b)),
    ((operator.sub, operator.isub), lambda builder, a, b: builder.and_(a, builder.not_(b))),
):
    for _operator in _operators:
        _define(_operator, _NODES, (_SET, _SET), _emit)
_define(operator.ne, types.boolean, (_SET, _SET), lambda builder, a, b: builder.icmp_unsigned("!=", a, b))
_define(bool, types.boolean, (_SET,), _any)
_define(operator.not_, types.boolean, (_SET,), lambda builder, a: builder.not_(_any(builder, a)))
_define(len, types.int64, (_SET,), lambda builder, a: builder.trunc(builder.ctpop(a), _WORD))
_define(
    operator.contains,
    types.boolean,
    (_SET, _NODE),
    lambda builder, a, node: _any(builder, builder.and_(a, _just(builder, node))),
)
_define(nothing, _NODES, (), lambda builder: _ZERO)
_define(just, _NODES, (_NODE,), _just)
_define(before, _NODES, (_NODE,), lambda builder, node: builder.sub(_just(builder, node), _ONE))
_define(lowest, types.int64, (_SET,), _lowest)
_define(word, types.uint64, (_SET, _NODE), _word)
_define(load, _NODES, (_CELL,), lambda builder, cell: builder.load(cell, align=8))
_define(store, types.none, (_CELL, _SET), lambda builder, cell, a: builder.store(a, cell, align=8))
lower_builtin("getiter", _SET)(lambda _, builder, __, given: cgutils.alloca_once_value(builder, given[0]))
lower_builtin("iternext", _MembersType)(iternext_impl(RefType.UNTRACKED)(_next_member))
