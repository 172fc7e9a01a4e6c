"""The hard limits (ulimit) of the user's shell, which also bind every program that we start."""

import math
import re
from collections.abc import Iterable

from grader.common.errors import GraderError
from grader.system.host import system
from grader.task.task import MIB

LARGE_STACK_BYTES = 1024 * MIB
# Each thread reserves a whole stack, and a runtime may start this many before the program does.
MAX_RUNTIME_THREADS = 32
# The out-of-memory messages of the system and of the C and C++ libraries, which any tool may print.
OUT_OF_MEMORY_PATTERN = (
    r"bad_alloc|Cannot allocate memory|out of memory|memory exhausted|failed to map segment"
    r"|Resource temporarily unavailable"
)


def stack_cap() -> float:
    return system.limit("RLIMIT_STACK")


def file_cap() -> float:
    return system.limit("RLIMIT_FSIZE")


def address_space_cap() -> float:
    """Return the shell's limit on a process's virtual memory in bytes, or infinity if none."""
    return min(system.limit("RLIMIT_AS"), system.limit("RLIMIT_DATA"))


def with_memory_cap_hint(message: str) -> str:
    """Append a hint about `ulimit -v` or `ulimit -d` to an error message, if either is set."""
    cap = address_space_cap()
    if cap == math.inf:
        return message
    flag = "-v" if cap == system.limit("RLIMIT_AS") else "-d"
    return f"{message}; ulimit {flag} {cap // 1024:.0f} caps memory here, so try a shell without it"


def with_stack_cap_hint(message: str) -> str:
    """Append a hint about the shell's hard stack limit to an error message."""
    cap = stack_cap() / MIB
    return f"{message}; ulimit -Hs caps the stack at {cap:g} MiB, so try a shell without it"


def raise_if_memory_capped(error_output: str, runtime_patterns: Iterable[str]) -> None:
    """Raise `GraderError` if the shell limits memory and `error_output` reports a lack of it.

    `runtime_patterns` are further regular expressions for a language's out-of-memory messages.
    """
    pattern = "|".join(filter(None, [OUT_OF_MEMORY_PATTERN, *runtime_patterns]))
    if address_space_cap() < math.inf and (match := re.search(pattern, error_output)):
        raise GraderError(with_memory_cap_hint(f"it was refused memory ({match[0]})"))


def stack_bytes(memory_bytes: int, wanted: int = LARGE_STACK_BYTES) -> int:
    """Return a stack limit large enough that a program reaches its memory limit first.

    The limit is finite, because with an unlimited stack each new thread gets only 2 MiB.
    """
    return int(max(memory_bytes, min(wanted, address_space_cap() / MAX_RUNTIME_THREADS)))
