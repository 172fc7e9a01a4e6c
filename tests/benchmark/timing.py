"""Timing whole processes."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

SCRIPTS = Path(sys.executable).parent
DREAMING = SCRIPTS / "dreaming"
BARE_LOOP = """import pathlib, subprocess, sys
from concurrent.futures import ThreadPoolExecutor
def passes(path):
    with path.open() as given:
        output = subprocess.run(sys.argv[1], stdin=given, stdout=subprocess.PIPE).stdout
    return output.split() == path.with_suffix(".out").read_bytes().split()
inputs = pathlib.Path(sys.argv[2]).glob("*.in")
sys.exit(not all(ThreadPoolExecutor(int(sys.argv[3])).map(passes, inputs)))"""


def bare_loop(binary, folder, jobs):
    """Return the command that only runs each case and compares, with no limit and no sandbox."""
    return [sys.executable, "-c", BARE_LOOP, binary, folder, str(jobs)]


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
    if target is None:
        return f"{value:5.2f}{'':7}"
    return f"{value:5.2f} {'met' if value <= target else 'MISSED':6}"
