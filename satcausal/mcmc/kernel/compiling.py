"""How the kernel is compiled, and where the machine code is kept between runs."""

from __future__ import annotations

import dis
import getpass
import hashlib
import inspect
import logging
import os
import pickle
import secrets
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from satcausal.errors import InputError
from satcausal.mcmc.kernel.nodesets import makers

Function = TypeVar("Function", bound=Callable[..., Any])

# Nothing is allocated, so reference counts (`_nrt`) would only cost time.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_IS_ENTRY: dict[Any, bool] = {}
_OWN_OPTIONS: dict[Any, dict[str, Any]] = {}


def compiled(function: Function) -> Function:
    """Marks a function that only compiled code calls."""
    _IS_ENTRY[function] = False
    _OWN_OPTIONS.setdefault(function, {"forceinline": False})  # Or else numba takes that from the caller.
    return function


def inlined(function: Function) -> Function:
    """The same, for one that is called often with a tuple of arrays. Each array would be a dozen arguments."""
    _OWN_OPTIONS[function] = {"forceinline": True}
    return compiled(function)


def summing(function: Function) -> Function:
    """The same, for a sum whose terms may be added in any order, and so several at once."""
    _OWN_OPTIONS[function] = {"forceinline": True, "fastmath": {"reassoc", "contract"}}
    return compiled(function)


def entry(function: Function) -> Function:
    """Marks a function that Python calls, by way of `variant`."""
    _IS_ENTRY[function] = True
    return function


@cache
def variant(function: Any, words: int) -> Any:
    """A marked function for node sets of so many words: a copy that calls the same variant of all others."""
    if numba.config.DISABLE_JIT:
        hint = "unset it, or use --conflicts weigh"
        raise InputError("sampling needs numba's compiler, which NUMBA_DISABLE_JIT turns off", hint=hint)
    names = dict(function.__globals__)
    for name in {each.argval for each in dis.get_instructions(function) if each.opname == "LOAD_GLOBAL"}:
        if isinstance(callee := names.get(name), FunctionType):
            names[name] = variant(callee, words) if callee in _IS_ENTRY else makers(words).get(callee, callee)
    copy = FunctionType(function.__code__, names, argdefs=function.__defaults__)
    copy.__qualname__ += f"_{words}"  # Machine code from the cache is linked by name.
    if not _IS_ENTRY[function]:
        return numba.njit(no_cpython_wrapper=True, **_OWN_OPTIONS[function], **_OPTIONS)(copy)
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(copy)
    dispatcher._cache = _Cache(copy)
    return dispatcher


class _Cache(NullCache):  # type: ignore[misc]
    """One file for each compiled function. Whatever goes wrong with it costs only a new compilation.

    numba's own cache fails on a full disk or a damaged index, has paths too long for Windows, and notices
    changes only in the function's own file.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        name = self._file_name(signature, context.codegen())
        for folder in _folders():
            with suppress(Exception):  # zlib's checksum keeps damaged code from running.
                payload = pickle.loads(zlib.decompress((folder / name).read_bytes()))
                return CompileResult._rebuild(context, *payload)
        _announce()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # It holds addresses that only this process has.
            return
        name, content = self._file_name(signature, result.codegen), zlib.compress(dumps(result._reduce()))
        for folder in _folders():
            with suppress(OSError):
                _write_whole(folder / name, content)
                return

    def _file_name(self, signature: Any, codegen: Any) -> str:
        """A hash of all that the machine code depends on. `magic_tuple` describes the CPU."""
        sources = sorted(Path(inspect.getfile(self._function)).parent.glob("*.py"))
        facts = self._function.__module__, self._function.__qualname__, str(signature), codegen.magic_tuple()
        key = repr((*facts, numba.__version__, sys.version)).encode() + b"".join(
            map(Path.read_bytes, sources)
        )
        return f"kernel-{hashlib.sha256(key).hexdigest()[:16]}"


@cache
def _announce() -> None:
    logging.getLogger("satcausal").warning("Compiling the sampler. This is done once, in about 30 seconds.")


def _write_whole(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{secrets.token_hex(6)}.tmp")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _folders() -> Iterator[Path]:
    """None is inside the package, where files would outlive `pip uninstall`."""
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    with suppress(RuntimeError):  # There may be no home.
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "satcausal"
    with suppress(OSError, KeyError):
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        private = Path(tempfile.gettempdir()) / f"satcausal-{user}"
        private.mkdir(mode=0o700, exist_ok=True)
        # Code is loaded from here, so it must not be a folder that someone else made.
        if not hasattr(os, "getuid") or private.lstat().st_uid == user:
            yield private
