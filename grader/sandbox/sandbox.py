"""The `Sandbox` class, which runs programs one at a time in a private working folder."""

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

from grader.common.disk import MIN_FREE_BYTES
from grader.common.errors import GraderError
from grader.common.scratch import empty_folder
from grader.common.text import shell_line
from grader.sandbox.bubblewrap import Isolation
from grader.sandbox.free_space import DiskMonitor, check_file_size_cap
from grader.sandbox.input_copies import InputCopies
from grader.sandbox.mounts import software_in_prefix
from grader.sandbox.ulimits import address_space_cap
from grader.system.host import system
from grader.system.measurement import NO_INPUT, HardLimits, Measurement, Redirects, raise_if_starved
from grader.system.runner import Run, RunnerFiles
from grader.system.runner_factory import open_runner

OUTPUT_TAIL_BYTES = 4096
# Numeric libraries otherwise start a thread per core, which costs the program CPU time.
SINGLE_THREAD_VARIABLES = dict.fromkeys(
    (
        *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS"),
        *("VECLIB_MAXIMUM_THREADS", "NUMEXPR_NUM_THREADS", "NUMBA_NUM_THREADS"),
    ),
    "1",
)

log = logging.getLogger(__name__)


def base_python_and_paths() -> tuple[str, list[str]]:
    """Return this interpreter's path outside any virtual environment, and the paths it needs."""
    executable = os.path.realpath(sys.executable)
    required_paths = [executable, *software_in_prefix(sys.base_prefix)]
    if sys.prefix != sys.base_prefix and executable.startswith(os.path.realpath(sys.prefix) + "/"):
        required_paths += software_in_prefix(
            sys.prefix
        )  # a copied interpreter needs its pyvenv.cfg
    return executable, required_paths


class Sandbox:
    """Runs programs one at a time, under limits. Its creating thread must outlive it.

    Programs start in `folder`, whose last path component is `name` if that is given. They can read
    the files in `inbox`, but cannot change them.
    """

    def __init__(
        self,
        isolation: Isolation,
        visible: Iterable[str],
        hidden: Iterable[str],
        disk: DiskMonitor,
        name: str = "",
    ) -> None:
        self._disk, scratch = disk, disk.scratch
        self.folder = Path(tempfile.mkdtemp(dir=scratch), name)
        self.folder.mkdir(exist_ok=True)
        self.inbox = Path(tempfile.mkdtemp(dir=scratch))
        self._tmp = Path(tempfile.mkdtemp(dir=scratch))
        python, python_paths = base_python_and_paths()
        visible = [*python_paths, *visible, str(self.inbox)]
        prefix, self._mount_points = isolation.confine(visible, hidden, self.folder, self._tmp)
        self._sandboxed = bool(prefix)
        self._is_probe_due = False
        self._input_copies = InputCopies(self.folder)
        if prefix and log.isEnabledFor(logging.DEBUG):
            log.debug("opening a sandbox: %s", shell_line(*prefix))
        with contextlib.ExitStack() as resources:
            self._stdout = resources.enter_context(tempfile.TemporaryFile(dir=scratch)).fileno()
            files = RunnerFiles(self.folder, self._tmp, self._stdout, MIN_FREE_BYTES)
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
        """Run a program to its end. Raise `StarvedError` if the machine was too busy for it."""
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
        """Start `argv`, with the folders in `path` first on its PATH. Call `finish` afterwards."""
        self._disk.record_if_full()
        self._hard_limits = hard_limits
        os.ftruncate(self._stdout, 0)
        os.lseek(self._stdout, 0, os.SEEK_SET)
        folder = str(self.folder)
        env = SINGLE_THREAD_VARIABLES | system.program_environment(folder, path) | dict(variables)
        if address_space_cap() < math.inf:
            env["MALLOC_ARENA_MAX"] = "1"  # else glibc reserves 64 MiB for each thread
        self.argv = argv
        if log.isEnabledFor(logging.DEBUG):
            log.debug("running in %s: %s < %s", folder, shell_line(*argv), redirects.stdin)
        with self._preferring_disk_full_error():
            self._runner.start(Run(argv, env, hard_limits, redirects))

    def finish(self, *, probe_disk: bool = True) -> Measurement:
        """Wait until the program and all its child processes have ended, and return their usage.

        Raise `NoSpaceError` if a write may have failed for lack of space. A caller that turns off
        `probe_disk` must call `probe_disk_if_due`, unless the output proves to be right.
        """
        with self._preferring_disk_full_error():
            usage = self._runner.finish()
        self._check_for_failed_writes(usage)
        self._is_probe_due = True
        if probe_disk:
            self.probe_disk_if_due()
        self.on_finish(usage)
        return usage

    def probe_disk_if_due(self) -> None:
        """Raise `NoSpaceError` if a test write fails. It is tried at most once for each run."""
        if self._is_probe_due:
            self._is_probe_due = False
            self._disk.probe()

    def _check_for_failed_writes(self, usage: Measurement) -> None:
        stdout_bytes, stdout_tail = self.stdout_size(), b""
        if usage.exit_code:  # only a failed run's output is searched for error messages
            stdout_tail = system.read_at(
                self._stdout, OUTPUT_TAIL_BYTES, max(0, stdout_bytes - OUTPUT_TAIL_BYTES)
            )
        output_tail, limits = stdout_tail + usage.stderr_tail, self._hard_limits
        self._disk.check_run(usage, limits, output_tail)
        check_file_size_cap(usage, limits, output_tail, stdout_bytes, (self.folder, self._tmp))

    def cancel(self) -> None:
        """Ask the runner to kill the program, if it is still running."""
        self._runner.cancel()

    @staticmethod
    def wait_for_any(sandboxes: "Sequence[Sandbox]", seconds: float | None) -> "list[Sandbox]":
        """Wait up to `seconds` for a program to end, and return the sandboxes where one has."""
        runners = [sandbox._runner for sandbox in sandboxes]
        ended = runners[0].wait_for_any(runners, seconds)
        return [sandbox for sandbox in sandboxes if sandbox._runner in ended]

    @contextlib.contextmanager
    def _preferring_disk_full_error(self) -> Iterator[None]:
        """Replace a runner's error with `NoSpaceError` if the disk is full, the likely cause."""
        try:
            yield
        except GraderError:
            self._disk.raise_if_full()
            self._disk.probe()
            raise

    def put_in_inbox(self, source: Path, name: str) -> Path:
        """Put `source` in the inbox as `name`, and return its path there.

        Inputs can be large, so a hard link is used instead of a copy where that is safe.
        """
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
        self._disk.record_if_full()
        reused_names = self._input_copies.reusable_names() if reuse_input_copies else []
        empty_folder(self.folder, keep=reused_names)
        empty_folder(self.inbox)
        empty_folder(self._tmp, keep=self._mount_points)

    def read_stdout(self, max_bytes: int) -> bytes:
        """Return the first `max_bytes` of the last program's standard output."""
        return system.read_at(self._stdout, min(max_bytes, self.stdout_size()), 0)

    def stdout_size(self) -> int:
        """Return how many bytes the last program printed."""
        return os.fstat(self._stdout).st_size

    def open_stdout(self) -> BinaryIO:
        """Open the last program's standard output. Close it before starting the next program."""
        os.lseek(self._stdout, 0, os.SEEK_SET)
        return open(self._stdout, "rb", closefd=False)

    def stop(self) -> None:
        """Kill the running program, and refuse any further runs. This is thread-safe."""
        self._runner.stop()

    def close(self) -> None:
        self._disk.record_if_full()
        self._resources.close()
