"""Work without biology, for a pool of any kind. Run as a program, the leader prints what happened as JSON."""

import json
import os
import signal
import sys
import time
from dataclasses import dataclass

from ibm import mpi
from ibm.mpi import signals


@dataclass
class Errands:
    kind: str
    leader: int

    def perform(self, task, attend):
        helping = os.getpid() != self.leader
        if helping and self.kind == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        if helping and self.kind == "raise":
            raise LookupError("no such fish")
        if helping and self.kind == "signal":
            os.kill(os.getpid(), signal.SIGUSR1)
        if self.kind == "signal":
            while not attend():
                time.sleep(0.01)
        # The leader's first task lasts until the helpers have done all the others.
        while self.kind == "uneven" and task == 0 and len(outcomes) < TASKS - 2:
            attend()
            time.sleep(0.001)
        return task, os.getpid()

    def close(self):
        pass


TASKS = 40
outcomes = []


def main(kind):
    pool = mpi.join()
    if kind == "die" and pool.size:
        sys.modules["ibm.mpi.rank_pool"].BEAT = 0.1  # so that the silence is noticed in seconds

    def signal_during_an_empty_call():
        with signals.deferred():
            if not pool.leads:
                os.kill(os.getpid(), signal.SIGUSR1)
            pool.lead(lambda: time.sleep(1.5))  # and so outlasts a beat of the pulse

    if kind == "after a signal":
        signal_during_an_empty_call()

    def plan():
        outcomes.clear()
        deaths = pool.distribute(Errands(kind, os.getpid()), range(TASKS), outcomes.append, pool.size or 2)
        return {"outcomes": outcomes, "deaths": deaths, "signal": signals.request.signal, "leader": os.getpid()}

    for _ in range(1 if kind in ("die", "after a signal") else 2):  # a pool serves call after call
        try:
            with signals.deferred():
                report = pool.lead(plan)
        except LookupError as error:
            report = {"error": str(error)}
    if pool.leads:
        print(json.dumps(report))


def command(kind):
    return [sys.executable, "-c", f"from cluster.errands import main; main({kind!r})"]
