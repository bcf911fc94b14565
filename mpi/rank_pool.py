"""Runs a pool of MPI ranks, which rank 0 leads."""

import atexit
import hashlib
import re
import sys
import threading
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from ibm.mpi.task_dispatch import Helper, Message, MessageKind, Pool, T, portable
from ibm.support import allotted_resources
from ibm.support.errors import UserError

try:
    from mpi4py import MPI
    from mpi4py.util import pkl5
except (ImportError, RuntimeError) as lack:  # RuntimeError: mpi4py found no MPI library
    raise UserError(
        f"ibm was started under MPI, but mpi4py cannot be loaded ({str(lack).splitlines()[0]}). Load your site's MPI "
        "module and run `pip install mpi4py` (on a laptop: `pip install mpi4py mpich`), or start a single process."
    ) from None

LONGEST_SLEEP = 0.005  # seconds; a blocking receive would spin
BEAT = 1.0  # seconds
SILENT_BEATS = 45  # after which a rank counts as dead


def _abort(reason: str) -> NoReturn:
    print(f"Error: {reason}", file=sys.stderr, flush=True)
    MPI.COMM_WORLD.Abort(1)


def _unlink_shared_memory() -> None:
    """Unlinks MPICH 5's shared memory, which is named by SLURM job and step, and would break a requeued job.

    Ranks that have mapped it keep it until they end.
    """
    maps = Path("/proc/self/maps")
    if maps.exists():
        for name in re.findall(rb" (/dev/shm/mpich_\w+)$", maps.read_bytes(), re.MULTILINE):
            Path(name.decode()).unlink(missing_ok=True)


class _Heartbeat(threading.Thread):
    """Lets each rank watch the rank before it. Without --kill-on-bad-exit, srun lets ranks wait for a dead rank."""

    def __init__(self, ring: MPI.Intracomm) -> None:
        super().__init__(daemon=True)
        self.ring = ring
        self.before, self.after = (ring.rank - 1) % ring.size, (ring.rank + 1) % ring.size
        self.calls = 0  # collective calls that this rank has begun
        self.last_call: int | None = None  # of the rank before, once that has left
        self.leaving = threading.Event()

    def run(self) -> None:
        silence = 0
        while not self.leaving.wait(BEAT) and not MPI.Is_finalized():
            beat = self.ring.isend(None, self.after)
            silence = 0 if self._listen() else silence + 1  # in beats, not seconds, so that a suspended job survives
            if silence > SILENT_BEATS if self.last_call is None else self.calls > self.last_call:
                _abort(f"MPI rank {self.before} has died or left. Saved work is kept: run the same command again.")
            beat.test()
        if not MPI.Is_finalized():
            self.ring.send(self.calls, self.after)
            while self.last_call is None:  # UCX warns of any message that was never received
                time.sleep(LONGEST_SLEEP)
                self._listen()

    def _listen(self) -> bool:
        heard = False
        # Some libraries show a message only to the second probe after its arrival.
        while message := self.ring.improbe(self.before) or self.ring.improbe(self.before):
            heard, self.last_call = True, message.recv()
        return heard

    def leave(self) -> None:
        self.leaving.set()
        self.join()


class Ranks(Pool):
    def __init__(self, expected: int) -> None:
        if expected and MPI.COMM_WORLD.size != expected:
            raise UserError(
                f"{expected} processes were started, but MPI joins only {MPI.COMM_WORLD.size}. Give srun the plugin "
                "that suits your MPI (--mpi=pmi2 for MPICH, --mpi=pmix for Open MPI), or use the mpiexec of the MPI "
                "that mpi4py loads."
            )
        self._world = MPI.COMM_WORLD.Dup()
        self.leads, self.size = self._world.rank == 0, self._world.size
        self._sending: list[MPI.Request] = []
        self._heartbeat = _Heartbeat(self._world.Dup())
        if MPI.Query_thread() == MPI.THREAD_MULTIPLE:
            self._heartbeat.start()
            atexit.register(self._heartbeat.leave)
        node, usable = self._world.Split_type(MPI.COMM_TYPE_SHARED), allotted_resources.usable_cores()
        self.on_this_machine, neighbours = node.size, node.allgather(usable).count(usable)
        node.Free()
        self._cores: int = self._world.allreduce(
            min(allotted_resources.cores(), len(usable) // neighbours) or 1, MPI.MIN
        )
        _unlink_shared_memory()  # only now has every rank joined

    def cores(self) -> int:
        return self._cores

    def helpers(self, count: int) -> list[int]:
        return list(range(1, count + 1))

    def send(self, member: int, message: Message) -> None:
        # Nobody expects news of a signal, so its sender waits until it is taken.
        sending = (self._world.issend if message[0] is MessageKind.SIGNAL else self._world.isend)(message, member)
        if not sending.Test():
            self._sending.append(sending)

    def receive(self, wait: float) -> tuple[int, Message] | None:
        self._sending = [sending for sending in self._sending if not sending.Test()]
        start, status = time.monotonic(), MPI.Status()
        while not (found := self._world.improbe(status=status) or self._world.improbe(status=status)):
            waited = time.monotonic() - start
            if waited >= wait:
                return None
            time.sleep(min(LONGEST_SLEEP, waited / 4))
        return status.source, found.recv()

    def lead(self, plan: Callable[[], T], purpose: str = "") -> T:
        self._heartbeat.calls += 1
        digest = hashlib.sha256(purpose.encode()).digest()
        if self._world.allreduce(digest != self._world.bcast(digest), MPI.LOR):
            raise UserError("The MPI ranks were given different work. Every rank must make the same call.")
        result: Any = None
        error: BaseException | None = None
        if self.leads:
            try:
                result = plan()
            except BaseException as caught:
                error = caught
        try:
            if self.leads:
                for rank in range(1, self._world.size):
                    self.send(rank, (MessageKind.DISMISS, None))
            else:
                Helper(self.receive, lambda message: self.send(0, message)).serve()
            self._settle()
            result, shared_error = pkl5.Intracomm(self._world).bcast((result, error and portable(error)))
        except BaseException:  # the others would wait for ever
            _abort(traceback.format_exc())
        if shared_error:
            raise error or shared_error
        return result  # type: ignore[no-any-return]

    def _settle(self) -> None:
        """Receives every message that is under way, so that the next call does not take it for its own."""
        MPI.Request.Waitall(self._sending)
        everybody = self._world.Ibarrier()
        while not everybody.Test():
            self.receive(LONGEST_SLEEP)
