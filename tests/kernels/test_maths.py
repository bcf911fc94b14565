"""The errors that kernels/machinery/maths.py and kernels/machinery/random.py state."""

import numba
import numpy as np
import pytest
from engine import draws
from scipy import stats

from ibm.kernels.constants import TILE
from ibm.kernels.machinery import maths, random
from ibm.kernels.machinery.vector_lanes import tiles

EDGES = [0, 1, 2, 2**30, 2**31 - 1, 2**31, 2**32 - 2, 2**32 - 1]
KNOWN_ANSWERS = [  # from Random123: counter, key, result
    ("0 0 0 0", "0 0 0 0", "531c7e4f 39491ee5 2c855a92 3d6abf9a"),
    ("ffffffff " * 4, "ffffffff " * 4, "c4189358 1c9cc83a d5881c67 6a0a89e0"),
    (
        "243f6a88 85a308d3 13198a2e 03707344",
        "a4093822 299f31d0 082efa98 ec4e6c89",
        "4aa71d8f 734738c2 431fc6a8 ae6debf1",
    ),
]


@numba.njit
def _functions(x, out):
    for i in tiles(len(x)):
        out[0][i], out[1][i] = maths.exp(x[i]), maths.log(x[i])
        out[2][i], out[3][i] = maths.sin_cos_pi(x[i])


@numba.njit
def _raise_to(x, exponent):
    for i in tiles(len(x)):
        x[i] = maths.power(x[i], exponent)


@numba.njit
def _generate(key, counter, words):
    for i in tiles(counter.shape[1]):
        four = random.threefry(key, (counter[0][i], counter[1][i], counter[2][i], counter[3][i]))
        words[0][i], words[1][i], words[2][i], words[3][i] = four


@numba.njit
def _transform(words, out):
    for i in tiles(words.shape[1]):
        out[0][i] = random.uniform(words[0][i])
        out[1][i], out[2][i] = random.two_normals(words[0][i], words[1][i])


def functions(x):
    """The arguments as float32 holds them, then exp, log, sin(pi x) and cos(pi x)."""
    x = np.resize(np.asarray(x, np.float32), -(-len(x) // TILE) * TILE)
    _functions(x, out := np.zeros((4, len(x)), np.float32))
    return x.astype(float), *out.astype(float)


def generate(key, counter):
    counter = np.ascontiguousarray(np.broadcast_arrays(*counter), np.uint32)
    _generate(np.array(key, np.uint32), counter, words := np.zeros_like(counter))
    return words


def transform(words):
    _transform(words, out := np.zeros((3, words.shape[1]), np.float32))
    return out.astype(float)


def floats_between(low, high, step):
    """Every so many of the positive float32 numbers."""
    return np.arange(*np.array([low, high], np.float32).view(np.int32), step, dtype=np.int32).view(np.float32)


@pytest.mark.parametrize("sign", [1, -1])
def test_exp(sign):
    x, exp, *_ = functions(sign * np.r_[floats_between(1e-9, 60, 211), 60])
    assert np.abs(exp / np.exp(x) - 1).max() < 2e-7


def test_exp_is_exact_at_zero_and_constant_beyond_sixty():
    _, exp, *_ = functions([0, 60, 1e30, np.inf, -60, -1e30, -np.inf])
    assert exp[0] == 1 and exp[1] == exp[2] == exp[3] and exp[4] == exp[5] == exp[6]


def test_log():
    x, _, log, *_ = functions(np.r_[floats_between(1.2e-38, 3.4e38, 2003), floats_between(0.5, 2, 11)])
    assert (np.abs(log - np.log(x)) <= 3e-7 * np.abs(np.log(x))).all()
    assert functions([0, 1])[2][:2].tolist() == [pytest.approx(-88, abs=0.1), 0]


@pytest.mark.parametrize("exponent", [0, 0.25, 0.5, 0.75, 1, 4 / 3, 3, 3.24, 4.5, 5, 5.25, -0.75, -1.61])
def test_power(exponent):
    """The error of the logarithm, and of rounding its product, is multiplied up; that of exp is added."""
    x = np.geomspace(0.01, 300, 1000 * TILE, dtype=np.float32)
    _raise_to(ours := x.copy(), exponent := np.float32(exponent))
    logs = float(exponent) * np.log(x.astype(float))
    assert (np.abs(ours / np.exp(logs) - 1) < 4e-7 * (1 + np.abs(logs))).all()


def test_sine_and_cosine():
    x, _, _, sine, cosine = functions(np.linspace(-0.5, 0.5, 1_000_001))
    assert max(np.abs(sine - np.sin(np.pi * x)).max(), np.abs(cosine - np.cos(np.pi * x)).max()) < 3e-7


@pytest.mark.parametrize("vectors", KNOWN_ANSWERS)
def test_the_generator_gives_the_published_answers(vectors):
    counter, key, expected = ([int(word, 16) for word in text.split()] for text in vectors)
    assert generate(key, [np.full(TILE, word) for word in counter]).T.tolist() == [expected] * TILE
    assert draws.threefry(key, counter).T.tolist() == [expected]


@pytest.fixture(scope="module")
def words():
    return generate([1, 0, 0, 0], [np.arange(2**20), 0, 0, 0])


def test_a_uniform_is_never_0_or_1_and_a_normal_reaches_over_six_deviations():
    chances, *normals = transform(np.array([np.repeat(EDGES, 8), np.tile(EDGES, 8)], np.uint32))
    assert (chances.min(), chances.max()) == (2.0**-24, 1 - 2.0**-24)
    assert np.isfinite(normals).all()
    assert (np.min(normals), np.max(normals)) == pytest.approx((-6.66, 6.66), abs=0.01)


def test_a_normal_is_within_rounding_of_box_and_mullers_transform(words):
    """A radius near 0 is the root of a rounded difference from 1, so it errs by up to sqrt(2 * 2^-24)."""
    exact = np.array(draws.two_normals(words[0], words[1]))
    errors = np.abs(transform(words)[1:] - exact)
    assert errors.max() < 3.5e-4
    assert errors[:, np.hypot(*exact) > 0.05].max() < 3e-6


def test_the_draws_have_their_distributions_and_are_independent(words):
    chances, one, other = transform(words)
    assert stats.kstest(chances, "uniform").pvalue > 1e-4
    for normals in (one, other, (one + other) / np.sqrt(2)):
        assert stats.kstest(normals, "norm").pvalue > 1e-4
        assert stats.binomtest(int((np.abs(normals) > 3.5).sum()), len(normals), 2 * stats.norm.sf(3.5)).pvalue > 1e-4
    for power in (1, 2):
        correlations = np.corrcoef(np.array([one, other, np.roll(one, 1)]) ** power) - np.eye(3)
        assert np.abs(correlations).max() < 4 / np.sqrt(len(one))


@numba.njit
def _within(values, low, high, result):
    for i in tiles(len(values)):
        result[i] = maths.within(values[i], low, high)


@pytest.mark.parametrize(("low", "high"), [(0, np.inf), (-0.0, 45), (45, np.inf), (45, 60)])
def test_within_includes_both_ends_and_nothing_beyond(low, high):
    ends = np.float32([0, 45, 60, 1e30])
    values = np.resize([ends, np.nextafter(ends, np.inf), np.nextafter(ends, 0)], 32)
    _within(values, np.float32(low), np.float32(high), result := np.zeros(32, np.int8))
    assert values.dtype == np.float32
    assert result.tolist() == ((low <= values) & (values <= high)).tolist()
