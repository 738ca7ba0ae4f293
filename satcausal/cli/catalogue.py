"""`satcausal plugins`."""

from __future__ import annotations

import inspect
from argparse import Namespace

from satcausal.cli.terminal import Terminal
from satcausal.errors import InputError, printable
from satcausal.knowledge.language.calls import usage
from satcausal.registry import CATEGORIES, Category, Registry
from satcausal.report.exports.documents import serialised


def run(arguments: Namespace, terminal: Terminal) -> None:
    registry = Registry(getattr(arguments, "plugins", ()))
    listing = {plural: entries_of(registry, category) for category, plural in CATEGORIES.items()}
    terminal.note(*registry.broken)
    if arguments.json:
        terminal.show(serialised({**listing, "broken": registry.broken}))
        return
    for title, entries in listing.items():
        terminal.show(f"{title.capitalize()}\n")
        width = max((len(entry["usage"]) for entry in entries), default=0)
        for entry in entries:
            origin = "" if entry["plugin"].startswith("satcausal.plugins.") else f" [{entry['plugin']}]"
            terminal.show(
                printable(f"  {entry['usage']:{width}}  {entry['summary']}{origin}").rstrip() + "\n"
            )


def entries_of(registry: Registry, category: Category) -> list[dict[str, str]]:
    entries = []
    for name, offer in registry.offers[category].items():
        try:
            value = registry.get(category, name)
            written = usage(name, value) if category == "constraint" else name
        except (InputError, NameError, TypeError, ValueError) as error:
            registry.broken.append(f'plugin {offer.plugin} offers a broken "{name}" ({error})')
            continue
        summary = inspect.cleandoc(value.__doc__ or "").partition("\n")[0]
        entries.append({"name": name, "usage": written, "summary": summary, "plugin": offer.plugin})
    return entries
