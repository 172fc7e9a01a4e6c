"""Signals and exit codes, in words."""

import signal

from grader.system.host import system

SIGNAL_CAUSES = {
    "SIGSEGV": "invalid memory access",
    "SIGBUS": "invalid memory access",
    "SIGABRT": "abort(), a failed assertion or an uncaught exception",
    "SIGFPE": "arithmetic error, such as division by zero",
    "SIGILL": "illegal instruction, often a missing return",
    "SIGTRAP": "a trap, often a missing return",
    "SIGPIPE": "wrote to a closed pipe",
    "SIGKILL": "killed, but not by the grader",
}
# Windows ends a program that crashes with one of these codes.
CRASH_CAUSES = {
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
# With these, the program never began, which is no fault of its code.
START_FAILURES = {
    0xC0000017: "Windows refused it memory",
    0xC000012D: "Windows refused it memory",
    0xC000007B: "it was given a DLL of the wrong kind, such as another compiler's",
    0xC0000135: "a DLL that it needs is not on PATH",
    0xC0000139: "it was given a DLL of the wrong kind, such as another compiler's",
    0xC0000142: "a DLL that it needs failed to start",
}
LEAST_CRASH_CODE = 0x40000000
SHELL_CODES = {126: "a command could not be run", 127: "a command was not found"}
SHELL_SIGNAL_BASE = 128


def name_exit(exit_code: int) -> str:
    """Name an exit code, or the signal whose number is a negative one."""
    if exit_code >= LEAST_CRASH_CODE:
        return f"exit code 0x{exit_code:08X}"
    if exit_code >= 0:
        return f"exit code {exit_code}"
    names = {known.value: known.name for known in signal.Signals}
    return names.get(-exit_code, f"signal {-exit_code}")


def describe_exit(exit_code: int, *, from_shell: bool) -> str:
    """Name how a program ended, with the meaning where there is one."""
    name = name_exit(exit_code)
    if exit_code < 0:
        return f"{name}: {SIGNAL_CAUSES.get(name) or signal.strsignal(-exit_code) or 'unknown'}"
    if cause := CRASH_CAUSES.get(exit_code) or START_FAILURES.get(exit_code):
        return f"{name}: {cause}"
    if exit_code == system.abort_exit_code:
        return f"{name}: {SIGNAL_CAUSES['SIGABRT']}"
    if from_shell and exit_code in SHELL_CODES:
        return f"{name}: {SHELL_CODES[exit_code]}"
    if from_shell and exit_code - SHELL_SIGNAL_BASE in signal.valid_signals():
        return f"{name}, for {describe_exit(SHELL_SIGNAL_BASE - exit_code, from_shell=False)}"
    return name
