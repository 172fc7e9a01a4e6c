"""Timing whole processes."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

SCRIPTS = Path(sys.executable).parent
DREAMING = SCRIPTS / "dreaming"


def seconds(command, exit_code=0):
    started = time.perf_counter()
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    assert subprocess.run(command, **quiet).returncode == exit_code, command
    return time.perf_counter() - started


def median_seconds(commands, rounds, exit_codes=None):
    """Time commands in turns after a warm-up, so that a slow spell hits them alike."""
    codes = exit_codes or [0] * len(commands)
    times = [list(map(seconds, commands, codes)) for _ in range(rounds + 1)]
    return [statistics.median(column) for column in zip(*times[1:], strict=True)]


def peak_mib(command):
    done = subprocess.run(["time", "-f", "%M", *command], capture_output=True, check=True)
    return int(done.stderr.split()[-1]) / 1024


def against(value, target):
    return f"{value:5.2f} {'met' if value <= target else 'MISSED':6}"
