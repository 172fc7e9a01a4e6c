"""The hard limits (ulimit) of the user's shell, which every program that we start inherits."""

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


def max_stack_bytes() -> float:
    return system.get_resource_limit("RLIMIT_STACK")


def max_file_size_bytes() -> float:
    return system.get_resource_limit("RLIMIT_FSIZE")


def max_address_space_bytes() -> float:
    """Return the shell's limit on a process's virtual memory in bytes, or infinity if none."""
    return min(system.get_resource_limit("RLIMIT_AS"), system.get_resource_limit("RLIMIT_DATA"))


def append_memory_ulimit_hint(message: str) -> str:
    """Append a hint about `ulimit -v` or `ulimit -d` to an error message, if either is set."""
    cap = max_address_space_bytes()
    if cap == math.inf:
        return message
    flag = "-v" if cap == system.get_resource_limit("RLIMIT_AS") else "-d"
    return (
        f"{message}; your shell's ulimit {flag} {cap // 1024:.0f} caps memory,"
        " so run the command in a shell without that limit"
    )


def append_stack_ulimit_hint(message: str) -> str:
    """Append a hint about the shell's hard stack limit to an error message."""
    cap = max_stack_bytes() / MIB
    return (
        f"{message}; your shell's ulimit -Hs caps the stack at {cap:g} MiB,"
        " so run the command in a shell without that limit"
    )


def raise_if_memory_ulimit_hit(error_output: str, runtime_patterns: Iterable[str]) -> None:
    """Raise `GraderError` if a program seems to have run out of memory because of `ulimit`.

    That is so if the shell limits memory, and `error_output` has an out-of-memory message.
    `runtime_patterns` are regular expressions for more such messages, such as "MemoryError".
    """
    pattern = "|".join(filter(None, [OUT_OF_MEMORY_PATTERN, *runtime_patterns]))
    if max_address_space_bytes() < math.inf and (match := re.search(pattern, error_output)):
        raise GraderError(
            append_memory_ulimit_hint(f"a program could not allocate memory ({match[0]})")
        )


def choose_stack_limit_bytes(memory_bytes: int, wanted: int = LARGE_STACK_BYTES) -> int:
    """Return a stack limit so large that deep recursion hits the memory limit before this one.

    The stack is not simply unlimited, because glibc then gives each new thread only 2 MiB.
    """
    return int(max(memory_bytes, min(wanted, max_address_space_bytes() / MAX_RUNTIME_THREADS)))
