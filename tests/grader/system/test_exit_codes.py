"""The codes with which Windows ends a program, in words."""

import pytest

from grader.system.exit_codes import describe_exit


@pytest.mark.parametrize(
    ("code", "words"),
    [
        (3221225725, "exit code 0xC00000FD: stack overflow"),
        (3221225477, "exit code 0xC0000005: invalid memory access"),
        (3221225620, "exit code 0xC0000094: division by zero"),
        (3221225781, "exit code 0xC0000135: a DLL that it needs is not on PATH"),
        (4294967295, "exit code 0xFFFFFFFF"),
    ],
)
def test_a_crash_code_is_told_in_words(code, words):
    assert describe_exit(code, from_shell=False) == words
