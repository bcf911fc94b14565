"""Groups runs into chunks, each of which is one file of a store.

Runs are numbered with cells varying fastest, so the runs of a chunk are a range of numbers.
"""

import math
from dataclasses import dataclass

MOST_CHUNKS = 1800
FEWEST_CHUNKS = 32  # so that a small study, too, reaches its array bit by bit
USUAL_BYTES, MOST_BYTES = 4 * 2**20, 32 * 2**20


@dataclass(frozen=True)
class Chunks:
    """Divides the runs into chunks. A chunk holds some cells of one replicate, or all cells of several replicates.

    Chunks are numbered with replicates varying fastest.
    """

    cells: int
    replicates: int
    shape: tuple[int, int]  # cells and replicates in one chunk

    @classmethod
    def choose(cls, cells: int, replicates: int, bytes_per_run: int) -> "Chunks":
        """Chooses chunks of the usual size, unless that would make too few or too many."""
        largest = max(1, MOST_BYTES // bytes_per_run)
        runs = cells * replicates
        size = min(largest, max(1, min(USUAL_BYTES // bytes_per_run, runs // FEWEST_CHUNKS), runs // MOST_CHUNKS))
        while True:
            evened = math.ceil(cells / math.ceil(cells / size))
            chunks = cls(cells, replicates, (evened, max(1, size // cells)))
            if chunks.count <= MOST_CHUNKS or size == largest:
                return chunks
            size += 1

    @property
    def columns(self) -> int:
        """Counts the groups into which the replicates are divided."""
        return -(-self.replicates // self.shape[1])

    @property
    def count(self) -> int:
        return -(-self.cells // self.shape[0]) * self.columns

    def position(self, chunk: int) -> tuple[int, int]:
        return divmod(chunk, self.columns)

    def column(self, chunk: int) -> range:
        """Lists all chunks that have the same replicates as this chunk."""
        return range(chunk % self.columns, self.count, self.columns)

    def runs(self, chunk: int) -> tuple[range, range]:
        """Gives the chunk's cells and its replicates."""
        cells, replicates = self.region(chunk)
        return range(self.cells)[cells], range(self.replicates)[replicates]

    def region(self, chunk: int) -> tuple[slice, slice]:
        (row, column), (height, width) = self.position(chunk), self.shape
        return slice(row * height, (row + 1) * height), slice(column * width, (column + 1) * width)

    def numbers(self, chunk: int) -> range:
        """Gives the numbers of the chunk's runs."""
        cells, replicates = self.runs(chunk)
        return range(replicates[0] * self.cells + cells[0], replicates[-1] * self.cells + cells.stop)

    def holding(self, number: int) -> int:
        """Finds the chunk that holds the run with this number."""
        replicate, cell = divmod(number, self.cells)
        return cell // self.shape[0] * self.columns + replicate // self.shape[1]

    def split(self, runs: range) -> list[range]:
        """Splits a range of runs wherever one chunk ends and the next begins."""
        parts = []
        while runs:
            parts.append(overlap(runs, self.numbers(self.holding(runs.start))))
            runs = runs[len(parts[-1]) :]
        return parts


def overlap(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))


def within(part: range, whole: range) -> slice:
    """Tells where the runs of `part` lie in an array of the runs of `whole`."""
    return slice(part.start - whole.start, part.stop - whole.start)
