"""Finds plugins and looks up what they offer."""

from __future__ import annotations

import os
import pkgutil
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, Literal, NamedTuple

import pluggy

from satcausal import hooks
from satcausal.errors import InputError, did_you_mean

Category = Literal["backend", "constraint", "test", "evidence"]
CATEGORIES: dict[Category, str] = {
    "backend": "backends",
    "constraint": "constraints",
    "test": "tests",
    "evidence": "evidence",
}
"""Each with its plural, which names its hook and its built-in plugin."""


class Offer(NamedTuple):
    plugin: str
    value: object


class Registry:
    """The built-in plugins, the installed ones, and any given as a path, a module or an object."""

    def __init__(self, plugins: Iterable[object] = ()) -> None:
        self.offers: dict[Category, dict[str, Offer]] = {category: {} for category in CATEGORIES}
        self.broken: list[str] = []
        """A line for each plugin that could not be loaded."""
        self._manager = pluggy.PluginManager("satcausal")
        self._manager.add_hookspecs(hooks)
        for module in (f"satcausal.plugins.{plural}" for plural in CATEGORIES.values()):
            self._add(module, partial(import_module, module))
        # Not pluggy's own loader, which lets one broken plugin stop the rest.
        for entry_point in entry_points(group="satcausal"):
            self._add(entry_point.name, entry_point.load)
        for plugin in plugins:
            self._add(*_loader(plugin))

    def get(self, category: Category, name: str) -> Any:
        offers = self.offers[category]
        if name not in offers:
            hint = did_you_mean(name, offers) or f"installed: {', '.join(sorted(offers))}"
            raise InputError(f'unknown {category} "{name}"', hint="; ".join([hint, *self.broken]))
        plugin, value = offers[name]
        try:
            return pkgutil.resolve_name(value) if isinstance(value, str) else value
        except Exception as error:
            raise InputError(
                f'the {category} "{name}" of plugin {plugin} cannot be loaded: {error}'
            ) from error

    def _add(self, name: str, load: Callable[[], object]) -> None:
        try:
            offered = self._offered_by(load())
        except (Exception, SystemExit) as error:
            self.broken.append(f"plugin {name} is broken and was skipped ({type(error).__name__}: {error})")
            return
        for category, values in offered.items():
            for word, value in values.items():
                if other := self.offers[category].get(word):
                    raise InputError(
                        f'the plugins {other.plugin} and {name} both define the {category} "{word}"',
                        hint="rename it in one of them, or remove one",
                    )
                self.offers[category][word] = Offer(name, value)

    def _offered_by(self, plugin: object) -> dict[Category, Mapping[str, object]]:
        if self._manager.is_registered(plugin):
            return {}
        others = self._manager.get_plugins()
        self._manager.register(plugin, name=str(id(plugin)))
        try:
            self._manager.check_pending()
        except pluggy.PluginValidationError:
            self._manager.unregister(plugin)
            raise
        if not self._manager.get_hookcallers(plugin):
            raise TypeError("it implements no hook; is @satcausal.hookimpl missing?")
        offered = {}
        for category, plural in CATEGORIES.items():
            for values in self._manager.subset_hook_caller(f"satcausal_{plural}", others)():
                if not isinstance(values, Mapping) or not all(
                    isinstance(word, str) and (callable(value) or isinstance(value, str))
                    for word, value in values.items()
                ):
                    raise TypeError(f"satcausal_{plural} must return a mapping from names to {plural}")
                offered[category] = values
        return offered


def _loader(plugin: object) -> tuple[str, Callable[[], object]]:
    if not isinstance(plugin, str | os.PathLike):
        instance = plugin() if isinstance(plugin, type) else plugin
        return getattr(plugin, "__name__", type(plugin).__name__), lambda: instance
    path = Path(plugin)
    if not path.is_file():
        raise InputError(f"{path}: no such plugin file")
    return str(path), partial(_run_file, path)


def _run_file(path: Path) -> ModuleType:
    module = ModuleType(f"satcausal_plugin_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # Dataclasses look their module up while it runs.
    try:
        exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    finally:
        # What cannot be imported by name is pickled by value, which is how it reaches workers.
        del sys.modules[module.__name__]
    return module
