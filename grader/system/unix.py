"""The `System` interface to the operating system, with its Unix, Linux and macOS versions."""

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
    from grader.system.portable.processes import ProgramProcesses
    from grader.system.runner import ProgramInvocation


class System:
    """Operations that differ between operating systems, implemented for a generic Unix.

    The subclasses for Linux, macOS and Windows override some of them.
    """

    name = "this system"
    has_supervisor = False  # True on Linux, which also has bubblewrap and the GNU tools
    is_unix = True  # whether there are forks, named pipes, symbolic links and a /bin/sh
    has_sanitizers = links_statically = True
    counts_threads = True  # whether a second thread is always the program's own
    line_end = b"\n"  # as programs write it in text mode
    executable_ending = ""
    abort_exit_code: int | None = None  # for systems where abort() raises no signal
    # The flags and libraries that make C programs build and print as they do on Linux.
    c_flags: tuple[str, ...] = ()
    c_libraries: tuple[str, ...] = ("-lm", "-pthread")
    python_stack_advice = ""
    python_can_raise_stack_limit = True
    keeps_debug_info_in_objects = False  # whether the linker leaves it out of the executable
    end_of_input = "Ctrl-D"
    no_input = " < /dev/null"  # the shell suffix that gives a command an empty input
    temporary_variable = "TMPDIR"
    executable_remedy = "chmod +x"

    # Processes and their limits

    def start_program(
        self, run: "ProgramInvocation", folder: Path, streams: Sequence[int]
    ) -> "ProgramProcesses":
        """Start a program in `folder`, with the descriptors `streams` as stdin, stdout and stderr.

        Return an object that tracks its processes. Raise `OSError` if it cannot start.
        """
        from grader.system.portable.process_groups import SessionProcesses

        return SessionProcesses(run, folder, streams)

    def program_environment(self, folder: str, path: Sequence[str]) -> dict[str, str]:
        """Return the environment variables for a program that runs in `folder`.

        The folders listed in `path` go first on the program's PATH.
        """
        folders = dict.fromkeys([*path, "/usr/local/bin", "/usr/bin", "/bin"])
        return {"PATH": ":".join(folders), "HOME": folder, "TMPDIR": folder, "LANG": "C.UTF-8"}

    def get_resource_limit(self, name: str, *, hard: bool = True) -> float:
        """Return a resource limit of this process, such as "RLIMIT_STACK", or infinity if none."""
        import resource

        value = resource.getrlimit(getattr(resource, name))[hard]
        return math.inf if value == resource.RLIM_INFINITY else value

    def raise_open_file_limit(self, count: int) -> None:
        """Raise this process's limit on open files to `count`, or to the hard limit if lower."""
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        new_limit = int(min(count, self.get_resource_limit("RLIMIT_NOFILE")))
        if 0 < soft < new_limit:
            resource.setrlimit(resource.RLIMIT_NOFILE, (new_limit, hard))

    def available_memory_bytes(self) -> int:
        """Return how many bytes of memory are available without swapping."""
        import psutil

        try:
            return psutil.virtual_memory().available
        except (RuntimeError, OSError):  # on macOS 27, whose statistics older psutil cannot read
            return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2

    def is_file_size_limit_exit(self, exit_code: int) -> bool:
        return exit_code == -signal.SIGXFSZ

    def make_pipe(self) -> tuple[int, int]:
        return os.pipe()

    def has_unread_data(self, pipe: int) -> bool:
        """Return whether a pipe holds unread data, without blocking. This may consume a byte."""
        os.set_blocking(pipe, False)
        try:
            return bool(os.read(pipe, 1))
        except BlockingIOError:
            return False
        finally:
            os.set_blocking(pipe, True)

    # Tools

    def find_on_path(self, name: str) -> str | None:
        return shutil.which(name)

    def decode_tool_output(self, output: bytes) -> str:
        """Decode the output of a compiler or another tool, which may contain file paths."""
        return os.fsdecode(output)

    def python_commands(self, name: str) -> list[str]:
        """Return the command names to try for an interpreter such as "python3" or "pypy3".

        For example, "python3" is usually called "python" or "py" on Windows.
        """
        return [name]

    def install_advice(self, debian_package: str) -> str:
        return "install it, and put its folder on PATH"

    def stack_size_linker_options(self, memory_bytes: int) -> list[str]:
        """Return the linker options that set the stack size, on systems that need them."""
        return []

    def pascal_stack_size_options(self, memory_bytes: int) -> list[str]:
        return [f"-k{option}" for option in self.stack_size_linker_options(memory_bytes)]

    # Files

    def is_executable(self, path: Path | str) -> bool:
        return os.access(path, os.X_OK)

    def is_mounted_noexec(self, path: Path) -> bool:
        """Return whether `path` is on a file system that is mounted noexec."""
        existing_path = next(filter(Path.exists, (path, *path.parents)))
        return bool(os.statvfs(existing_path).f_flag & getattr(os, "ST_NOEXEC", 0))

    def is_link(self, status: os.stat_result) -> bool:
        return stat.S_ISLNK(status.st_mode)

    def create_link(self, path: Path, target: Path | str) -> None:
        """Create a link at `path` to `target`, which may be relative to the link's folder."""
        path.symlink_to(target)

    def open_unless_link(self, path: Path) -> int:
        """Open a file for reading, without blocking on a FIFO. Raise `OSError` for a symlink."""
        return os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)

    def read_at(self, descriptor: int, size: int, position: int) -> bytes:
        """Read `size` bytes at `position`, even while other threads read the same descriptor."""
        return os.pread(descriptor, size, position)

    def normalise_line_ends(self, file: BinaryIO) -> None:
        """Convert a file's line ends to LF in place, on systems where programs write CRLF."""

    def to_legal_file_name(self, name: str) -> str:
        """Return a "/"-separated path, with any file name that this system forbids replaced.

        For example, Windows forbids "a?b" and "con". On Unix, the path is returned unchanged.
        """
        return name

    def retry_while_in_use(self, operation: Callable[[], object]) -> None:
        """Call `operation`, which moves or removes a file.

        On Windows, retry for a short time if another program has the file open.
        """
        operation()

    def remove_file(self, path: str) -> None:
        """Remove a file or a link, whatever its permissions."""
        os.unlink(path)

    @contextlib.contextmanager
    def lock_path(self, path: Path, *, exclusive: bool) -> Iterator[None]:
        """Hold a shared or exclusive lock on a file or folder during the `with` block.

        Taking an exclusive lock raises `BlockingIOError` if another process holds any lock, and a
        different `OSError` if the file system does not support locks. Taking a shared lock on such
        a file system does nothing.
        """
        import fcntl

        descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
        try:
            with contextlib.suppress(*([] if exclusive else [OSError])):
                fcntl.flock(
                    descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB if exclusive else fcntl.LOCK_SH
                )
            yield
        finally:
            os.close(descriptor)

    def is_owned_by_user(self, path: Path) -> bool:
        return os.lstat(path).st_uid == os.getuid()

    def user_cache_folder(self) -> Path:
        return Path.home() / ".cache"

    # The shell

    def split_command(self, line: str) -> list[str]:
        """Split a command into words as the shell would, or raise `ValueError`."""
        return shlex.split(line)

    def expand_wildcards(self, arguments: Sequence[str], but_after: Sequence[str]) -> list[str]:
        """Expand wildcards such as *.cpp in command-line arguments, if the shell has not done so.

        This is needed on Windows. The value of an option that is listed in `but_after` is never
        expanded.
        """
        return list(arguments)

    def quote_argument(self, word: str) -> str:
        if word.isprintable():
            return shlex.quote(word)
        # Escape it as $'...' for bash and zsh, so that no control character reaches the terminal.
        escaped = re.sub(rb"[^\w./ -]", lambda byte: b"\\x%02x" % byte[0][0], os.fsencode(word))
        return f"$'{escaped.decode()}'"

    def translate_unix_command(self, line: str) -> list[str]:
        """Rewrite a Unix command such as "g++ a.cpp && ./a < in" for this system's shell."""
        return [line]

    def make_shell_script(self, comments: Sequence[str], command: str) -> tuple[str, str]:
        """Return the file suffix and the text of a shell script that runs `command`.

        The script starts with `comments`, and first changes to the grader's current folder.
        """
        lines = ["#!/bin/bash", *comments, f"cd {self.quote_argument(os.getcwd())} &&", command, ""]
        return ".sh", "\n".join(lines)


