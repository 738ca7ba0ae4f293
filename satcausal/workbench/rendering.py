"""The workbench's templates, which can use those of the saved page."""

from __future__ import annotations

from functools import cache
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader

from satcausal.names import quoted
from satcausal.report.html.rendering import shared_environment
from satcausal.wording import counted
from satcausal.workbench.statements import key_for


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


@cache
def _environment() -> Environment:
    loaders = [PackageLoader("satcausal.workbench"), PackageLoader("satcausal.report.html")]
    environment = shared_environment().overlay(loader=ChoiceLoader(loaders))
    environment.filters = environment.filters | {"quoted": quoted, "key": key_for, "counted": counted}
    return environment
