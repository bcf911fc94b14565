"""How runs are grouped into chunks. A chunk is one file, and one task."""

import math
from dataclasses import dataclass

MOST_CHUNKS = 1800
FEWEST_CHUNKS = 32  # so that a small study still spreads over workers
MOST_BYTES = 32 * 2**20


@dataclass(frozen=True)
class Chunks:
    """Numbered with replicates varying fastest."""

    cells: int
    replicates: int
    shape: tuple[int, int]  # cells and replicates in one chunk

    @classmethod
    def choose(cls, cells: int, replicates: int, bytes_per_run: int, worthwhile_runs: int) -> "Chunks":
        """Chunks of `worthwhile_runs` if that makes neither too few nor too many. Cells of a replicate go together."""
        largest = max(1, MOST_BYTES // bytes_per_run)
        runs = cells * replicates
        size = min(largest, max(1, min(worthwhile_runs, runs // FEWEST_CHUNKS), runs // MOST_CHUNKS))
        while True:
            evened = math.ceil(cells / math.ceil(cells / size))
            chunks = cls(cells, replicates, (evened, max(1, size // cells)))
            if chunks.count <= MOST_CHUNKS or size == largest:
                return chunks
            size += 1

    @property
    def columns(self) -> int:
        """Groups of replicates."""
        return -(-self.replicates // self.shape[1])

    @property
    def count(self) -> int:
        return -(-self.cells // self.shape[0]) * self.columns

    def position(self, chunk: int) -> tuple[int, int]:
        return divmod(chunk, self.columns)

    def column(self, chunk: int) -> range:
        """All chunks with the same replicates as this one."""
        return range(chunk % self.columns, self.count, self.columns)

    def runs(self, chunk: int) -> tuple[range, range]:
        """Its cells and its replicates."""
        cells, replicates = self.region(chunk)
        return range(self.cells)[cells], range(self.replicates)[replicates]

    def region(self, chunk: int) -> tuple[slice, slice]:
        (row, column), (height, width) = self.position(chunk), self.shape
        return slice(row * height, (row + 1) * height), slice(column * width, (column + 1) * width)
