"""Projects a job onto many ranks: the real dealer hands out the real tasks, on a clock that measured costs advance."""

import heapq
from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from itertools import count

from ibm.engine.pack_and_run_steps import SECONDS_AT_A_TIME
from ibm.mpi.task_dispatch import Message, MessageKind, Pool
from ibm.results.chunk_grouping import Chunks


@dataclass(frozen=True)
class Costs:
    """Holds the measured costs, in seconds. The lists have an entry for each cell."""

    idle: float  # from the launch until every rank simulates, and from the last answer until the job has left
    briefing: float  # of the leader, to send one helper the study
    dealing: float  # of the leader, to send a task and take in its outcome
    task: float  # to lock, look up and write a fragment
    fragment_run: float  # to compress a run in a fragment, and read it again
    merge_run: float  # to merge a run into its chunk
    beginning: float  # to simulate a shared beginning
    saving: float  # it, for other ranks
    loading: float
    beginnings: list[Hashable]
    simulated: list[float]  # a run, after its beginning
    as_copied: list[float]  # the same, where the run before it is in the same task

    def on_one_core(self, replicates: int) -> float:
        """Returns the time on one core with nothing written, so that all writing counts against the ranks."""
        return replicates * (sum(self.as_copied) + self.beginning * len(set(self.beginnings)))


class _Cluster(Pool):
    """Stands for both the pool and its work. Rank 0 lives at `now`, and others' answers are computed when dealt."""

    def __init__(self, ranks: int, costs: Costs, chunks: Chunks) -> None:
        self.size, self.costs, self.chunks = ranks, costs, chunks
        self.now = 0.0
        self.free_at = [0.0] * ranks
        self.answers: list[tuple[float, int, int, MessageKind]] = []
        self.serial = count()
        self.ready_at: dict[Hashable, float] = {}  # of each beginning
        self.loaded: dict[int, Hashable] = {}  # the beginning that each rank had last
        self.done_runs: Counter[int] = Counter()  # by chunk, like the next
        self.done_at: dict[int, float] = {}
        self.merged_at = 0.0

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return dict, ()

    def cores(self) -> int:
        return 1

    def helpers(self, count: int) -> list[int]:
        return list(range(1, count + 1))

    def send(self, member: int, message: Message) -> None:
        kind, task = message
        self.now += self.costs.briefing if kind is MessageKind.WORK else self.costs.dealing / 2
        if kind is not MessageKind.WORK:
            begun = max(self.now, self.free_at[member])
            self.free_at[member] = self._end_of(task, member, begun) if kind is MessageKind.TASK else begun
            answer = MessageKind.OUTCOME if kind is MessageKind.TASK else MessageKind.CLOSED
            heapq.heappush(self.answers, (self.free_at[member], next(self.serial), member, answer))

    def receive(self, wait: float) -> tuple[int, Message] | None:
        if not self.answers or self.answers[0][0] > self.now + wait:
            self.now += wait
            return None
        sent, _, member, kind = heapq.heappop(self.answers)
        self.now = max(self.now, sent) + self.costs.dealing / 2
        return member, (kind, None)

    def perform(self, task: range, attend: Callable[[], bool]) -> None:
        left = self._end_of(task, 0, self.now) - self.now
        pause = min(SECONDS_AT_A_TIME, left / len(task))
        while left > 0:
            self.now, left = self.now + min(left, pause), left - pause
            attend()

    def close(self) -> None:
        pass

    def _end_of(self, task: range, rank: int, time: float) -> float:
        costs, chunks = self.costs, self.chunks
        for number in task:
            replicate, cell = divmod(number, chunks.cells)
            if (beginning := (replicate, costs.beginnings[cell])) not in self.ready_at:
                is_shared = not (replicate * chunks.cells in task and (replicate + 1) * chunks.cells - 1 in task)
                time = self.ready_at[beginning] = time + costs.beginning + is_shared * costs.saving
            elif self.loaded.get(rank) != beginning:
                time = max(time, self.ready_at[beginning]) + costs.loading
            self.loaded[rank] = beginning
            time += (costs.simulated if number == task.start else costs.as_copied)[cell]
        time += costs.task + costs.fragment_run * len(task)
        runs = chunks.numbers(chunk := chunks.holding(task.start))
        self.done_runs[chunk] += len(task)
        self.done_at[chunk] = max(time, self.done_at.get(chunk, 0))
        if self.done_runs[chunk] == len(runs):
            merging = costs.merge_run * len(runs)
            self.merged_at = max(self.merged_at, self.done_at[chunk] + merging)
            time += merging
        return time


def projected_seconds(ranks: int, tasks: list[range], chunks: Chunks, costs: Costs) -> float:
    cluster = _Cluster(ranks, costs, chunks)
    cluster.distribute(cluster, tasks, lambda _: None, ranks)
    dismissing = ranks * costs.dealing / 2
    return max(cluster.now, cluster.merged_at) + dismissing + costs.idle
