"""A sandbox: one supervisor, with one folder to run programs in."""

import contextlib
import logging
import marshal
import math
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import BinaryIO

from grader.disk import LEAST_FREE_BYTES
from grader.errors import GraderError
from grader.sandbox.bubblewrap import Isolation, kernel_counts_tasks_per_sandbox
from grader.sandbox.mounts import software_under
from grader.sandbox.room import Room, check_file_cap
from grader.sandbox.ulimits import address_cap
from grader.scratch import empty_folder
from grader.system.linux.messages import Reply, Request
from grader.system.runs import NO_INPUT, HardLimits, Measurement, Redirects, raise_if_starved
from grader.text import shell_line

BOOTSTRAP = "import marshal, sys; exec(marshal.load(sys.stdin.buffer))"
SYSTEM_PATH = ("/usr/local/bin", "/usr/bin", "/bin")
REPLY_GRACE_SECONDS = 30
LAST_WORDS_BYTES = 4096
# Numeric libraries otherwise start a thread per core, and the program pays for them.
ONE_THREAD = dict.fromkeys(
    (
        *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS"),
        *("VECLIB_MAXIMUM_THREADS", "NUMEXPR_NUM_THREADS", "NUMBA_NUM_THREADS"),
    ),
    "1",
)

log = logging.getLogger(__name__)


def own_python() -> tuple[str, list[str]]:
    """Return this interpreter outside any virtual environment, and the paths that it needs."""
    executable = os.path.realpath(sys.executable)
    needs = [executable, *software_under(sys.base_prefix)]
    if sys.prefix != sys.base_prefix and executable.startswith(os.path.realpath(sys.prefix) + "/"):
        needs += software_under(sys.prefix)  # a copy, which finds its library by pyvenv.cfg
    return executable, needs


@cache
def _supervisor_code() -> bytes:
    path = str(Path(__file__).parent.with_name("system") / "linux" / "supervisor.py")
    return marshal.dumps(SourceFileLoader("supervisor", path).get_code("supervisor"))


@contextlib.contextmanager
def _priority_over_programs() -> Iterator[None]:
    """As root, start the supervisor at real-time priority, where the kernel allows that.

    Root is exempt from RLIMIT_NPROC, so only the watch bounds its processes, and at ordinary
    priority a fork bomb would starve the watch.
    """
    with contextlib.ExitStack() as restore:
        if sys.platform == "linux" and os.getuid() == 0:
            with contextlib.suppress(OSError):
                before = os.sched_getscheduler(0), os.sched_getparam(0)
                os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
                restore.callback(os.sched_setscheduler, 0, *before)
        yield


