"""What the machine and the hard limits of the user's shell leave to the programs that we start."""

import contextlib
import math
import os
import re
from collections.abc import Iterable
from pathlib import Path

from grader.errors import GraderError
from grader.task.task import MIB

LARGE_STACK_BYTES = 1024 * MIB
# Each thread reserves a whole stack, and a runtime may start this many before the program does.
STACKS_UNDER_A_CAP = 32
OPEN_FILES = 8192
# The words of the system and of the C and C++ libraries, which lie under any runtime or compiler.
MEMORY_REFUSED = (
    r"bad_alloc|Cannot allocate memory|out of memory|memory exhausted|failed to map segment"
    r"|Resource temporarily unavailable"
)


def stack_cap() -> float:
    return _hard_limit("RLIMIT_STACK")


def file_cap() -> float:
    return _hard_limit("RLIMIT_FSIZE")


def address_cap() -> float:
    """Return how much memory a process may reserve, whether it touches it or not."""
    return min(_hard_limit("RLIMIT_AS"), _hard_limit("RLIMIT_DATA"))


def with_address_cap(message: str) -> str:
    """Add the cap that may have caused an error to its message, if there is one."""
    cap = address_cap()
    if cap == math.inf:
        return message
    flag = "-v" if cap == _hard_limit("RLIMIT_AS") else "-d"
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


def allow_many_open_files() -> None:
    """Lift our own soft limit: each sandbox takes five descriptors, and a task may need many."""
    import resource  # not on Windows

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = int(min(OPEN_FILES, _hard_limit("RLIMIT_NOFILE")))
    if 0 < soft < wanted:
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _hard_limit(name: str) -> float:
    import resource  # not on Windows

    hard = resource.getrlimit(getattr(resource, name))[1]
    return math.inf if hard == resource.RLIM_INFINITY else hard


CGROUPS = Path("/sys/fs/cgroup")


def free_memory() -> int:
    """Return what is available without swapping, and within the limit of our container."""
    free = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    with contextlib.suppress(OSError):
        available = re.findall(r"MemAvailable: +(\d+) kB", Path("/proc/meminfo").read_text())
        free += [int(kibibytes) * 1024 for kibibytes in available]
        for name in re.findall(r"(?m)^0::/(.*)", Path("/proc/self/cgroup").read_text()):
            for group in (Path(name), *Path(name).parents):
                with contextlib.suppress(OSError, ValueError):  # such as "max"
                    free.append(int((CGROUPS / group / "memory.max").read_text()))
    return min(free)
