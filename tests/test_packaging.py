"""Installed outside the checkout, with an installed plugin."""

import json
import shutil
import site
import subprocess
import sys
import tomllib
import venv
from importlib.metadata import version

import pytest
from packaging.requirements import Requirement
from support import BACKENDS, ROOT

from satcausal import InputError, __version__, discover

_NOT_SOURCE = shutil.ignore_patterns(".*", "build", "dist", "*.egg-info", "__pycache__")


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    return shutil.copytree(ROOT, tmp_path / "source", symlinks=True, ignore=_NOT_SOURCE)


def install(tmp_path, *requirements):
    """A new environment that borrows only the dependencies of this one. Returns its Python."""
    venv.create(tmp_path / "env", symlinks=True)
    python = tmp_path / "env/bin/python"
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", *requirements, cwd=tmp_path)
    (packages,) = (tmp_path / "env/lib").glob("*/site-packages")
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))
    assert run(python, "-c", "import satcausal; print(satcausal.__file__)", cwd=tmp_path).startswith(
        str(packages)
    )
    return python


def assert_runs_the_demo(tmp_path, *extra):
    for backend in BACKENDS:
        command = (
            tmp_path / "env/bin/satcausal",
            "discover",
            ROOT / "examples/thyroid/study.kb",
            "--backend",
            backend,
        )
        document = json.loads(run(*command, *extra, "--json", "-o", "r.html", cwd=tmp_path))
        found = {(each["from"], each["to"]): each for each in document["features"] if each["kind"] == "edge"}
        assert found["T4", "TSH"]["status"] == found["TSH", "T4"]["status"] == "present"
        assert found["pulse", "weight"].get("forced", False) == bool(extra)


def test_a_wheel_built_from_the_sdist_with_the_example_plugin(source, tmp_path):
    run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", cwd=source)
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    python = install(tmp_path, wheel, source / "examples/satcausal-sinks")
    assert len(list(python.parents[1].glob("lib/*/site-packages/satcausal/py.typed"))) == 1
    assert_runs_the_demo(tmp_path, "-k", "sink(pulse)")


def test_a_git_url(source, tmp_path):
    for step in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "Test"],
    ):
        run("git", *step, cwd=source)
    install(tmp_path, f"git+{source.as_uri()}")
    assert_runs_the_demo(tmp_path)


def test_a_checkout_without_symlinks(source):
    for name in ("encodings", "plugins", "grammar"):
        (source / "satcausal" / name).unlink()
        (source / "satcausal" / name).write_text(f"../{name}")
    output = run(
        sys.executable,
        "-m",
        "satcausal",
        "ask",
        "a ~> b",
        "-k",
        "variables {a, b}",
        "-k",
        "a -> b",
        "--backend",
        "clingo",
        cwd=source,
    )
    assert output.startswith("always")


def test_the_citation_names_this_release():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("system", "machine", "has_graphviz", "has_latest_numba"),
    [
        ("linux", "x86_64", True, True),
        ("darwin", "arm64", True, True),
        ("darwin", "x86_64", True, False),
        ("win32", "AMD64", True, True),
        ("win32", "ARM64", False, True),
    ],
)
def test_each_platform_asks_only_for_wheels_that_exist(system, machine, has_graphviz, has_latest_numba):
    listed = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    platform = {"sys_platform": system, "platform_machine": machine}
    needed = [each for each in listed if not each.marker or each.marker.evaluate(platform)]
    assert any(each.name == "pygraphviz" for each in needed) == has_graphviz
    assert all("0.63" in each.specifier for each in needed if each.name == "numba") == has_latest_numba


def test_bounds_admit_what_is_tested_and_not_what_breaks_it():
    listed = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    bounds = {each.name: each.specifier for each in listed if not each.marker}
    assert all(version(name) in bounds[name] for name in ("clingo", "numba", "psutil"))
    assert "6.0" not in bounds["clingo"] and "1.0" not in bounds["numba"]


def test_without_graphviz_only_drawings_are_refused(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    result = discover(oracle="a -> b")
    assert "a and b are related" in str(result) and result._repr_html_().startswith("<pre")
    result.save(tmp_path / "r.json")
    for call in (lambda: result.save(tmp_path / "r.html"), lambda: discover(oracle="digraph { a -> b }")):
        with pytest.raises(InputError, match="needs Graphviz"):
            call()
