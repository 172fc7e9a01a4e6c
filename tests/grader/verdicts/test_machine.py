"""A right program is right on any machine, and what the machine lacks is our error."""

import contextlib
import os
import resource
import subprocess
import sys

import pytest

from tests.support import (
    DREAMING,
    MIB,
    alone,
    end_to_end,
    grade,
    grade_each,
    matrix,
    needs,
    needs_mounts,
    refusal,
    slow,
    under_ulimit,
    verdicts,
    write,
    write_c,
)

HOGS = 16
RAISE_STACK = """import resource
resource.setrlimit(resource.RLIMIT_STACK, (1 << 29, resource.RLIM_INFINITY))
"""
needs_free_stack = pytest.mark.skipif(
    resource.getrlimit(resource.RLIMIT_STACK)[1] != resource.RLIM_INFINITY,
    reason="this shell caps the stack",
)


@needs_free_stack
@pytest.mark.parametrize("sandbox", matrix(["auto", "off"], quick=["auto"]))
def test_a_program_may_raise_its_stack_but_not_the_memory_limit(sandbox, sample):
    sources = {
        "small.py": RAISE_STACK + "print(18)",
        "large.py": RAISE_STACK + "ballast = b'x' * (90 << 20); print(18)",
    }
    assert verdicts(grade_each(sample, sources, "--sandbox", sandbox)) == ["AC", "MLE"]


@needs("gcc")
def test_a_soft_cap_on_address_space_is_lifted(sample, tmp_path):
    source = write_c(tmp_path / "a.c", "big[5] = 1", "volatile char big[1500 << 20];")
    soft_cap = under_ulimit(resource.RLIMIT_AS, 1000 * MIB, resource.RLIM_INFINITY)
    assert grade(sample, source, **soft_cap)["verdict"] == "AC"


def test_threads_start_under_a_cap_on_address_space(sample, tmp_path):
    source = """import threading, time
for _ in range(4): threading.Thread(target=time.sleep, args=[0.1]).start()
print(18)"""
    cap = under_ulimit(resource.RLIMIT_AS, 2000 * MIB)
    assert grade(sample, write(tmp_path / "a.py", source), **cap)["verdict"] == "AC"


JAVA = "class A { public static void main(String[] a) { System.out.println(18); } }"


@slow
@needs("javac")
@pytest.mark.parametrize("kibibytes", [8_000_000, 2_000_000])
def test_java_starts_under_a_cap_on_address_space(kibibytes, sample, tmp_path):
    source = write(tmp_path / "a.java", f"{JAVA} // built under {kibibytes}")
    cap = under_ulimit(resource.RLIMIT_AS, kibibytes * 1024)
    assert grade(sample, source, **cap)["verdict"] == "AC"


@slow
@needs("javac")
def test_a_jvm_that_cannot_start_is_our_error_and_names_the_cap(sample, tmp_path):
    source = write(tmp_path / "a.java", JAVA)
    tight = under_ulimit(resource.RLIMIT_AS, 500_000 * 1024)
    assert "ulimit -v 500000" in refusal("grade", sample, source, **tight).partition("Error:")[2]
    cap = under_ulimit(resource.RLIMIT_AS, 4_000_000 * 1024)
    for solution in ([source, "--memory-limit", 8000], ["--cmd", f"java -Xmx8g {source}"]):
        assert "ulimit -v 4000000" in refusal("grade", sample, *solution, **cap)


@end_to_end
def test_memory_that_only_the_cap_withholds_is_our_error(sample, tmp_path):
    source = write(tmp_path / "a.py", "import mmap; untouched = mmap.mmap(-1, 3 << 30); print(18)")
    cap = under_ulimit(resource.RLIMIT_AS, 3_000_000 * 1024)
    assert "ulimit -v 3000000" in refusal("grade", sample, source, **cap)


@slow
@needs("gcc")
def test_a_capped_stack_is_our_error_only_for_a_program_that_needs_more(sample, tmp_path):
    cap = under_ulimit(resource.RLIMIT_STACK, 8 * MIB)
    raises = write(tmp_path / "a.py", RAISE_STACK + "print(18)")
    deep = write_c(
        tmp_path / "a.c", "volatile char a[30 << 20]; for (int i = sizeof a; i--;) a[i] = 1"
    )
    for source in (raises, deep):
        assert "ulimit -Hs caps the stack at 8 MiB" in refusal("grade", sample, source, **cap)
    null = write_c(tmp_path / "b.c", "*(volatile int *)0 = 1")
    assert grade(sample, null, **cap)["verdict"] == "RE"


