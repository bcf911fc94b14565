"""Runs the manual. Each page's `sh` and `python` blocks run in order in one empty folder; a titled block is a file."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
GENERATED = [ROOT / "docs" / "reference" / f"{name}.md" for name in ("keys", "variables", "commands", "python")]
BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
# In Python a caution is only carried, so this prints those of each page's `ibm.run`.
SAYING_CAUTIONS = """
import sys, ibm
def run(*arguments, quietly=ibm.run, **options):
    results = quietly(*arguments, **options)
    sys.stderr.writelines(f"Caution: {caution}\\n" for caution in results.cautions.splitlines())
    return results
ibm.run = run
"""
# These run as a user would run them: each command in a process of its own, on the default workers.
AS_TYPED = ("README.md", "cluster.md")
# On the others, a command that needs no shell runs in the page's process, which spares it a second or two of imports.
PLAIN_COMMAND = re.compile(r"^(ibm [^\n$|<>*~;&`\\#]*)(?:#.*)?$", re.MULTILINE)
RUNNING_COMMANDS = """
import shlex, sys, ibm.cli
def run_command(line):
    sys.argv = shlex.split(line)
    try:
        ibm.cli.main()
    except SystemExit as leaving:
        assert not leaving.code, line
"""
# These pages spend most of their time simulating. They run with these changes, and as written only at full size.
SMALLER = {
    "calibration.md": {"generations = 6": "generations = 1", "[set]": "[set]\nsuperindividual = 2e6"},
    "sensitivity.md": {"samples = 256": "samples = 16"},
}


def step_of(commands):
    if PLAIN_COMMAND.fullmatch(commands):
        return f"run_command({commands!r})"
    return f"__import__('subprocess').run(['bash', '-euo', 'pipefail', '-c', {commands!r}], check=True)"


def script_of(page, changes=None):
    """One Python program, so that the page's Python blocks share their names."""
    source, steps = page.read_text("utf-8"), []
    for old, new in (changes or {}).items():
        assert old in source, "SMALLER is out of date"
        source = source.replace(old, new)
    for language, title, text in BLOCK.findall(source):
        if title:
            steps.append(f"__import__('pathlib').Path({title!r}).write_text({text!r}, 'utf-8')")
        elif language == "sh":
            parts = [text] if page.name in AS_TYPED else PLAIN_COMMAND.split(text)
            steps += [step_of(part) for part in parts if part.strip()]
        elif language == "python":
            steps.append(text)
    return "\n".join(steps)


def pages_to_run():
    for page in filter(script_of, (page for page in PAGES if page not in GENERATED)):
        if changes := SMALLER.get(page.name):
            yield pytest.param(page, changes, id=f"{page.name}, smaller")
        yield pytest.param(page, None, id=page.name, marks=[pytest.mark.full_size] if changes else [])


@pytest.mark.slow
@pytest.mark.parametrize(("page", "changes"), list(pages_to_run()))
def test_the_commands_of_a_page_run(page, changes, tmp_path, request):
    script = script_of(page, changes)
    if page.name not in AS_TYPED:
        request.getfixturevalue("one_core")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    if any(folder in script for folder in ("$DATA", "$STOCKS", "$SURVEYS")):
        data = request.getfixturevalue("real_data")
        environment |= {"DATA": str(data), "STOCKS": str(data.parent / "stocks")}
        environment |= {"SURVEYS": str(data.parent / "surveys")}
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / "page.py").write_text(SAYING_CAUTIONS + RUNNING_COMMANDS + script, "utf-8")
    done = subprocess.run([sys.executable, "page.py"], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
    if not changes:
        cautions = re.findall(r"^Caution: .*", done.stderr, re.MULTILINE)
        assert [one for one in cautions if one not in page.read_text("utf-8")] == [], "not there to be shown"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for target, anchor in re.findall(r"]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text("utf-8"))):
        path = page.parent / target if target else page
        headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE) if anchor and path.exists() else []
        anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
        if not path.exists() or (anchor and anchor not in anchors):
            broken.append(f"{target}#{anchor}")
    assert broken == []


def test_the_summary_of_the_validation_does_not_claim_what_the_verdicts_deny():
    summary, verdicts = ((ROOT / f"docs/validation/{name}.md").read_text("utf-8") for name in ("engine", "enberg2009"))
    [summed_up], [judged] = (
        re.findall(r"^\| The Enberg stock.*", summary, re.M),
        re.findall(r".*dies out above.*", verdicts),
    )
    assert ("differs" in summed_up) == ("differs" in judged)


def test_the_readme_or_the_index_links_to_every_page():
    linked = {
        (index.parent / target).resolve()
        for index in PAGES
        if index in (ROOT / "README.md", ROOT / "docs" / "README.md")
        for target in re.findall(r"]\(([^)#]+)", index.read_text("utf-8"))
    }
    assert [page.name for page in PAGES[1:] if page.resolve() not in linked] == []


@pytest.mark.parametrize("page", GENERATED, ids=lambda page: page.name)
def test_the_reference_is_that_of_the_code(page):
    written = runpy.run_path(str(ROOT / "docs" / "write_reference.py"))["text_of"](page.name)
    assert page.read_text("utf-8") == written, "run `make reference`"


@pytest.mark.full_size
def test_three_commands_lead_to_the_advice_that_the_manual_gives(real_data, tmp_path):
    page = (ROOT / "docs/guides/advice.md").read_text("utf-8")
    (_, name, stock), (_, _, commands) = BLOCK.findall(page)[:2]
    (folder := tmp_path / "work").mkdir()
    (folder / "cod-files").symlink_to(real_data.parent / "stocks" / "cod-north_sea")
    (folder / name).write_text(stock, "utf-8")
    for line in commands.splitlines():
        subprocess.run([sys.executable, "-m", *line.split()[1:]], cwd=folder, check=True)
    opening = re.sub("<.*?>", "", re.search(r"<main>.*?<p>(.*?)</p>", (folder / "advice.html").read_text(), re.S)[1])
    told = re.search(r"precautionary F is (\S+) \(.*?\) with evolution, and (\S+) \(.*?\) without", opening).groups()
    # A fit's last digits depend on the processor, so these are other replicates than the manual's.
    intervals = re.findall(r"^\| With.*\((\S+) to (\S+)\) \| \d+ kt \|$", page, re.M)
    assert all(float(low) <= float(f) <= float(high) for f, (low, high) in zip(told, intervals, strict=True))
