"""All that the grader asks of an operating system, answered as any Unix does."""

import contextlib
import math
import os
import re
import shlex
import shutil
import signal
import stat
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

if TYPE_CHECKING:
    from grader.system.portable.processes import Processes
    from grader.system.runner import Run


class System:
    """An operating system. `Linux`, `Mac` and `Windows` override what they do in another way."""

    name = "this system"
    has_supervisor = False  # with which come bubblewrap and GNU's tools
    is_unix = True  # whether there are forks, named pipes, symbolic links and a /bin/sh
    has_sanitizers = links_statically = True
    counts_threads = True  # whether a second thread is always the program's own
    line_end = b"\n"  # as a program writes it
    executable_ending = ""
    abort_exit_code: int | None = None  # where abort() raises no signal
    # What it takes for C to build and print as it does on Linux.
    c_flags: tuple[str, ...] = ()
    c_libraries: tuple[str, ...] = ("-lm", "-pthread")
    python_stack_advice = ""
    python_can_raise_stack_limit = True
    keeps_debug_info_in_objects = False  # whether the linker leaves it out of the executable
    end_of_input = "Ctrl-D"
    no_input = " < /dev/null"  # ends a command that must read nothing
    temporary_variable = "TMPDIR"
    executable_remedy = "chmod +x"

    # Processes and their limits

    def start(self, run: "Run", folder: Path, streams: Sequence[int]) -> "Processes":
        """Start a program for the portable runner, or raise `OSError`."""
        from grader.system.portable.process_groups import SessionProcesses

        return SessionProcesses(run, folder, streams)

    def program_environment(self, folder: str, path: Sequence[str]) -> dict[str, str]:
        """Return the variables that a program needs. `path` goes first on its PATH."""
        folders = dict.fromkeys([*path, "/usr/local/bin", "/usr/bin", "/bin"])
        return {"PATH": ":".join(folders), "HOME": folder, "TMPDIR": folder, "LANG": "C.UTF-8"}

    def limit(self, name: str, *, hard: bool = True) -> float:
        """Return a limit of the user's shell, such as "RLIMIT_STACK"."""
        import resource

        value = resource.getrlimit(getattr(resource, name))[hard]
        return math.inf if value == resource.RLIM_INFINITY else value

    def allow_open_files(self, count: int) -> None:
        """Lift the grader's own soft limit, as far as the hard one allows."""
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = int(min(count, self.limit("RLIMIT_NOFILE")))
        if 0 < soft < wanted:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))

    def free_memory(self) -> int:
        """Return what is available without swapping."""
        import psutil

        try:
            return psutil.virtual_memory().available
        except (RuntimeError, OSError):  # on macOS 27, whose statistics older psutil cannot read
            return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2

    def ended_for_file_size(self, exit_code: int) -> bool:
        return exit_code == -signal.SIGXFSZ

    def make_pipe(self) -> tuple[int, int]:
        return os.pipe()

    def has_unread(self, pipe: int) -> bool:
        """Tell, without waiting, whether a pipe holds anything. What it holds may be lost."""
        os.set_blocking(pipe, False)
        try:
            return bool(os.read(pipe, 1))
        except BlockingIOError:
            return False
        finally:
            os.set_blocking(pipe, True)

    # Tools

    def which(self, name: str) -> str | None:
        return shutil.which(name)

    def decode(self, said: bytes) -> str:
        """Decode what a tool says of itself, which may hold paths."""
        return os.fsdecode(said)

    def python_commands(self, name: str) -> list[str]:
        """List the commands that may start the Python that Linux calls `name`."""
        return [name]

    def install_advice(self, debian_package: str) -> str:
        return "install it, and put its folder on PATH"

    def stack_options(self, memory_bytes: int) -> list[str]:
        """List the linker's options that size the stack, where the executable decides that."""
        return []

    def pascal_stack_options(self, memory_bytes: int) -> list[str]:
        return [f"-k{option}" for option in self.stack_options(memory_bytes)]

    # Files

    def is_executable(self, path: Path | str) -> bool:
        return os.access(path, os.X_OK)

    def forbids_executables(self, path: Path) -> bool:
        """Tell whether `path` is on a file system that is mounted noexec."""
        nearest = next(filter(Path.exists, (path, *path.parents)))
        return bool(os.statvfs(nearest).f_flag & getattr(os, "ST_NOEXEC", 0))

    def is_link(self, status: os.stat_result) -> bool:
        return stat.S_ISLNK(status.st_mode)

    def link(self, path: Path, target: Path | str) -> None:
        """Make `path` stand for `target`, which is absolute or starts from the folder of `path`."""
        path.symlink_to(target)

    def open_unless_link(self, path: Path) -> int:
        """Open a file for reading, with no wait for a named pipe. Raise `OSError` for a link."""
        return os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)

    def read_at(self, descriptor: int, size: int, position: int) -> bytes:
        """Read a part of a file that other threads or forks may be reading too."""
        return os.pread(descriptor, size, position)

    def mend_line_ends(self, file: BinaryIO) -> None:
        """Give what a program wrote the line ends that it would have on Linux."""

    def storable_name(self, name: str) -> str:
        """Return a path with "/" in the nearest form that a disk takes."""
        return name

    def once_free(self, change: Callable[[], object]) -> None:
        """Move or remove a file, which on some systems has to wait for those who have it open."""
        change()

    def remove_file(self, path: str) -> None:
        """Remove a file or a link, whatever its permissions."""
        os.unlink(path)

    @contextlib.contextmanager
    def locked(self, path: Path, *, alone: bool) -> Iterator[None]:
        """Lock a file or a folder. Raise `OSError` if it is wanted `alone` and may be in use.

        Only `BlockingIOError` says that it is in use, as some file systems have no locks.
        """
        import fcntl

        descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
        try:
            with contextlib.suppress(*([] if alone else [OSError])):
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB if alone else fcntl.LOCK_SH)
            yield
        finally:
            os.close(descriptor)

    def is_users(self, path: Path) -> bool:
        return os.lstat(path).st_uid == os.getuid()

    def cache_home(self) -> Path:
        return Path.home() / ".cache"

    # The shell

    def split(self, line: str) -> list[str]:
        """Split a command into words as the shell would, or raise `ValueError`."""
        return shlex.split(line)

    def expand(self, arguments: Sequence[str], but_after: Sequence[str]) -> list[str]:
        """Expand the patterns that the shell has left, but for the values of some options."""
        return list(arguments)

    def quote(self, word: str) -> str:
        if word.isprintable():
            return shlex.quote(word)
        # Spelled out for bash and zsh, so that no control code reaches the terminal.
        spelled = re.sub(rb"[^\w./ -]", lambda byte: b"\\x%02x" % byte[0][0], os.fsencode(word))
        return f"$'{spelled.decode()}'"

    def shell_lines(self, line: str) -> list[str]:
        """Rewrite a line of our own, with && and ./ and <, for this system's shells."""
        return [line]

    def script(self, comments: Sequence[str], command: str) -> tuple[str, str]:
        """Return the suffix and the text of a script that runs a command in the current folder."""
        lines = ["#!/bin/bash", *comments, f"cd {self.quote(os.getcwd())} &&", command, ""]
        return ".sh", "\n".join(lines)


