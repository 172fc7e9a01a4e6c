"""Real programs at and past each limit, with the sandbox, without it, and under psutil."""

import resource
import subprocess
import sys

import pytest

from tests.library import judge
from tests.support import (
    MIB,
    PORTABLE,
    dreaming,
    end_to_end,
    grade,
    matrix,
    needs,
    needs_sandbox,
    processes_naming,
    slow,
    under_ulimit,
    write_c,
)

pytestmark = needs("gcc")

RECURSE = """
static int dive(long levels) {
    volatile char frame[1000];
    frame[0] = 1;
    return levels ? dive(levels - 1) + frame[0] : 0;
}"""
WORKERS = """
static void *spinner(void *unused) { spin(0.6); return 0; }
static void *eater(void *unused) { for (;;) touch(1); }"""
TWO_CHILDREN = "for (int i = 0; i < 2; i++) if (!fork()) { %s; _exit(0); } while (wait(0) > 0)"

# The verdict, a part of the detail, the body of main, and what comes before it.
PROGRAMS = {
    "58 MiB": ("AC", "", "touch(58)"),
    "67 MiB": ("MLE", "memory over 64 MiB", "touch(67)"),
    "freed spike": (
        "MLE",
        "",
        "free(touch(80))",
    ),
    "endless allocation": ("MLE", "", "for (;;) touch(1)"),
    "endless recursion": ("MLE", "", "dive(-1)", RECURSE),
    "untouched array": ("AC", "", "big[5] = 1", "volatile char big[400 << 20];"),
    "30 MiB stack": ("AC", "", "dive(30000)", RECURSE),
    "abort": ("RE", "SIGABRT: abort()", "abort()"),
    "null pointer": ("RE", "SIGSEGV: invalid memory access", "*(volatile int *)0 = 1"),
    "exit 137": ("RE", "exit code 137\nlast words", 'fputs("last words", stderr); exit(137)'),
    "right answer then exit 1": ("RE", "exit code 1", 'puts("18"); exit(1)'),
    "kills itself": ("RE", "SIGKILL", "raise(SIGKILL)"),
    "busy loop": ("TLE", "CPU time over 1 s", "signal(SIGXCPU, SIG_IGN); for (;;)"),
    "long sleep": ("TLE", "wall time over 3 s", "sleep(100)"),
    "stops itself": ("TLE", "wall time", "raise(SIGSTOP)"),
    "1.3 s sleep": ("AC", "", "usleep(1300000)"),
    "time in threads": (
        "TLE",
        "CPU time",
        "pthread_t t; pthread_create(&t, 0, spinner, 0); spin(0.6); pthread_join(t, 0)",
        WORKERS,
    ),
    "memory after the main thread has left": (
        "MLE",
        "",
        "pthread_t t; pthread_create(&t, 0, eater, 0); pthread_exit(0)",
        WORKERS,
    ),
    "time in children": ("TLE", "CPU time", TWO_CHILDREN % "spin(0.6)"),
    "time in children that nobody waits for": (
        "TLE",
        "CPU time",
        "signal(SIGCHLD, SIG_IGN);" + TWO_CHILDREN % "spin(0.7)",
    ),
    "memory in children": ("MLE", "", TWO_CHILDREN % "touch(40); sleep(1)"),
    "memory shared with children": ("AC", "", "touch(40);" + TWO_CHILDREN % "usleep(100000)"),
    "endless output": ("OLE", "output over 16 MiB", 'for (;;) puts("1234567")'),
    "endless output, ignoring the signal": (
        "OLE",
        "",
        'signal(SIGXFSZ, SIG_IGN); for (;;) puts("1234567")',
    ),
    "endless files": (
        "OLE",
        "files",
        'for (int i = 0;; i++) { char name[20]; sprintf(name, "%d", i); int file = '
        "creat(name, 0600); write(file, block, sizeof block); close(file); }",
        "char block[1 << 20];",
    ),
    "megabytes on stderr": (
        "AC",
        "",
        "for (int i = 0; i < 40; i++) write(2, block, sizeof block)",
        "char block[1 << 20];",
    ),
    "child keeps stdout open": ("AC", "", "if (!fork()) { setsid(); sleep(100); }"),
    "500 processes": (
        "RE",
        "more than 64 processes",
        "for (int i = 0; i < 500; i++) if (!fork()) break; sleep(2)",
    ),
    "unremovable folders": (
        "AC",
        "",
        'mkdir("d", 0700); mkdir("d/e", 0500); symlink("/", "d/root"); chmod("d", 0500)',
    ),
}
QUICK = ["58 MiB", "67 MiB", "endless output"]


