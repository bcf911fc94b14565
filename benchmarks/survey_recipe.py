"""Runs the recipe on surveys, and writes its table into docs/validation/recipes.md and its figure into docs/figures."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import ibm

ROOT = Path(__file__).resolve().parents[1]
RECIPE, PAGE = ROOT / "examples" / "survey", ROOT / "docs" / "validation" / "recipes.md"

with tempfile.TemporaryDirectory() as folder:
    ibm.run(RECIPE / "survey.toml", Path(folder, "survey.zarr"), workers=1)
    table = subprocess.check_output([sys.executable, RECIPE / "figure.py"], cwd=folder, text=True)
    shutil.copyfile(Path(folder, "survey.png"), ROOT / "docs" / "figures" / "recipe-survey.png")
PAGE.write_text(re.sub(r"(?<=\$ python examples/survey/figure\.py\n)[^`]*", table, PAGE.read_text("utf-8")), "utf-8")
print(table, end="")
