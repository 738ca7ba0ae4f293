"""What the import rules in pyproject.toml cannot see: cycles inside a layer, and private members."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = {"satcausal": "satcausal", "encodings": "satcausal.encodings", "plugins": "satcausal.plugins"}
OF_NAMED_TUPLES = {"_asdict", "_fields", "_make", "_replace"}


@pytest.fixture(scope="module")
def modules():
    return {
        ".".join((package, *path.relative_to(ROOT / folder).with_suffix("").parts)).removesuffix(
            ".__init__"
        ): ast.parse(path.read_text(encoding="utf-8"))
        for folder, package in PACKAGES.items()
        for path in (ROOT / folder).rglob("*.py")
    }


def imported(tree, modules):
    """Wherever the import stands: in a function, or under TYPE_CHECKING."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            for each in node.names:
                yield whole if (whole := f"{node.module}.{each.name}") in modules else node.module


def find_cycle(modules):
    try:
        TopologicalSorter({name: set(imported(tree, modules)) for name, tree in modules.items()}).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def is_on_self(node):
    return ast.unparse(node.value) in ("self", "cls", "super()")


def private_names(tree):
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store) and is_on_self(node):
            names.add(node.attr)
    return {name for name in names if name.startswith("_") and not name.endswith("__")}


def trespasses(modules):
    """By name, since types are not known here.

    Only plugins may use what they inherit: a public name there would look like part of the plugin interface.
    """
    own = {name: private_names(tree) for name, tree in modules.items()}
    private, found = set().union(*own.values()) - OF_NAMED_TUPLES, set()
    for name, tree in modules.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                found |= {(name, each.name) for each in node.names if each.name in private}
            elif isinstance(node, ast.Attribute) and node.attr in private - own[name]:
                is_inherited_by_plugin = name.startswith("satcausal.plugins.") and is_on_self(node)
                if not is_inherited_by_plugin:
                    found.add((name, node.attr))
    return found


def test_no_modules_import_each_other(modules):
    assert "satcausal.study" in modules
    assert find_cycle(modules) is None


def test_no_module_uses_a_private_member_of_another(modules):
    assert trespasses(modules) == set()


def test_a_lazy_import_closes_a_cycle():
    sources = {"p.a": "from p import b", "p.b": "def f():\n    from p.a import g"}
    assert set(find_cycle({name: ast.parse(text) for name, text in sources.items()})) == set(sources)


def test_private_members_are_found_in_imports_and_attributes():
    sources = {
        "a": "_b = 1\nclass S:\n    def _c(self): self._d = 2",
        "z": "from a import _b\ns._c()\nself._d",
    }
    assert trespasses({name: ast.parse(text) for name, text in sources.items()}) == {
        ("z", "_b"),
        ("z", "_c"),
        ("z", "_d"),
    }
