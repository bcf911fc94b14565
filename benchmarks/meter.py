"""Runs a command, and prints its processor seconds, seconds and peak bytes, with every process that it starts.

This is a small process of its own, since Linux counts a parent's memory towards the peak of its child.
"""

import ctypes
import os
import resource
import subprocess
import sys
import time
from contextlib import suppress

_PR_SET_CHILD_SUBREAPER = 36

if __name__ == "__main__":
    if sys.platform == "linux":  # so that those which outlive their parent are counted too
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    start = time.perf_counter()
    if status := subprocess.call(sys.argv[1:], stdin=subprocess.DEVNULL, stdout=sys.stderr):
        sys.exit(status)
    seconds = time.perf_counter() - start
    with suppress(ChildProcessError):
        while True:
            os.wait()
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(usage.ru_utime + usage.ru_stime, seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
