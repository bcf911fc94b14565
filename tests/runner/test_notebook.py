"""In a real Jupyter kernel."""

import os
import subprocess
import sys
import tempfile

import pytest
from jupyter_client import KernelManager
from jupyter_client.kernelspec import KernelSpecManager
from runner.studies import assert_undisturbed

pytestmark = pytest.mark.slow


class Notebook:
    def __init__(self, manager, client):
        self.manager, self.client = manager, client

    def cell(self, code, *, interrupt_at=None):
        """What it printed, the bundles that it showed, and the name of any error."""
        printed, shown, errors = [], [], []

        def hear(message):
            nonlocal interrupt_at
            content = message["content"]
            if message["msg_type"] == "stream":
                assert content["name"] == "stdout", content["text"]
                printed.append(content["text"])
            elif message["msg_type"] == "error":
                errors.append(content["ename"])
            elif "data" in content:
                shown.append(content["data"])
                if interrupt_at and interrupt_at in content["data"]["text/plain"]:
                    interrupt_at = self.manager.interrupt_kernel()

        self.client.execute_interactive(code, output_hook=hear, timeout=240, stop_on_error=False)
        return "".join(printed), shown, errors


@pytest.fixture
def notebook(tmp_path):
    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        manager = KernelManager(
            transport="ipc",
            ip=f"{folder}/kernel",
            connection_file=f"{folder}/kernel.json",
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),  # so that it is this Python's kernel
        )
        manager.start_kernel(env=os.environ | {"IPYTHONDIR": str(tmp_path / "ipython")})
        client = manager.client()
        try:
            client.start_channels()
            client.wait_for_ready(60)
            yield Notebook(manager, client)
        finally:
            client.stop_channels()
            manager.shutdown_kernel()


@pytest.mark.parametrize("workers", [1, 2])
def test_a_run_shows_a_bar_that_gives_way_to_its_last_note(notebook, workers):
    printed, shown, errors = notebook.cell(f"import ibm; results = ibm.run('small.toml', workers={workers})")
    first, *later, last = (bundle["text/plain"] for bundle in shown)
    assert "0 of 12 runs" in first and later and " 0 of 12" not in later[0] and (last, errors) == ("", [])
    *_, plan, end = printed.splitlines()
    assert plan.startswith(f"small.toml: 12 runs to do, on {workers} worker")
    assert end.startswith("Simulated 12 runs in ") and end.endswith(" s.")


def test_an_interrupted_run_leaves_the_kernel_ready_to_go_on(notebook):
    run = "results = ibm.run('ruled.toml', 'out.zarr', workers=2)"
    notebook.cell("import os, ibm; os.environ['SECONDS_PER_YEAR'] = '0.05'")
    _, shown, errors = notebook.cell(run, interrupt_at="0 of 6 runs")
    assert errors == ["KeyboardInterrupt"]
    assert shown[-1] == {"text/plain": ""}
    printed, _, errors = notebook.cell(run)
    assert errors == [] and "Simulated" in printed
    assert_undisturbed("out.zarr", "ruled.toml")


def test_a_second_interrupt_ends_a_function_that_hangs_and_spares_the_kernel(notebook):
    notebook.cell("import os, ibm; os.environ['SECONDS_PER_YEAR'] = '1000'")
    again = "import signal, threading; threading.Timer(5, signal.pthread_kill, [threading.get_ident(), 2]).start()"
    notebook.cell("ibm.run('small.toml', workers=1)")  # so that the timer does not meet the imports
    _, _, errors = notebook.cell(f"{again}; ibm.run('ruled.toml', workers=1)", interrupt_at="0 of 6 runs")
    assert errors == ["KeyboardInterrupt"]
    assert notebook.cell("os.environ['SECONDS_PER_YEAR'] = '0'; results = ibm.run('ruled.toml', workers=1)")[2] == []


def test_a_sensitivity_analysis_shows_its_progress(notebook):
    vary = {"phase.harvest.fleet.trawl.f": {"from": 0.1, "to": 0.3}}
    settings = {"base": "small.toml", "samples": 16, "vary": vary, "result": {"ssb": {"variable": "ssb"}}}
    _, shown, errors = notebook.cell(f"import ibm; found = ibm.sensitivity.sobol_indices({settings}, workers=1)")
    assert errors == [] and " runs" in shown[0]["text/plain"]


def test_a_figure_appears_once_with_or_without_pyplot(notebook):
    notebook.cell("import ibm, sys; results = ibm.run('small.toml', workers=1)")
    for before in ("assert 'matplotlib.pyplot' not in sys.modules", "%matplotlib inline"):
        assert notebook.cell(before) == ("", [], [])
        assert notebook.cell("figure = ibm.plot.history(results)") == ("", [], [])
        printed, [bundle], errors = notebook.cell("ibm.plot.history(results)")
        assert (printed, sorted(bundle), errors) == ("", ["image/png", "text/plain"], [])


@pytest.mark.parametrize("opening", ["", "import ipykernel, IPython; "])
def test_a_script_is_silent(opening):
    script = f"{opening}import ibm; ibm.plot.history(ibm.run('small.toml'))"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert done.stdout + done.stderr == b""