class Mac(System):
    name = "macOS"
    links_statically = False
    python_can_raise_stack_limit = False
    keeps_debug_info_in_objects = True

    def limit(self, name: str, *, hard: bool = True) -> float:
        # The executable decides the stack's size.
        return math.inf if name == "RLIMIT_STACK" else super().limit(name, hard=hard)

    def stack_options(self, memory_bytes: int) -> list[str]:
        return ["-stack_size", hex(512 << 20)]


class Linux(System):
    name = "Linux"
    has_supervisor = True

    def free_memory(self) -> int:
        """Return what is available without swapping, and within the limit of our container."""
        free = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
        with contextlib.suppress(OSError):
            available = re.findall(r"MemAvailable: +(\d+) kB", Path("/proc/meminfo").read_text())
            free += [int(kibibytes) * 1024 for kibibytes in available]
            for name in re.findall(r"(?m)^0::/(.*)", Path("/proc/self/cgroup").read_text()):
                for group in (Path(name), *Path(name).parents):
                    with contextlib.suppress(OSError, ValueError):  # such as "max"
                        free.append(int(Path("/sys/fs/cgroup", group, "memory.max").read_text()))
        return min(free)

    def install_advice(self, debian_package: str) -> str:
        return f"install it (Debian: apt install {debian_package})"
