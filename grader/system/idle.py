"""Running optional work, such as precompiling a header, in a detached low-priority process."""

import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import grader

# The script forks and exits at once, so the caller waits only briefly and has no child to reap.
BOOTSTRAP = """import os, sys
if not os.fork():
    sys.path.append(sys.argv[1])
    from grader.system.idle import main
    main()"""
LOWEST_PRIORITY = 19


def start_low_priority_jobs(jobs: Sequence[Callable[[], None]]) -> None:
    """Run the jobs in a background process at the lowest priority, and ignore any failure.

    The jobs must be picklable, and must end by themselves.
    """
    with contextlib.suppress(OSError), tempfile.TemporaryFile() as pickled_jobs:
        pickle.dump(jobs, pickled_jobs)
        pickled_jobs.seek(0)
        subprocess.run(
            [sys.executable, "-I", "-c", BOOTSTRAP, Path(grader.__file__).parent.parent],
            stdin=pickled_jobs,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            cwd="/",
            start_new_session=True,
        )


def main() -> None:
    os.nice(LOWEST_PRIORITY)
    for job in pickle.load(sys.stdin.buffer):
        job()
