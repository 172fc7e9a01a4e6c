"""A sandbox: one runner, with one folder to run programs in."""

import contextlib
import logging
import math
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from grader.common.disk import LEAST_FREE_BYTES
from grader.common.errors import GraderError
from grader.common.scratch import empty_folder
from grader.common.text import shell_line
from grader.sandbox.bubblewrap import Isolation
from grader.sandbox.free_space import Room, check_file_cap
from grader.sandbox.input_copies import InputCopies
from grader.sandbox.mounts import software_under
from grader.sandbox.ulimits import address_cap
from grader.system.host import system
from grader.system.measurement import NO_INPUT, HardLimits, Measurement, Redirects, raise_if_starved
from grader.system.runner import Run, RunnerFiles
from grader.system.runner_factory import open_runner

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
        self._is_probe_due = False
        self._input_copies = InputCopies(self.folder)
        if prefix and log.isEnabledFor(logging.DEBUG):
            log.debug("opening a sandbox: %s", shell_line(*prefix))
        with contextlib.ExitStack() as resources:
            self._stdout = resources.enter_context(tempfile.TemporaryFile(dir=scratch)).fileno()
            files = RunnerFiles(self.folder, self._tmp, self._stdout, LEAST_FREE_BYTES)
            self._runner = open_runner(files, prefix, python, scratch)
            resources.callback(self._runner.close)
            self._resources = resources.pop_all()
        self.argv: Sequence[str] = ()  # of the last program
        self.on_finish: Callable[[Measurement], None] = lambda _: None

    def run(
        self,
        argv: Sequence[str],
        hard_limits: HardLimits,
        redirects: Redirects = NO_INPUT,
        path: Sequence[str] = (),
        variables: Sequence[tuple[str, str]] = (),
        *,
        probe_disk: bool = True,
    ) -> Measurement:
        self.start(argv, hard_limits, redirects, path, variables)
        return raise_if_starved(self.finish(probe_disk=probe_disk))

    def start(
        self,
        argv: Sequence[str],
        hard_limits: HardLimits,
        redirects: Redirects,
        path: Sequence[str],
        variables: Sequence[tuple[str, str]],
    ) -> None:
        """Start `argv`, with `path` first on its PATH. `finish` must follow."""
        self._room.look()
        self._hard_limits = hard_limits
        os.ftruncate(self._stdout, 0)
        os.lseek(self._stdout, 0, os.SEEK_SET)
        folder = str(self.folder)
        env = ONE_THREAD | system.program_environment(folder, path) | dict(variables)
        if address_cap() < math.inf:
            env["MALLOC_ARENA_MAX"] = "1"  # else glibc reserves 64 MiB for each thread
        self.argv = argv
        if log.isEnabledFor(logging.DEBUG):
            log.debug("running in %s: %s < %s", folder, shell_line(*argv), redirects.stdin)
        with self._blaming_a_full_disk():
            self._runner.start(Run(argv, env, hard_limits, redirects))

    def finish(self, *, probe_disk: bool = True) -> Measurement:
        """Wait until the program ends or is stopped. No process of it is left after.

        Raise `NoRoomError` if the machine may have refused the program a write. A caller that
        turns off `probe_disk` must call `probe_disk_if_due`, unless the output proves to be right.
        """
        with self._blaming_a_full_disk():
            usage = self._runner.finish()
        self._check_room(usage)
        self._is_probe_due = True
        if probe_disk:
            self.probe_disk_if_due()
        self.on_finish(usage)
        return usage

    def probe_disk_if_due(self) -> None:
        """Raise `NoRoomError` if a test write fails. It is tried at most once for each run."""
        if self._is_probe_due:
            self._is_probe_due = False
            self._room.probe()

    def _check_room(self, usage: Measurement) -> None:
        printed, end = self.stdout_size(), b""
        if usage.exit_code:  # only a failed run's output is searched for error messages
            end = system.read_at(self._stdout, LAST_WORDS_BYTES, max(0, printed - LAST_WORDS_BYTES))
        words, limits = end + usage.stderr_tail, self._hard_limits
        self._room.check_run(usage, limits, words)
        check_file_cap(usage, limits, words, printed, (self.folder, self._tmp))

    def cancel(self) -> None:
        """Have the program killed, if it still runs."""
        self._runner.cancel()

    @staticmethod
    def wait_for_any(sandboxes: "Sequence[Sandbox]", seconds: float | None) -> "list[Sandbox]":
        """Wait up to so long, and list the sandboxes whose `finish` would not wait."""
        runners = [each._runner for each in sandboxes]
        ended = runners[0].wait_for_any(runners, seconds)
        return [each for each in sandboxes if each._runner in ended]

    @contextlib.contextmanager
    def _blaming_a_full_disk(self) -> Iterator[None]:
        try:
            yield
        except GraderError:
            self._room.check()
            self._room.probe()
            raise

    def deliver(self, source: Path, name: str) -> Path:
        """Put a file in the inbox: by a hard link if possible, since inputs can be large."""
        target = self.inbox / name
        target.unlink(missing_ok=True)
        if self._sandboxed:  # else a program could write to the user's file through the link
            with contextlib.suppress(OSError):
                os.link(os.path.realpath(source) if os.path.islink(source) else source, target)
                return target
        shutil.copyfile(source, target)
        return target

    def copy_input(self, source: Path, names: Sequence[str]) -> None:
        """Copy `source` into the working folder, to a separate file for each name.

        Call `clear` first, to remove whatever the last program left under those names.
        """
        if self._sandboxed:
            self._input_copies.write(source, names)
        else:
            for name in names:
                shutil.copyfile(source, self.folder / name)

    def clear(self, *, reuse_input_copies: bool = False) -> None:
        """Remove every file that programs have written or were given.

        With `reuse_input_copies`, the unchanged files of the last `copy_input` stay. The caller
        must then overwrite them, by calling `copy_input` with the same names.
        """
        self._room.look()
        reused_names = self._input_copies.reusable_names() if reuse_input_copies else []
        empty_folder(self.folder, keep=reused_names)
        empty_folder(self.inbox)
        empty_folder(self._tmp, keep=self._mount_points)

    def read_stdout(self, most: int) -> bytes:
        """Read the first `most` bytes that the last program printed."""
        return system.read_at(self._stdout, min(most, self.stdout_size()), 0)

    def stdout_size(self) -> int:
        """Return how many bytes the last program printed."""
        return os.fstat(self._stdout).st_size

    def open_stdout(self) -> BinaryIO:
        """Open all that the last program printed. Close it before the next starts."""
        os.lseek(self._stdout, 0, os.SEEK_SET)
        return open(self._stdout, "rb", closefd=False)

    def stop(self) -> None:
        """Kill what is running, and run nothing more. Any thread may call this."""
        self._runner.stop()

    def close(self) -> None:
        self._room.look()
        self._resources.close()
