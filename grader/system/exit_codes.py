"""Describing a program's exit code or fatal signal to the user."""

import signal

from grader.system.host import system

SIGNAL_CAUSES = {
    "SIGSEGV": "invalid memory access",
    "SIGBUS": "invalid memory access",
    "SIGABRT": "abort(), a failed assertion or an uncaught exception",
    "SIGFPE": "arithmetic error, such as division by zero",
    "SIGILL": "illegal instruction, often from a missing return",
    "SIGTRAP": "a trap, often from a missing return",
    "SIGPIPE": "wrote to a closed pipe",
    "SIGKILL": "killed, but not by the grader",
}
# The exit codes that Windows gives to a program that crashes.
WINDOWS_CRASH_CAUSES = {
    0x40000015: SIGNAL_CAUSES["SIGABRT"],
    0x80000003: SIGNAL_CAUSES["SIGTRAP"],
    0xC0000005: SIGNAL_CAUSES["SIGSEGV"],
    0xC000001D: SIGNAL_CAUSES["SIGILL"],
    0xC000008E: "division by zero",
    0xC0000094: "division by zero",
    0xC0000095: "a division that overflows",
    0xC0000096: SIGNAL_CAUSES["SIGILL"],
    0xC00000FD: "stack overflow",
    0xC0000374: "damaged heap",
    0xC0000409: SIGNAL_CAUSES["SIGABRT"],
}
# The exit codes with which Windows fails to start a program. They are not the solution's fault.
START_FAILURES = {
    0xC0000017: "Windows refused it memory",
    0xC000012D: "Windows refused it memory",
    0xC000007B: "it was given a DLL of the wrong kind, such as another compiler's",
    0xC0000135: "a DLL that it needs is not on PATH",
    0xC0000139: "it was given a DLL of the wrong kind, such as another compiler's",
    0xC0000142: "a DLL that it needs failed to start",
}
MIN_WINDOWS_CRASH_CODE = 0x40000000
SHELL_EXIT_CAUSES = {126: "a command could not be run", 127: "a command was not found"}
SHELL_SIGNAL_BASE = 128


def exit_code_name(exit_code: int) -> str:
    """Return a name such as "exit code 3", or a signal's name if the code is negative."""
    if exit_code >= MIN_WINDOWS_CRASH_CODE:
        return f"exit code 0x{exit_code:08X}"
    if exit_code >= 0:
        return f"exit code {exit_code}"
    names = {member.value: member.name for member in signal.Signals}
    return names.get(-exit_code, f"signal {-exit_code}")


def describe_exit(exit_code: int, *, from_shell: bool) -> str:
    """Describe an exit code or a signal, as in "SIGSEGV: invalid memory access".

    Set `from_shell` if a shell ran the program. Then 127 is explained as "a command was not found",
    and 128 + N as signal N.
    """
    name = exit_code_name(exit_code)
    if exit_code < 0:
        return f"{name}: {SIGNAL_CAUSES.get(name) or signal.strsignal(-exit_code) or 'unknown'}"
    if cause := WINDOWS_CRASH_CAUSES.get(exit_code) or START_FAILURES.get(exit_code):
        return f"{name}: {cause}"
    if exit_code == system.abort_exit_code:
        return f"{name}: {SIGNAL_CAUSES['SIGABRT']}"
    if from_shell and exit_code in SHELL_EXIT_CAUSES:
        return f"{name}: {SHELL_EXIT_CAUSES[exit_code]}"
    if from_shell and exit_code - SHELL_SIGNAL_BASE in signal.valid_signals():
        return (
            f"{name}, which means {describe_exit(SHELL_SIGNAL_BASE - exit_code, from_shell=False)}"
        )
    return name
