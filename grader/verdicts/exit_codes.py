"""Signals and exit codes, in words."""

import signal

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
SHELL_CODES = {126: "a command could not be run", 127: "a command was not found"}
SHELL_SIGNAL_BASE = 128


def name_exit(exit_code: int) -> str:
    """Name an exit code, or the signal whose number is a negative one."""
    if exit_code >= 0:
        return f"exit code {exit_code}"
    names = {known.value: known.name for known in signal.Signals}
    return names.get(-exit_code, f"signal {-exit_code}")


def describe_exit(exit_code: int, *, from_shell: bool) -> str:
    """Name how a program ended, with the meaning where there is one."""
    name = name_exit(exit_code)
    if exit_code < 0:
        return f"{name}: {SIGNAL_CAUSES.get(name) or signal.strsignal(-exit_code) or 'unknown'}"
    if from_shell and exit_code in SHELL_CODES:
        return f"{name}: {SHELL_CODES[exit_code]}"
    if from_shell and exit_code - SHELL_SIGNAL_BASE in signal.valid_signals():
        return f"{name}, for {describe_exit(SHELL_SIGNAL_BASE - exit_code, from_shell=False)}"
    return name
