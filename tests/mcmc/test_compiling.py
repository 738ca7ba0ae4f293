"""The cache of compiled code. A function of one line stands in for the kernel, which takes long to compile."""

import os
import subprocess
import sys

import pytest
from support import ROOT

PROGRAM = """
from satcausal.mcmc.kernel.compiling import entry, variant
print(variant(entry(lambda x: x + 1), 2)(41))
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"


def python(*arguments, **environment):
    environment = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": ""} | environment
    return subprocess.run([sys.executable, "-B", *arguments], env=environment, capture_output=True, text=True)


@pytest.fixture
def compiles(tmp_path):
    def compiles(prelude="", **environment):
        (tmp_path / "kernel.py").write_text(PROGRAM)
        program = f"{prelude}\nimport runpy; runpy.run_path({str(tmp_path / 'kernel.py')!r})"
        run = python("-c", program, XDG_CACHE_HOME=str(tmp_path), TMPDIR=str(tmp_path), **environment)
        assert run.stdout == "42\n", run.stderr
        return "Compiling" in run.stderr

    return compiles


def test_it_compiles_again_only_for_damage_another_cpu_or_changed_source(compiles, tmp_path):
    assert [compiles(), compiles()] == [True, False]
    [saved] = (tmp_path / "satcausal").iterdir()
    saved.write_bytes(b"")
    assert [compiles(), compiles()] == [True, False]
    assert compiles(NUMBA_CPU_NAME="generic")
    (tmp_path / "helper.py").write_text("STEP = 2")
    assert compiles()


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_costs_only_time(compiles, tmp_path):
    assert compiles(FULL_DISK)
    assert [each.name for each in tmp_path.rglob("*") if each.is_file()] == ["kernel.py"]


def test_a_path_that_is_too_long_gives_way_to_the_next_folder(compiles, tmp_path):
    folder = str(tmp_path / ("x" * 300))
    assert [compiles(NUMBA_CACHE_DIR=folder), compiles(NUMBA_CACHE_DIR=folder)] == [True, False]


def test_without_the_compiler_sampling_says_what_to_do():
    command = "-m", "satcausal", "discover", str(ROOT / "examples/thyroid/study.kb")
    run = python(*command, NUMBA_DISABLE_JIT="1")
    assert run.returncode == 2 and "NUMBA_DISABLE_JIT" in run.stderr and "Traceback" not in run.stderr
    assert python(*command, "--conflicts", "weigh", NUMBA_DISABLE_JIT="1").returncode == 0