class Sandbox:
    """Runs programs one at a time. The thread that makes a sandbox must outlive it.

    They start in `folder`, which may get a `name`, and can read `inbox` but not change it.
    """

    def __init__(
        self,
        isolation: Isolation,
        visible: Iterable[str],
        hidden: Iterable[str],
        room: Room,
        name: str = "",
    ) -> None:
        self._room, scratch = room, room.scratch
        self.folder = Path(tempfile.mkdtemp(dir=scratch), name)
        self.folder.mkdir(exist_ok=True)
        self.inbox = Path(tempfile.mkdtemp(dir=scratch))
        self._tmp = Path(tempfile.mkdtemp(dir=scratch))
        python, python_needs = own_python()
        visible = [*python_needs, *visible, str(self.inbox)]
        prefix, self._mount_points = isolation.confine(visible, hidden, self.folder, self._tmp)
        self._sandboxed = bool(prefix)
        if prefix and log.isEnabledFor(logging.DEBUG):
            log.debug("opening a sandbox: %s", shell_line(*prefix))
        with contextlib.ExitStack() as resources:
            self._stdout = resources.enter_context(tempfile.TemporaryFile(dir=scratch)).fileno()
            self._log = resources.enter_context(tempfile.TemporaryFile(dir=scratch))
            # A socket, unlike a pipe, cannot be opened again through /proc.
            self._channel, far_end = socket.socketpair()
            resources.enter_context(self._channel)
            self._replies = resources.enter_context(self._channel.makefile("rb"))
            self._cancelled, self._cancel = os.pipe()
            resources.callback(os.close, self._cancelled)
            resources.callback(os.close, self._cancel)
            os.set_blocking(self._cancelled, False)
            shared = [self._stdout, self._cancelled]
            arguments = [*map(str, shared), "sandboxed" if prefix else "bare"]
            with far_end, _priority_over_programs():
                self._process = subprocess.Popen(
                    [*prefix, python, "-I", "-S", "-B", "-c", BOOTSTRAP, *arguments],
                    stdin=far_end.fileno(),
                    stdout=far_end.fileno(),
                    stderr=self._log,
                    pass_fds=shared,
                    cwd="/",
                    env={},
                    start_new_session=True,  # Ctrl-C reaches the grader alone, which cleans up
                )
            self._resources = resources.pop_all()
        self._unsent = _supervisor_code()
        self.argv: Sequence[str] = ()  # of the last program
        self.on_finish: Callable[[Measurement], None] = lambda _: None
        self._kernel_counts_tasks = kernel_counts_tasks_per_sandbox()

    def run(
        self,
        argv: Sequence[str],
        hard_limits: HardLimits,
        redirects: Redirects = NO_INPUT,
        path: Sequence[str] = (),
    ) -> Measurement:
        self.start(argv, hard_limits, redirects, path)
        return raise_if_starved(self.finish())

    def start(
        self,
        argv: Sequence[str],
        hard_limits: HardLimits,
        redirects: Redirects,
        path: Sequence[str],
    ) -> None:
        """Start `argv`, with `path` first on its PATH. `finish` must follow."""
        self._room.look()
        self._hard_limits = hard_limits
        os.ftruncate(self._stdout, 0)
        os.lseek(self._stdout, 0, os.SEEK_SET)
        with contextlib.suppress(BlockingIOError):
            os.read(self._cancelled, 4096)
        folder = str(self.folder)
        env = ONE_THREAD | {
            "PATH": os.pathsep.join(dict.fromkeys([*path, *SYSTEM_PATH])),
            "HOME": folder,
            "TMPDIR": folder,
            "LANG": "C.UTF-8",
        }
        if address_cap() < math.inf:
            env["MALLOC_ARENA_MAX"] = "1"  # else glibc reserves 64 MiB for each thread
        request = Request(
            argv=[os.fsencode(word) for word in argv],
            env={name: os.fsencode(value) for name, value in env.items()},
            folder=os.fsencode(folder),
            tmp=os.fsencode(self._tmp),
            stdin=os.fsencode(redirects.stdin),
            channels=[(stream, os.fsencode(pipe)) for stream, pipe in redirects.channels],
            merge_stderr=redirects.merge_stderr,
            is_interactive=redirects.is_interactive,
            kernel_counts_tasks=self._kernel_counts_tasks,
            cpu_seconds=hard_limits.cpu_seconds,
            wall_seconds=hard_limits.wall_seconds,
            memory_bytes=hard_limits.memory_bytes,
            stack_bytes=hard_limits.stack_bytes,
            file_bytes=hard_limits.file_bytes,
            folder_bytes=hard_limits.folder_bytes,
            least_free_bytes=LEAST_FREE_BYTES,
            tasks=hard_limits.tasks,
            poll_seconds=hard_limits.poll_seconds,
        )
        self.argv = argv
        if log.isEnabledFor(logging.DEBUG):
            log.debug("running in %s: %s < %s", folder, shell_line(*argv), redirects.stdin)
        with self._supervisor_errors():
            self._channel.settimeout(2 * hard_limits.wall_seconds + REPLY_GRACE_SECONDS)
            self._channel.sendall(self._unsent + marshal.dumps(dict(request)))
        self._unsent = b""

    def finish(self) -> Measurement:
        """Wait until the program ends or is stopped. No process of it is left after.

        Raise `NoRoomError` if the machine may have refused the program a write.
        """
        with self._supervisor_errors():
            reply: Reply | str = marshal.load(self._replies)
        if reply == "cancelled":  # before it could start
            return Measurement(stopped_for="cancelled")
        if isinstance(reply, str):
            raise GraderError(f"cannot run {self.argv[0]}: {reply}")
        usage = Measurement(**reply)
        self._check_room(usage)
        self.on_finish(usage)
        return usage

    def _check_room(self, usage: Measurement) -> None:
        printed = os.fstat(self._stdout).st_size
        end = os.pread(self._stdout, LAST_WORDS_BYTES, max(0, printed - LAST_WORDS_BYTES))
        words, limits = end + usage.stderr_tail, self._hard_limits
        self._room.check_run(usage, limits, words)
        check_file_cap(usage, limits, words, printed, (self.folder, self._tmp))

    def cancel(self) -> None:
        """Have the program killed, if it still runs."""
        os.write(self._cancel, b".")

    def fileno(self) -> int:
        """Return a descriptor that is readable once `finish` would not wait."""
        return self._channel.fileno()

    @contextlib.contextmanager
    def _supervisor_errors(self) -> Iterator[None]:
        try:
            yield
        except (OSError, EOFError, ValueError):
            self._room.check()
            said = os.pread(self._log.fileno(), 2000, 0).decode(errors="replace").strip()
            cause = said.splitlines()[-1] if said else "it was stopped or killed"
            raise GraderError(f"the supervisor that runs programs failed: {cause}") from None

    def deliver(self, source: Path, name: str) -> Path:
        """Put a file in the inbox: by a hard link if possible, since inputs can be large."""
        target = self.inbox / name
        target.unlink(missing_ok=True)
        if self._sandboxed:  # else a program could write to the user's file through the link
            with contextlib.suppress(OSError):
                os.link(os.path.realpath(source), target)
                return target
        shutil.copyfile(source, target)
        return target

    def clear(self) -> None:
        """Remove all that programs have written, or been given."""
        self._room.look()
        empty_folder(self.folder)
        empty_folder(self.inbox)
        empty_folder(self._tmp, keep=self._mount_points)

    def read_stdout(self, most: int) -> bytes:
        """Read the first `most` bytes that the last program printed."""
        return os.pread(self._stdout, min(most, os.fstat(self._stdout).st_size), 0)

    def open_stdout(self) -> BinaryIO:
        """Open all that the last program printed. Close it before the next starts."""
        os.lseek(self._stdout, 0, os.SEEK_SET)
        return open(self._stdout, "rb", closefd=False)

    def stop(self) -> None:
        """Have the supervisor kill what is running and leave. Any thread may call this."""
        with contextlib.suppress(OSError):
            self._channel.shutdown(socket.SHUT_WR)

    def close(self) -> None:
        self._room.look()
        self.stop()
        with contextlib.suppress(OSError, ValueError):
            self._channel.settimeout(5)
            self._replies.read()  # returns the moment it exits, which `wait` would poll for
        try:
            self._process.wait(5)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._resources.close()
