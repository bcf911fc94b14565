"""The engine's random numbers, worked out again in NumPy. Of the tests, only this knows which word is whose."""

import numpy as np

from ibm.kernels import constants
from ibm.kernels.constants import BLOCK, TILE

STREAMS = {
    "environment": constants.ENVIRONMENT,
    "maturation": constants.MATURATION,
    "intake": constants.INTAKE,
    "recruitment": constants.RECRUITMENT,
    "natural_death": constants.DEATH,
    "feeding_fishery": constants.DEATH + 1,
    "spawning_fishery": constants.DEATH + 2,
}
_ROTATIONS = [(10, 26), (11, 21), (13, 27), (23, 5), (6, 20), (17, 11), (25, 10), (18, 20)]


def threefry(key, counter):
    """Threefry-4x32-13, as Salmon et al. (2011) define it."""
    key = np.array([*key, 0x1BD11BDA ^ key[0] ^ key[1] ^ key[2] ^ key[3]], np.uint32)
    x = np.array(np.broadcast_arrays(*map(np.atleast_1d, counter)), np.uint32) + key[:4, None]
    for turn in range(13):
        for to, by, places in zip((0, 2), (3, 1) if turn % 2 else (1, 3), _ROTATIONS[turn % 8], strict=True):
            x[to] += x[by]
            x[by] = (x[by] << places | x[by] >> 32 - places) ^ x[to]
        if turn % 4 == 3:
            x += np.roll(key, -(turn // 4 + 1))[:4, None]
            x[3] += turn // 4 + 1
    return x


def uniform(words):
    return ((words >> 9) + 0.5) / 2**23


def two_normals(first, second):
    radius, angle = np.sqrt(-2 * np.log(((first >> 1) + 0.5) / 2**31)), np.pi * second.astype(np.int32) / 2**32
    return radius * np.sin(angle), radius * np.cos(angle) * np.where(first & 1, -1, 1)


class SameYears:
    """The engine's good and bad years, with independent luck for each fish."""

    def __init__(self, seed, replicate, year):
        self.key, self.year = (seed, 0, replicate, 0), year
        self.other = np.random.default_rng([seed, replicate, year])

    def _of_the_stock(self, stream):
        return threefry(self.key, (0, 0, self.year, STREAMS[stream]))

    def of_the_year(self, stream):
        return two_normals(*self._of_the_stock(stream)[:2])[0].item()

    def rounding(self):
        return uniform(self._of_the_stock("recruitment")[2]).item()

    def uniform(self, stream, fish):
        return self.other.random(len(fish))

    def normal(self, stream, fish):
        return self.other.normal(size=len(fish))


class SameLuck(SameYears):
    """Also the engine's luck for each fish that began the year in a known slot."""

    def _four_words(self, stream, fish):
        """A counter serves one lane of four successive tiles. Gives its words, and which of them is the fish's."""
        block, slot = np.divmod(np.maximum(fish.slot, 0), BLOCK)
        tile, lane = np.divmod(slot, TILE)
        return threefry(self.key, (tile // 4 * TILE + lane, block, self.year, STREAMS[stream])), tile % 4

    def uniform(self, stream, fish):
        words, own = self._four_words(stream, fish)
        return np.where(fish.slot < 0, super().uniform(stream, fish), uniform(np.choose(own, words)))

    def normal(self, stream, fish):
        words, own = self._four_words(stream, fish)
        return np.choose(own, [*two_normals(*words[:2]), *two_normals(*words[2:])])
