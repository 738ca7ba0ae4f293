import os
import shutil
from pathlib import Path

import pytest
from support import BACKENDS, Run

from satcausal.cli.main import main

SHARED = Path(__file__).resolve().parents[2] / "shared"
os.environ["LOKY_MAX_CPU_COUNT"] = "1"  # The tests keep the cores busy themselves.


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and published cases, which is not part of the repository."""
    if not SHARED.is_dir():
        pytest.skip("needs the public data in ../shared")
    return SHARED


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium)


@pytest.fixture(params=BACKENDS)
def backend(request):
    return request.param


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a file in a fresh working directory, and returns its relative path."""
    monkeypatch.chdir(tmp_path)

    def write(name, content):
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def cli(capsys):
    def cli(*arguments):
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
        return Run(code, *capsys.readouterr())

    return cli
