"""Work that only makes later commands quicker, in a process that nobody waits for."""

import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import grader

# It forks at once, so that the caller has a short wait and no child to collect later.
BOOTSTRAP = """import os, sys
if not os.fork():
    sys.path.append(sys.argv[1])
    from grader.system.idle import main
    main()"""
LOWEST_PRIORITY = 19


def start_when_idle(jobs: Sequence[Callable[[], None]]) -> None:
    """Start the jobs, which must be picklable and end by themselves. A failure costs only time."""
    with contextlib.suppress(OSError), tempfile.TemporaryFile() as orders:
        pickle.dump(jobs, orders)
        orders.seek(0)
        subprocess.run(
            [sys.executable, "-I", "-c", BOOTSTRAP, Path(grader.__file__).parent.parent],
            stdin=orders,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            cwd="/",
            start_new_session=True,
        )


def main() -> None:
    os.nice(LOWEST_PRIORITY)
    for job in pickle.load(sys.stdin.buffer):
        job()
