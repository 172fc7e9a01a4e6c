"""Failures that are the machine's, however much they look like the program's."""

import math
import re
import signal
import sys

from grader.errors import GraderError
from grader.sandbox.runs import Measurement
from grader.sandbox.ulimits import refuse_if_capped, stack_cap, with_address_cap
from grader.task.task import MIB, Limits

JVM_DID_NOT_START = re.compile(
    r"(?m)^Error occurred during initialization of VM\n(.*)"
    r"|^# (There is insufficient memory for the Java Runtime)"
    r"|^Error: (Could not create the Java Virtual Machine)"
)
RAISE_REFUSED = re.compile(r"ValueError: (not allowed to raise max|current limit exceeds max)")


def refuse_machines_fault(usage: Measurement, output: bytes, limits: Limits) -> None:
    """Raises `GraderError` for a failed run that says nothing about the program."""
    stderr = usage.stderr_tail.decode(errors="replace")
    complaints = f"{output[:2000].decode(errors='replace')}\n{stderr}"
    if usage.exit_code == 1 and (failure := JVM_DID_NOT_START.search(complaints)):
        cause = next(filter(None, failure.groups()), "no cause given")
        raise GraderError(with_address_cap(f"the JVM cannot run: {cause}"))
    refuse_if_capped(stderr)
    if stack_cap() == math.inf:
        return
    cap = f"ulimit -Hs caps the stack at {stack_cap() / MIB:g} MiB, so try a shell without it"
    if RAISE_REFUSED.search(stderr) and "RLIMIT_STACK" in stderr:
        raise GraderError(f"it asks for a larger stack, which CMS allows; {cap}")
    overflowed = usage.exit_code == -signal.SIGSEGV or "overflowed its stack" in stderr
    filled_it = stack_cap() <= min(usage.memory_bytes, limits.memory_bytes - 1)
    if overflowed and filled_it and sys.platform == "linux":
        raise GraderError(f"it seems to have run out of stack before memory; {cap}")
