import numpy as np
import pytest

WEIGHT = [0.06, 0.2, 0.43, 0.7, 1.0, 1.3, 1.55, 1.9]
MATURITY = [0, 0.1, 0.5, 0.9, 1, 1, 1, 1]
F = np.array([0.05, 0.25, 0.45, 0.5, 0.5, 0.5, 0.5, 0.5])
M = 0.3


def _project(recruits, f):
    """Numbers and catches by year and age, with a plus group, from a steady start."""
    spared = np.exp(-f - M)
    numbers = np.empty_like(f)
    numbers[0] = recruits[0] * np.cumprod([1, *spared[0, :-1]])
    numbers[0, -1] /= 1 - spared[0, -1]
    for year in range(1, len(f)):
        left = numbers[year - 1] * spared[year - 1]
        numbers[year] = [recruits[year], *left[:-2], left[-2:].sum()]
    return numbers, numbers * f / (f + M) * (1 - spared)


def _lowestoft(code, values, *, title="Test stock", ages=(1, 8), years=(1991, 2020)):
    layout = {0: 3, 1: 2, 2: 1}[np.ndim(values)]
    rows = "\n".join(" ".join(f"{value:.8g}" for value in row) for row in np.atleast_2d(values))
    return f"{title}\n1 {code}\n{years[0]} {years[1]}\n{ages[0]} {ages[1]}\n{layout}\n{rows}\n"


@pytest.fixture
def project():
    return _project


@pytest.fixture
def lowestoft():
    return _lowestoft


@pytest.fixture
def truth():
    recruits = 5e6 * np.exp(np.random.default_rng(1).normal(0, 0.4, 30))
    numbers, catch = _project(recruits, np.tile(F, (30, 1)))
    return {"numbers": numbers, "catch": catch, "f": F, "weight": np.array(WEIGHT), "maturity": np.array(MATURITY)}


@pytest.fixture
def folder(tmp_path, truth):
    files = {"sw": (4, WEIGHT), "mo": (6, MATURITY), "nm": (5, M), "cn": (2, truth["catch"] / 1e3), "cw": (3, WEIGHT)}
    (tmp_path / "files").mkdir()
    for name, (code, values) in files.items():
        (tmp_path / "files" / f"{name}.dat").write_text(_lowestoft(code, values))
    return tmp_path / "files"


@pytest.fixture
def from_files(folder):
    return {
        "name": "Test stock",
        "length_weight": {"coefficient": 0.01, "exponent": 3, "unit": "g"},
        "files": {"folder": str(folder), "weight_unit": "kg", "number_unit": "thousands"},
    }


@pytest.fixture
def typed():
    return {
        "name": "Test stock",
        "length_weight": {"coefficient": 0.01, "exponent": 3, "unit": "g"},
        "at_age": {
            "ages": [1, 2, 3, 4, 6],
            "length": [14, 22, 28, 32, 37],
            "maturity": [0, 0.3, 0.85, 1, 1],
            "natural_mortality": 0.4,
        },
        "recruitment": {"recruits": 2e7},
    }
