import subprocess
import sys


def test_checking_a_study_imports_no_heavy_library():
    code = """
import sys
from ibm.cli.commands import check
check.command("enberg2009")
sys.exit(" ".join({"numba", "pandas", "xarray", "zarr", "scipy", "matplotlib"} & set(sys.modules)) or None)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
