"""Which of the machine's files a sandbox sees, as bubblewrap arguments."""

import glob
import os
from collections.abc import Iterable, Sequence
from functools import cache

# The parts of an installation prefix that hold software. Never the prefix itself: it may be
# the user's home or project folder, and /usr/src holds projects too.
SOFTWARE_FOLDERS = (
    *("bin", "sbin", "lib", "lib32", "lib64", "libexec", "include"),
    *("conf", "jre", "lib_pypy", "lib-python", "pyvenv.cfg", "*-linux-*"),
)
SYSTEM_EXTRAS = (
    *("/bin", "/sbin", "/lib", "/lib32", "/lib64", "/usr/share", "/nix/store"),
    *("/etc/alternatives", "/etc/ld.so.cache", "/etc/localtime", "/etc/crypto-policies"),
    *("/etc/fpc*", "/etc/java*", "/etc/python*", "/etc/pypy*"),
)
MAX_LINKS = 40
TMP = "/tmp"

# One of bubblewrap's options with its arguments, the last of which is the place in the sandbox.
Mount = tuple[str, ...]


def software_under(prefix: str) -> list[str]:
    patterns = (os.path.join(glob.escape(prefix), name) for name in SOFTWARE_FOLDERS)
    return [path for pattern in patterns for path in glob.glob(pattern)]


def software_around(executable: str) -> list[str]:
    """List an executable and, if it lies in a `bin` folder, the installation that it belongs to."""
    paths = [executable]
    for location in (executable, os.path.realpath(executable)):
        folder = os.path.dirname(location)
        if os.path.basename(folder) == "bin":
            paths += software_under(os.path.dirname(folder))
    return paths


@cache
def system_paths() -> tuple[str, ...]:
    extras = [path for pattern in SYSTEM_EXTRAS for path in glob.glob(pattern)]
    return (*software_under("/usr"), *software_under("/usr/local"), *extras)


def mount_arguments(mounts: Sequence[Mount]) -> list[str]:
    """Spell out mounts. Covers are sealed last, as a mount inside one needs a mount point."""
    seals = [("--remount-ro", mount[-1]) for mount in mounts if mount[0] == "--tmpfs"]
    return [word for mount in (*mounts, *seals) for word in mount]


def with_private_tmp(mounts: Sequence[Mount], folder: str) -> list[Mount]:
    """Add `folder` as a writable /tmp, where tmpfile() goes whatever TMPDIR says.

    What `mounts` show under /tmp stays read-only. If they show /tmp itself, they are left alone.
    """
    places = {mount[-1] for mount in mounts}
    if not places.isdisjoint(("/", TMP)):
        return list(mounts)
    tops = {f"{TMP}/{name}" for name in names_in_tmp(mounts)}
    return [("--bind", folder, TMP), *(("--tmpfs", top) for top in sorted(tops - places)), *mounts]


def names_in_tmp(mounts: Iterable[Mount]) -> set[str]:
    """List the entries of /tmp that `mounts` stand on."""
    return {mount[-1].split("/")[2] for mount in mounts if mount[-1].startswith(f"{TMP}/")}


def plan_mounts(visible: Iterable[str], hidden: Iterable[str]) -> list[Mount]:
    """Show `visible` read-only, each at its own path. Cover `hidden` where it lies inside."""
    links: dict[str, str] = {}
    shown = {_resolve(path, links): True for path in set(visible) if os.path.exists(path)}
    shown |= {os.path.realpath(path): False for path in hidden}

    def in_view(path: str) -> bool:
        """Whether the nearest mounted folder above `path` shows it."""
        while path != "/":
            path = os.path.dirname(path)
            if path in shown:
                return shown[path]
        return False

    mounts: list[Mount] = []
    for path in sorted(shown):
        if shown[path] == in_view(path):
            continue
        if shown[path]:
            mounts.append(("--ro-bind", path, path))
        elif os.path.isdir(path):
            mounts.append(("--tmpfs", path))
        else:
            mounts.append(("--ro-bind", os.devnull, path))
    for link, target in sorted(links.items()):
        if not in_view(link):
            mounts.append(("--symlink", target, link))
    return mounts


def _resolve(path: str, links: dict[str, str]) -> str:
    """Return the real path of `path`, and add each symbolic link on the way to `links`."""
    real = "/"
    pending = path.split("/")[::-1]
    followed = 0
    while pending:
        step = os.path.normpath(os.path.join(real, pending.pop()))
        if followed < MAX_LINKS and os.path.islink(step):
            followed += 1
            links[step] = target = os.readlink(step)
            pending += target.split("/")[::-1]
            real = "/" if os.path.isabs(target) else real
        else:
            real = step
    return real
