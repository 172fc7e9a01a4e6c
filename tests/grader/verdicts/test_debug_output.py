"""What is kept of a failed run's standard error."""

import pytest

from grader.system.measurement import Measurement
from grader.verdicts.debug_output import KEPT_BYTES, extract_debug_output
from grader.verdicts.verdict import CaseResult, Verdict

TRACEBACK = 'Traceback (most recent call last):\n  File "a.py", line 1, in <module>\nKeyError: 1\n'


def kept(stderr, verdict=Verdict.RE, cause=""):
    failure = CaseResult(None, verdict, cause, Measurement())
    return extract_debug_output(failure, stderr.encode()).decode()


@pytest.mark.parametrize(
    "report",
    [
        f"{TRACEBACK}\nDuring handling of the above exception, another occurred:\n\n{TRACEBACK}",
        f"Exception in thread Thread-1:\n{TRACEBACK}",
        'Exception in thread "main" java.lang.Error\n\tat Main.main(Main.java:3)\n',
        "java.lang.Error\n\tat Main.main(Main.java:3)\n",
        "\nthread 'main' panicked at a.rs:2:5:\nboom\n",
        "Runtime error 201 at $0000000000401090\n",
        "a: a.cpp:3: int main(): Assertion `1==2' failed.\n",
        "Assertion failed: 1==2, file a.cpp, line 3\n",
        "terminate called after throwing an instance of 'int'\n",
        "/usr/include/c++/12/debug/vector:442:\nIn function:\n    f()\n\nError: attempt to x.\n",
        "free(): invalid pointer\n",
        "*** stack smashing detected ***: terminated\n",
        "a.cpp:2:7: runtime error: division by zero\n    #0 0x1 in main a.cpp:2\n",
        f"{'=' * 65}\n==7==ERROR: AddressSanitizer: heap-buffer-overflow\n",
        "AddressSanitizer:DEADLYSIGNAL\n",
    ],
)
def test_a_crash_report_is_left_out(report):
    assert kept(f"n = 1\n{'=' * 65}\n{report}") == f"n = 1\n{'=' * 65}"


def test_a_crash_report_is_kept_unless_the_cause_has_it():
    assert kept(f"n = 1{TRACEBACK}", Verdict.WA, "expected 1, got 2, after KeyError: 1") == "n = 1"
    assert kept(TRACEBACK, Verdict.MLE, "memory over 64 MiB") == TRACEBACK.strip()


def test_only_the_end_is_kept_and_no_line_or_character_is_split():
    assert set(kept("123456\n" * KEPT_BYTES).split()) == {"123456"}
    assert kept("日" * KEPT_BYTES) == "日" * (KEPT_BYTES // 3)
