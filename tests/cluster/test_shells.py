"""Under `srun --pty bash` SLURM counts several tasks, although commands run once. Jobs inherit that count."""

import os
import pty
import subprocess
from pathlib import Path

import pytest
from cluster.jobs import ended, logs
from runner.studies import assert_undisturbed

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("slurm")]


def type_in_shell(plugin, *lines):
    """Gives all that the lines printed."""
    keyboard, terminal = pty.openpty()
    shell = ["srun", "--ntasks=2", f"--mpi={plugin}", "--pty", "bash", "--norc"]
    with subprocess.Popen(shell, stdin=terminal, stdout=terminal, stderr=terminal) as srun:
        try:
            os.write(keyboard, f"exec >said; {{ {'; '.join(lines)}; }} 2>&1; exit\n".encode())
            srun.wait(timeout=180)
        finally:
            srun.terminate()
            os.close(keyboard)
            os.close(terminal)
    return Path("said").read_text()


def test_a_run_in_the_shell_is_one_process_and_so_are_the_jobs_submitted_there(mpi):
    said = type_in_shell(
        mpi.plugin,
        "ibm run small.toml -o shell.zarr",
        "ibm slurm small.toml -o array.zarr --tasks=1 | sbatch --parsable >jobs",
        f"ibm slurm small.toml -o ranks.zarr --tasks=1 --ranks=3 --mpi={mpi.plugin} | sbatch --parsable >>jobs",
    )
    assert "6 done" in said and "ranks" not in said
    assert [ended(job) for job in Path("jobs").read_text().split()] == [["COMPLETED"]] * 2, logs()
    assert "on 3 ranks" in logs()
    for store in ("shell.zarr", "array.zarr", "ranks.zarr"):
        assert_undisturbed(store, "small.toml")


def test_ranks_that_are_started_from_the_shell_are_still_ranks(mpi):
    said = type_in_shell(
        "none",
        "export SLURM_OVERLAP=1",  # the shell holds the job's cores
        f"srun --mpi={mpi.plugin} ibm run small.toml -o srun.zarr",
        f"{' '.join(mpi.mpiexec)} -n 2 ibm run small.toml -o mpiexec.zarr",
        "srun --mpi=none ibm run small.toml -o broken.zarr",
    )
    assert said.count("on 2 ranks") == 2, said
    assert mpi.refusal in said
    assert not Path("broken.zarr").exists()
