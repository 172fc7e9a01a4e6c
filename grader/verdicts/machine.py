"""Failures that are the machine's, however much they look like the program's."""

import signal
import sys

from grader.errors import GraderError
from grader.languages import all_languages, read_trace
from grader.languages.traces import STACK_OVERFLOW
from grader.sandbox.runs import Measurement
from grader.sandbox.ulimits import refuse_if_capped, stack_cap, with_stack_cap
from grader.task.task import Limits


def refuse_machines_fault(usage: Measurement, output: bytes, limits: Limits) -> None:
    """Raise `GraderError` for a failed run that says nothing about the program."""
    stderr = usage.stderr_tail.decode(errors="replace")
    for language in all_languages():
        language.refuse_machines_fault(usage, f"{output.decode(errors='replace')}\n{stderr}")
    refuse_if_capped(stderr, (language.out_of_memory for language in all_languages()))
    filled_the_stack = stack_cap() <= min(usage.memory_bytes, limits.memory_bytes - 1)
    if filled_the_stack and sys.platform == "linux":
        trace = read_trace(stderr)
        if usage.exit_code == -signal.SIGSEGV or (trace and trace.what == STACK_OVERFLOW):
            raise GraderError(with_stack_cap("it seems to have run out of stack before memory"))
