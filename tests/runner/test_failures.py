import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import zarr
from runner.studies import assert_same_bits, assert_undisturbed, command, finish, start, undisturbed
from typer.testing import CliRunner

import ibm
from ibm.cli import build_app
from ibm.kernels.machinery.compiled_cache import cache_folder

# Root ignores permissions unless it gives up these capabilities.
AS_A_USER = ["setpriv", "--bounding-set=-dac_override,-dac_read_search"] if os.getuid() == 0 else []


def invoke(*words):
    return CliRunner().invoke(build_app(), words, catch_exceptions=False)


def test_a_run_that_raises_is_recorded_and_the_others_finish(monkeypatch):
    expected = undisturbed("ruled.toml")
    monkeypatch.setenv("FAIL_AT", "0.2")
    run = invoke("run", "ruled.toml", "--workers=1")
    assert run.exit_code == 1
    assert "4 done, 0 extinct, 2 failed" in run.stderr
    status = invoke("status", "ruled.zarr", "--verbose")
    assert status.exit_code == 1
    for said in (run.stderr, status.stdout):
        assert "Failed: cell 1 (arguments = " in said
        assert "replicate 1: ArithmeticError: no advice" in said
    assert 'File "my_rules.py"' in status.stdout
    with pytest.warns(RuntimeWarning, match="no advice"):
        assert_same_bits(ibm.run("ruled.toml", workers=1), ibm.open("ruled.zarr"))
    assert_same_bits(ibm.open("ruled.zarr").isel(arguments=[0, 2]), expected.isel(arguments=[0, 2]))

    monkeypatch.delenv("FAIL_AT")
    assert invoke("run", "ruled.toml", "--workers=1").exit_code == 0
    assert_undisturbed("ruled.zarr", "ruled.toml")


def test_a_rule_that_calls_exit_is_a_failed_run():
    Path("my_rules.py").write_text("def rule(stock, f):\n    raise SystemExit(0)")
    assert "6 failed" in invoke("run", "ruled.toml", "--workers=1").stderr


@pytest.mark.slow
def test_a_dead_worker_leaves_nothing_hanging():
    said = command("run", "ruled.toml", "--workers=2", env={"SPARE_CHILDREN_OF": str(os.getpid())}, status=1)
    assert "killed by signal 9" in said
    assert "5 done, 0 extinct, 0 failed, 1 missing" in said
    command("run", "ruled.toml")
    assert_undisturbed("ruled.zarr", "ruled.toml")


def test_a_truncated_chunk_is_reported_and_mended():
    ibm.run("small.toml", "out.zarr", workers=1)
    os.truncate("out.zarr/data/c.1.2.0.0", 100)
    status = invoke("status", "out.zarr")
    assert status.exit_code == 1
    assert "c.1.2.0.0" in status.stdout
    assert "First missing: cell 1 (f = 0.3, evolution = False), replicate 2" in status.stdout
    assert "Simulated 1 run " in invoke("run", "small.toml", "-o", "out.zarr", "--workers=1").stderr
    assert_undisturbed("out.zarr", "small.toml")


@pytest.mark.parametrize("what", ["file", "folder", "zarr"])
def test_what_is_not_our_store_is_left_alone(what):
    target = Path("theirs")
    if what == "zarr":
        zarr.create_group(target).create_array("data", shape=(2,), dtype="f8")[:] = 1
    elif what == "folder":
        target.mkdir()
        (target / "thesis.txt").write_text("years of work")
    else:
        target.write_text("years of work")
    before = {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}
    with pytest.raises(ibm.UserError, match="not an ecogen-ibm store"):
        ibm.run("small.toml", target)
    assert {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")} == before


@pytest.mark.slow
@pytest.mark.parametrize(("study", "limit"), [("small", 1000), ("small", 40_000), ("long", 100_000)])
def test_a_full_quota_gets_a_message_and_a_rerun_mends_it(study, limit):
    """The limits stop the store's creation, a checkpoint, and a chunk."""
    undisturbed(f"{study}.toml")  # compiles
    process = start("run", f"{study}.toml", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit,) * 2))
    said = finish(process, 2)
    assert "Free some space" in said
    assert "Traceback" not in said
    command("run", f"{study}.toml")
    assert_undisturbed(f"{study}.zarr", f"{study}.toml")


@pytest.mark.slow
def test_an_unwritable_folder_gets_a_message_and_a_store_in_one_can_be_read():
    ibm.run("small.toml", "shut/done.zarr")
    subprocess.run(["chmod", "-R", "a-w", "shut"], check=True)
    said = command("run", "small.toml", "-o", "shut/new.zarr", launcher=AS_A_USER, status=2)
    assert "shut/new.zarr cannot be written: Permission denied" in said
    command("export", "shut/done.zarr", "out.csv", launcher=AS_A_USER)


@pytest.mark.slow
def test_a_read_only_installation_and_home_compile_once_and_say_so(tmp_path):
    shutil.copytree(Path(ibm.__file__).parent, "shut/ibm")
    subprocess.run(["chmod", "-R", "a-w", "shut"], check=True)
    # The private cache lacks only one kernel, since compiling them all would show no more.
    undisturbed("small.toml")
    private = tmp_path / "temporary" / f"ecogen-ibm-{os.getuid()}" / cache_folder().name
    shutil.copytree(cache_folder(), private, ignore=shutil.ignore_patterns(".*", "expect_founders-*"))
    shut = str(tmp_path / "shut")
    env = {"PYTHONPATH": shut, "HOME": shut, "XDG_CACHE_HOME": "", "NUMBA_CACHE_DIR": ""}
    env |= {"TMPDIR": str(tmp_path / "temporary"), "PYTHONUNBUFFERED": "1"}
    said = command("run", "small.toml", "--workers=3", launcher=AS_A_USER, env=env)
    assert said.count("Compiling the kernels") == 1
    assert list(private.glob("expect_founders-*.nbc"))
    assert "Compiling" not in command("run", "small.toml", "-o", "again.zarr", launcher=AS_A_USER, env=env)
    assert_undisturbed("small.zarr", "small.toml")


def test_under_mpi_without_a_library_the_message_says_what_to_install():
    program = "import sys; sys.modules['mpi4py'] = None; from ibm.cli import main; main()"
    launch = [sys.executable, "-c", program, "run", "small.toml"]
    result = subprocess.run(launch, env={**os.environ, "PMI_SIZE": "2"}, capture_output=True, text=True)
    assert result.returncode == 2
    assert "pip install mpi4py" in result.stderr
