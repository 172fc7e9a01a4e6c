"""What the machine and the hard limits of the user's shell leave to the programs that we start."""

import math
import re
from collections.abc import Iterable

from grader.common.errors import GraderError
from grader.system.host import system
from grader.task.task import MIB

LARGE_STACK_BYTES = 1024 * MIB
# Each thread reserves a whole stack, and a runtime may start this many before the program does.
STACKS_UNDER_A_CAP = 32
# The words of the system and of the C and C++ libraries, which lie under any runtime or compiler.
MEMORY_REFUSED = (
    r"bad_alloc|Cannot allocate memory|out of memory|memory exhausted|failed to map segment"
    r"|Resource temporarily unavailable"
)


def stack_cap() -> float:
    return system.limit("RLIMIT_STACK")


def file_cap() -> float:
    return system.limit("RLIMIT_FSIZE")


def address_cap() -> float:
    """Return how much memory a process may reserve, whether it touches it or not."""
    return min(system.limit("RLIMIT_AS"), system.limit("RLIMIT_DATA"))


def with_address_cap(message: str) -> str:
    """Add the cap that may have caused an error to its message, if there is one."""
    cap = address_cap()
    if cap == math.inf:
        return message
    flag = "-v" if cap == system.limit("RLIMIT_AS") else "-d"
    return f"{message}; ulimit {flag} {cap // 1024:.0f} caps memory here, so try a shell without it"


def with_stack_cap(message: str) -> str:
    """Add the cap on the stack to an error's message."""
    cap = stack_cap() / MIB
    return f"{message}; ulimit -Hs caps the stack at {cap:g} MiB, so try a shell without it"


def refuse_if_capped(complaint: str, runtime_patterns: Iterable[str]) -> None:
    """Raise `GraderError` if a process died for want of what the cap on memory withholds."""
    pattern = "|".join(filter(None, [MEMORY_REFUSED, *runtime_patterns]))
    if address_cap() < math.inf and (refusal := re.search(pattern, complaint)):
        raise GraderError(with_address_cap(f"it was refused memory ({refusal[0]})"))


def stack_bytes(memory_bytes: int, wanted: int = LARGE_STACK_BYTES) -> int:
    """Size a stack so that memory runs out first. If it were unlimited, threads would get 2 MiB."""
    return int(max(memory_bytes, min(wanted, address_cap() / STACKS_UNDER_A_CAP)))
