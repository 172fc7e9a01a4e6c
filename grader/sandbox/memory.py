"""How much memory the machine can give to programs."""

import contextlib
import os
import re
from pathlib import Path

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