class Mac(System):
    name = "macOS"
    links_statically = False
    python_can_raise_stack_limit = False
    keeps_debug_info_in_objects = True

    def get_resource_limit(self, name: str, *, hard: bool = True) -> float:
        # On macOS, the stack size is set when the executable is linked.
        return math.inf if name == "RLIMIT_STACK" else super().get_resource_limit(name, hard=hard)

    def stack_size_linker_options(self, memory_bytes: int) -> list[str]:
        return ["-stack_size", hex(512 << 20)]


class Linux(System):
    name = "Linux"
    has_supervisor = True

    def available_memory_bytes(self) -> int:
        """Return how many bytes of memory are free, without swapping or passing a cgroup limit."""
        bounds = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
        with contextlib.suppress(OSError):
            available = re.findall(r"MemAvailable: +(\d+) kB", Path("/proc/meminfo").read_text())
            bounds += [int(kibibytes) * 1024 for kibibytes in available]
            for name in re.findall(r"(?m)^0::/(.*)", Path("/proc/self/cgroup").read_text()):
                for group in (Path(name), *Path(name).parents):
                    with contextlib.suppress(OSError, ValueError):  # such as "max"
                        bounds.append(int(Path("/sys/fs/cgroup", group, "memory.max").read_text()))
        return min(bounds)

    def install_advice(self, debian_package: str) -> str:
        return f"install it (Debian: apt install {debian_package})"