@pytest.fixture(params=[pytest.param("on", marks=needs_sandbox), pytest.param("off", marks=slow)])
def sandbox(request):
    return request.param


@pytest.mark.parametrize("name", matrix(PROGRAMS, quick=QUICK))
def test_a_real_program_gets_its_verdict(name, sandbox, sample, tmp_path):
    source = write_c(tmp_path / "a.c", *PROGRAMS[name][2:])
    check_verdict(name, *judge(sample, source, sandbox=sandbox)["cases"])


@end_to_end
@pytest.mark.parametrize("name", matrix(PROGRAMS, quick=["67 MiB"]))
def test_the_portable_runner_gives_the_same_verdict(name, sample, tmp_path):
    source, cache = write_c(tmp_path / "a.c", *PROGRAMS[name][2:]), tmp_path / "cache"
    check_verdict(name, *grade(sample, source, env=PORTABLE | {"XDG_CACHE_HOME": cache})["cases"])
    assert processes_naming(cache) == []


def test_a_busy_loop_is_stopped_without_the_sandbox_too(sample, tmp_path):
    source = write_c(tmp_path / "a.c", *PROGRAMS["busy loop"][2:])
    [case] = judge(sample, source, time_limit=0.05, sandbox="off")["cases"]
    assert (case["verdict"], case["detail"]) == ("TLE", "CPU time over 0.05 s")


@slow
def test_the_portable_runner_reads_the_supervisors_figures(sample, tmp_path):
    source = write_c(tmp_path / "a.c", "touch(50); spin(0.4)")
    ours, portable = (grade(sample, source, env=env)["cases"][0] for env in ({}, PORTABLE))
    assert abs(portable["memory_bytes"] - ours["memory_bytes"]) <= MIB
    assert 0.4 <= portable["cpu_seconds"] <= 0.5


def check_verdict(name, case):
    verdict, detail, *_ = PROGRAMS[name]
    assert case["verdict"] == verdict, case
    assert detail in case["detail"]
    assert case["memory_bytes"] < 512 * MIB  # runaways are stopped


@slow
def test_limits_can_be_changed(sample, tmp_path):
    program = write_c(tmp_path / "a.c", "touch(80); spin(0.3)")
    assert grade(sample, program, "--memory-limit", 100)["verdict"] == "AC"
    assert grade(sample, program, "--memory-limit", 100, "--time-limit", 0.2)["verdict"] == "TLE"


@slow
def test_an_empty_program_is_not_charged_for_the_graders_memory(sandbox, sample, tmp_path):
    heavy_grader = """
import json, sys
ballast = bytearray(b"x") * (200 << 20)
from dreaming_cli.__main__ import main
main()
"""
    arguments = ["grade", sample, write_c(tmp_path / "a.c", ""), "--sandbox", sandbox, "--csv", "-"]
    table = subprocess.check_output([sys.executable, "-c", heavy_grader, *arguments], text=True)
    heading, row = (line.split(",") for line in table.splitlines())
    assert 0 < int(row[heading.index("max_memory_kib")]) <= 6 * 1024


@needs("time")
@pytest.mark.parametrize("mebibytes", [8, 50])
@slow
def test_memory_is_within_1_mib_of_gnu_time(mebibytes, sandbox, sample, tmp_path):
    source, binary = write_c(tmp_path / "a.c", f"touch({mebibytes})"), tmp_path / "a"
    subprocess.run(["gcc", "-O2", "-static", "-pthread", "-o", binary, source], check=True)
    gnu_kib = int(subprocess.run(["time", "-f", "%M", binary], capture_output=True).stderr)
    [case] = grade(sample, binary, "--sandbox", sandbox)["cases"]
    assert abs(case["memory_bytes"] - gnu_kib * 1024) <= MIB


def test_a_shell_that_caps_the_stack_is_warned_of(sample):
    cap = under_ulimit(resource.RLIMIT_STACK, 8 * MIB)
    assert "caps the stack at 8 MiB" in dreaming("grade", sample, **cap).stderr
