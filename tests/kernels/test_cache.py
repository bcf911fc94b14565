import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ibm

# Uses a kernel of the engine and one of the models of densities, and says which it had to compile.
USE_KERNELS = """
import numpy
from ibm.kernels.densities import cohort_projection
from ibm.kernels.machinery import slot_allocation

engine = slot_allocation.expect_founders.compiled
total = numpy.zeros(1)
cohort_projection._add_rows(total, numpy.array([2.0]), numpy.array([[3.0]]))
assert total == 6
print(*["engine"] * (not engine.cache_hits), *["densities"] * (not cohort_projection._add_rows.stats.cache_hits))
"""
BOTH = ["engine", "densities"]


def start(cache, before="", **environment):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)} | environment
    return subprocess.Popen([sys.executable, "-c", before + USE_KERNELS], env=environment, stdout=subprocess.PIPE)


def compiled_by(process):
    said = process.communicate(timeout=120)[0]
    assert process.returncode == 0
    return said.decode().split()


def entries(cache):
    return {path.relative_to(cache) for path in cache.rglob("*") if path.is_file() and path.name != "lock"}


@pytest.fixture(scope="module")
def filled_at_once(tmp_path_factory):
    """By two processes without a lock, each of which waits until the other too has found nothing."""
    cache, meeting = tmp_path_factory.mktemp("cache"), tmp_path_factory.mktemp("meeting")
    wait_for_the_other = f"""
import fcntl, os, time
from ibm.kernels.machinery import compiled_cache

fcntl.flock = lambda *_: None

def meet():
    os.mkdir({str(meeting)!r} + f"/{{os.getpid()}}")
    assert any(len(os.listdir({str(meeting)!r})) == 2 or time.sleep(0.01) for _ in range(6000))

compiled_cache.before_compiling.append(meet)
"""
    for process in [start(cache, wait_for_the_other) for _ in range(2)]:
        assert "engine" in compiled_by(process)
    return cache


@pytest.fixture
def cache(filled_at_once, tmp_path):
    return shutil.copytree(filled_at_once, tmp_path / "cache")


def test_kernels_that_were_compiled_at_once_load_and_loading_writes_nothing(cache):
    refuse_writing = f"""
import os, sys

def refuse(event, what):
    if event == "os.mkdir" or (event == "open" and what[2] & (os.O_WRONLY | os.O_RDWR)):
        assert not str(what[0]).startswith({str(cache)!r}), what

sys.addaudithook(refuse)
"""
    assert compiled_by(start(cache, refuse_writing)) == []


@pytest.mark.slow
def test_where_locks_work_only_one_process_compiles(tmp_path):
    slowly = (
        "import time, ibm.kernels.machinery.compiled_cache as c; c.before_compiling.append(lambda: time.sleep(0.5))"
    )
    processes = [start(tmp_path, slowly) for _ in range(2)]
    assert sorted("engine" in compiled_by(process) for process in processes) == [False, True]


@pytest.mark.slow
def test_two_kinds_of_processor_share_no_file(cache, tmp_path):
    assert compiled_by(start(tmp_path / "other", NUMBA_CPU_NAME="generic")) == BOTH
    assert len(entries(cache)) == len(entries(tmp_path / "other")) == 2
    assert not entries(cache) & entries(tmp_path / "other")


@pytest.mark.slow
def test_a_damaged_kernel_is_compiled_again(cache):
    damaged = {cache / name: (cache / name).read_bytes()[:-9] for name in entries(cache)}
    for path, content in damaged.items():
        path.write_bytes(content)
    assert compiled_by(start(cache)) == BOTH
    assert all(path.read_bytes() != content for path, content in damaged.items())


@pytest.mark.parametrize("upgraded", [False, True])
@pytest.mark.slow
def test_a_process_whose_sources_were_upgraded_under_it_adds_nothing_to_the_cache(upgraded, tmp_path):
    shutil.copytree(Path(ibm.__file__).parent, tmp_path / "ibm")
    upgrade = "open('ibm/kernels/machinery/maths.py', 'a').write('# newer')" if upgraded else "pass"
    script = f"from ibm.kernels.machinery import slot_allocation; {upgrade}; slot_allocation.expect_founders.compiled"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)
    assert len(entries(tmp_path / "cache")) == (0 if upgraded else 1)


def test_without_numbas_compiler_a_run_is_refused_in_one_line(tmp_path):
    words = [sys.executable, "-m", "ibm", "run", "zimmermann2015", "-o", tmp_path / "out.zarr"]
    result = subprocess.run(words, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True)
    assert result.returncode == 2
    assert result.stderr.startswith("Error: NUMBA_DISABLE_JIT is set") and result.stderr.count("\n") == 1
