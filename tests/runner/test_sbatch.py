import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import ibm
from ibm.cli import build_app

ROOT = Path(__file__).parents[2]


def script(*words):
    return CliRunner().invoke(build_app(), ["slurm", "small.toml", "--tasks=3", *words], catch_exceptions=False).stdout


def test_options_become_directives_and_settings_reach_the_run():
    lines = script("--throttle=2", "--partition=short", "--account=nn1k", "--set", "title=cod's $HOME").splitlines()
    assert {"#SBATCH --array=0-2%2", "#SBATCH --partition=short", "#SBATCH --account=nn1k"} < set(lines)
    [run] = (shlex.split(line) for line in lines if line.endswith("&"))
    assert run[-6:] == ["run", "--output=small.zarr", "--set=title=cod's $HOME", "--", "small.toml", "&"]
    assert not Path("small.zarr").exists()


def test_a_larger_study_asks_for_more_time_and_memory():
    small, large = (set(script(f"--set=superindividual={size}").splitlines()) for size in (200, 0.001))
    assert sorted(line.split("=")[0] for line in large - small if "SBATCH" in line) == [
        "#SBATCH --mem-per-cpu",
        "#SBATCH --time",
    ]


@pytest.mark.parametrize(
    ("option", "complaint"),
    [
        ("--partition=a\necho", "--partition"),
        ("--account=a --qos=high", "--account"),
        ("--output=a\n#SBATCH --hold", "line break"),
        ("--mpi=pmi2", "--ranks"),
        ("--set=seed=x", "seed"),
        ("--output=my_rules.py", "not an ecogen-ibm store"),
    ],
)
def test_what_would_fail_in_the_queue_is_refused_now(option, complaint):
    with pytest.raises(ibm.UserError, match=complaint):
        script(option)


@pytest.mark.parametrize("name", ["replicates.sbatch", "mpi-grid.sbatch"])
def test_the_worked_scripts_requeue_as_the_printed_one_does(name):
    assert (ROOT / "slurm" / name).read_text().endswith(script().partition("&\n")[2])
