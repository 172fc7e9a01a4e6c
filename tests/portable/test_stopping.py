"""Watching a file, and leaving nothing behind."""

import os
import subprocess
import sys
import time

import psutil
import pytest

from grader.common.cache import Cache
from tests.support import DREAMING, grade, slow, write

pytestmark = slow

IS_WINDOWS = os.name == "nt"
SLEEPER = """import subprocess, sys, time
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(99)"])
open({note!r}, "w").write(f"{{child.pid}}\\n")
time.sleep({seconds})
print(18)"""
# Lets the grader send itself Ctrl-C, since a test has no console to type it in.
INTERRUPTIBLE = """import os, signal, threading, time
def wait_for_the_word():
    while not os.path.exists(WORD):
        time.sleep(0.05)
    signal.raise_signal(signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)  # which a background job lacks
from dreaming_cli.__main__ import main
threading.Thread(target=wait_for_the_word, daemon=True).start()
main()"""


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_no_child_outlives_its_case(sample, tmp_path):
    note = tmp_path / "pid"
    source = write(tmp_path / "a.py", SLEEPER.format(note=str(note), seconds=0))
    assert grade(sample, source)["verdict"] == "AC"
    assert not is_running(int(note.read_text()))


@pytest.mark.parametrize("ending", ["Ctrl-C", *(["killed"] if IS_WINDOWS else [])])
def test_no_child_outlives_the_grader(ending, sample, tmp_path):
    note, temporary = tmp_path / "pid", tmp_path / "temporary"
    source = write(tmp_path / "a.py", SLEEPER.format(note=str(note), seconds=99))
    temporary.mkdir()
    env = dict.fromkeys(("TMPDIR", "TEMP"), str(temporary))
    start = [sys.executable, "-c", INTERRUPTIBLE.replace("WORD", repr(str(tmp_path / "stop")))]
    command = [*start, "grade", sample, source, "--time-limit", "60"]
    with subprocess.Popen(command, env=os.environ | env, stdin=subprocess.DEVNULL) as grader:
        until(lambda: note.exists() and note.read_text().endswith("\n"))
        if ending == "killed":
            grader.kill()
            until(lambda: not is_running(int(note.read_text())))
            time.sleep(2)  # a newer folder is left to its owner
            grade(sample, env=env)
        else:
            write(tmp_path / "stop", "")
            assert grader.wait(20) == 130
    assert not is_running(int(note.read_text()))
    assert os.listdir(temporary) == []


def test_each_save_is_graded(sample, tmp_path):
    source, log = write(tmp_path / "a.py", "print(17)"), tmp_path / "log"
    with log.open("wb") as shown:
        options = {"stdin": subprocess.DEVNULL, "stdout": shown, "stderr": shown}
        grader = subprocess.Popen([*DREAMING, "grade", sample, source, "--watch"], **options)
    try:
        until(lambda: b"Watching" in log.read_bytes())
        write(source, "print(18) ")
        until(lambda: log.read_bytes().count(b"Watching") == 2)
    finally:
        grader.terminate()
        grader.wait()
    first, second = log.read_bytes().split(b"Saved at")
    assert (b"WA" in first, b"WA" in second, b"AC" in second) == (True, False, True)


def test_an_old_build_is_dropped_unless_it_is_held(tmp_path):
    def make(folder):
        write(folder / "file", "")
        return {}

    cache = Cache("builds", tmp_path, lasting=False)
    held = cache.lock_or_build_folder("held", make)
    cache.lock_or_build_folder("free", make)
    for name in ("held", "free"):
        os.utime(cache.folder / name, (1e9, 1e9))
    Cache("builds", tmp_path, lasting=False).lock_or_build_folder("new", make)
    assert (held.folder.exists(), (cache.folder / "free").exists()) == (True, False)
