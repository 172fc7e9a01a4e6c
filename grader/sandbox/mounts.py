"""Planning which of the machine's files a sandbox can see, as bubblewrap mount options."""

import glob
import os
from collections.abc import Iterable, Sequence
from functools import cache

# The parts of an installation prefix that hold software. The whole prefix is never mounted,
# because it may be the user's home or project folder, and /usr/src holds projects too.
SOFTWARE_FOLDERS = (
    *("bin", "sbin", "lib", "lib32", "lib64", "libexec", "include"),
    *("conf", "jre", "lib_pypy", "lib-python", "pyvenv.cfg", "*-linux-*"),
)
OTHER_SYSTEM_PATHS = (
    *("/bin", "/sbin", "/lib", "/lib32", "/lib64", "/usr/share", "/nix/store"),
    *("/etc/alternatives", "/etc/ld.so.cache", "/etc/localtime", "/etc/crypto-policies"),
    *("/etc/fpc*", "/etc/java*", "/etc/python*", "/etc/pypy*"),
)
MAX_SYMLINKS = 40
TMP = "/tmp"

# One of bubblewrap's options with its arguments. The last argument is the mount point.
Mount = tuple[str, ...]


def list_software_folders(prefix: str) -> list[str]:
    """Return the folders with programs and libraries in an installation prefix, such as /usr."""
    patterns = (os.path.join(glob.escape(prefix), name) for name in SOFTWARE_FOLDERS)
    return [path for pattern in patterns for path in glob.glob(pattern)]


def installation_paths(executable: str) -> list[str]:
    """Return the paths that a sandbox must expose so that `executable` can run.

    For /opt/gcc/bin/g++, these are the file itself and folders such as /opt/gcc/lib. For a file
    that is not in a `bin` folder, only the file itself is returned.
    """
    paths = [executable]
    for location in (executable, os.path.realpath(executable)):
        folder = os.path.dirname(location)
        if os.path.basename(folder) == "bin":
            paths += list_software_folders(os.path.dirname(folder))
    return paths


@cache
def readable_system_paths() -> tuple[str, ...]:
    """Return the system's software and configuration paths, which every sandbox may read."""
    extras = [path for pattern in OTHER_SYSTEM_PATHS for path in glob.glob(pattern)]
    return (*list_software_folders("/usr"), *list_software_folders("/usr/local"), *extras)


def mounts_to_arguments(mounts: Sequence[Mount]) -> list[str]:
    """Flatten mounts into bubblewrap arguments, and make every tmpfs read-only.

    The remounts come last, because bubblewrap must first create mount points inside each tmpfs.
    """
    remounts = [("--remount-ro", mount[-1]) for mount in mounts if mount[0] == "--tmpfs"]
    return [word for mount in (*mounts, *remounts) for word in mount]


def with_private_tmp(mounts: Sequence[Mount], folder: str) -> list[Mount]:
    """Return `mounts` plus a mount that makes `folder` the sandbox's writable /tmp.

    Setting TMPDIR is not enough, because C's tmpfile() always uses /tmp. Other mounts under /tmp
    stay read-only. If `mounts` already includes /tmp or /, it is returned unchanged.
    """
    mount_points = {mount[-1] for mount in mounts}
    if not mount_points.isdisjoint(("/", TMP)):
        return list(mounts)
    tmp_entries = {f"{TMP}/{name}" for name in mount_point_names_in_tmp(mounts)}
    return [
        ("--bind", folder, TMP),
        *(("--tmpfs", entry) for entry in sorted(tmp_entries - mount_points)),
        *mounts,
    ]


def mount_point_names_in_tmp(mounts: Iterable[Mount]) -> set[str]:
    """Return the names in /tmp that the mounts occupy: a mount at /tmp/a/b gives "a"."""
    return {mount[-1].split("/")[2] for mount in mounts if mount[-1].startswith(f"{TMP}/")}


def plan_mounts(visible_paths: Iterable[str], hidden_paths: Iterable[str]) -> list[Mount]:
    """Return the bubblewrap mounts that expose `visible_paths` read-only and hide `hidden_paths`.

    A visible path has the same location inside the sandbox as outside. A hidden path inside a
    visible folder is covered by an empty folder or by /dev/null.
    """
    links: dict[str, str] = {}
    is_visible = {
        _resolve_links(path, links): True for path in set(visible_paths) if os.path.exists(path)
    }
    is_visible |= {os.path.realpath(path): False for path in hidden_paths}

    def is_inside_visible_folder(path: str) -> bool:
        """Return whether the nearest listed ancestor of `path` is a visible one."""
        while path != "/":
            path = os.path.dirname(path)
            if path in is_visible:
                return is_visible[path]
        return False

    mounts: list[Mount] = []
    for path in sorted(is_visible):
        if is_visible[path] == is_inside_visible_folder(path):
            continue
        if is_visible[path]:
            mounts.append(("--ro-bind", path, path))
        elif os.path.isdir(path):
            mounts.append(("--tmpfs", path))
        else:
            mounts.append(("--ro-bind", os.devnull, path))
    for link, target in sorted(links.items()):
        if not is_inside_visible_folder(link):
            mounts.append(("--symlink", target, link))
    return mounts


def _resolve_links(path: str, links: dict[str, str]) -> str:
    """Resolve the symbolic links in `path`, and return the real path.

    Each link that is followed is recorded in `links` with its target, so that the sandbox can
    recreate it.
    """
    real_path = "/"
    pending = path.split("/")[::-1]
    links_followed = 0
    while pending:
        next_path = os.path.normpath(os.path.join(real_path, pending.pop()))
        if links_followed < MAX_SYMLINKS and os.path.islink(next_path):
            links_followed += 1
            links[next_path] = target = os.readlink(next_path)
            pending += target.split("/")[::-1]
            real_path = "/" if os.path.isabs(target) else real_path
        else:
            real_path = next_path
    return real_path
