"""Exit codes and signals are described with their meaning."""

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
def test_a_windows_crash_code_is_explained(code, words):
    assert describe_exit(code, from_shell=False) == words


@pytest.mark.parametrize(
    ("code", "from_shell", "description"),
    [
        (0, True, "exit code 0"),
        (-11, False, "SIGSEGV: invalid memory access"),
        (-15, False, "SIGTERM: Terminated"),
        (127, False, "exit code 127"),
        (127, True, "exit code 127: a command was not found"),
        (139, False, "exit code 139"),
        (139, True, "exit code 139, which means SIGSEGV: invalid memory access"),
    ],
)
def test_a_shells_codes_are_explained_only_for_a_shell(code, from_shell, description):
    assert describe_exit(code, from_shell=from_shell) == description