@end_to_end
@needs("gcc")
@needs_mounts
@slow
def test_a_noexec_mount_is_worked_around_or_named(sample, tmp_path):
    noexec, source = tmp_path / "noexec", write_c(tmp_path / "a.c", "")
    noexec.mkdir()

    def graded(solution, *variables):
        """In a mount namespace of its own, so that the machine's mounts stay as they are."""
        script = 'mount -t tmpfs -o noexec none "$0" && cp /bin/true "$0" && exec "$@"'
        command = ["unshare", "-rm", "sh", "-c", script, noexec, *DREAMING, "grade", sample]
        env = os.environ | dict.fromkeys(variables, str(noexec))
        done = subprocess.run([*command, solution], env=env, capture_output=True, text=True)
        return done.returncode, "mounted noexec" in " ".join((done.stdout + done.stderr).split())

    assert graded(source, "XDG_CACHE_HOME") == (0, True)
    assert graded(source, "TMPDIR") == (0, False)
    assert graded(source, "XDG_CACHE_HOME", "TMPDIR") == (2, True)
    assert graded(noexec / "true") == (2, True)


@slow
def test_numpy_starts_no_threads(sample, tmp_path):
    source = "import numpy, os; print(18 * len(os.listdir('/proc/self/task')))"
    env = {"PATH": f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}"}
    solution = grade(sample, write(tmp_path / "a.py", source), "--time-limit", 10, env=env)
    assert solution["verdict"] == "AC", solution


@contextlib.contextmanager
def core_with_hogs(count):
    """Keep one core busy with `count` processes, and yield the core's number."""
    core = min(os.sched_getaffinity(0))
    hog = f"import os; os.sched_setaffinity(0, [{core}]); print(flush=True)\nwhile True: pass"
    # A session each, like the program: a kernel may share time out by session.
    with contextlib.ExitStack() as stack:
        for _ in range(count):
            command = [sys.executable, "-S", "-c", hog]
            process = subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True)
            stack.enter_context(process)
            stack.callback(process.kill)
            process.stdout.readline()
        yield core


@pytest.fixture
def busy_core():
    """C code that moves a program behind other work, on one core."""
    with core_with_hogs(HOGS) as core:
        yield (
            f"unsigned long mask[16] = {{[{core // 64}] = 1UL << {core % 64}}};"
            "syscall(SYS_sched_setaffinity, 0, sizeof mask, mask);"
        )


@slow
@needs("gcc")
@alone
def test_a_starved_program_is_not_blamed_but_a_sleeping_one_is(busy_core, sample, tmp_path):
    def program(name, body):
        before = "#include <sys/syscall.h>\nvoid *work(void *unused) { spin(0.17); return 0; }"
        return write_c(tmp_path / name, busy_core + body, before)

    in_thread = "pthread_t t; pthread_create(&t, 0, work, 0); pthread_join(t, 0)"
    quick = ("--time-limit", 0.2)
    # The wall limit is 1.4 s.
    [case] = grade(sample, program("late.c", "usleep(1100000); spin(0.04)"), *quick)["cases"]
    assert (case["verdict"], case["wall_seconds"] > 1.4) == ("AC", True)
    assert grade(sample, program("asleep.c", "sleep(100)"), *quick)["verdict"] == "TLE"
    assert "too busy" in refusal("grade", sample, program("thread.c", in_thread), *quick)


@slow
@needs("gcc")
@alone
def test_a_starved_case_is_run_again(busy_core, sample, tmp_path):
    once = f'if (!mkdir("{tmp_path}/seen", 0700)) {{ {busy_core} spin(0.17); }}'
    source = write_c(tmp_path / "a.c", once, "#include <sys/syscall.h>")
    [case] = grade(sample, source, "--time-limit", 0.2, "--sandbox", "off")["cases"]
    assert (case["verdict"], case["ran_again"]) == ("AC", True)


@needs("gcc")
@slow
@alone
@pytest.mark.parametrize(("hogs", "time_limit"), [(0, 0.3), (1, 0.15)])
def test_a_flood_of_standard_error_is_not_blamed_on_a_busy_machine(
    hogs, time_limit, sample, tmp_path
):
    source = write_c(
        tmp_path / "a.c", "for (;;) write(2, block, sizeof block)", "char block[1 << 16];"
    )
    with core_with_hogs(hogs) as core:
        one_core = {"preexec_fn": lambda: os.sched_setaffinity(0, [core])}
        [case] = grade(sample, source, "--time-limit", time_limit, **one_core)["cases"]
    assert (case["verdict"], "sleep" in case["detail"]) == ("TLE", False)
