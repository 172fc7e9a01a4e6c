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
from grader.common.scratch import delete_folder_contents
from grader.common.text import format_shell_command
from grader.sandbox.bubblewrap import Isolation
from grader.sandbox.free_space import DiskMonitor, raise_if_run_hit_file_ulimit
from grader.sandbox.input_copies import InputCopies
from grader.sandbox.mounts import list_software_folders
from grader.sandbox.ulimits import max_address_space_bytes
from grader.system.host import system
from grader.system.measurement import (
    NO_INPUT,
    HardLimits,
    Measurement,
    Redirects,
    raise_if_machine_too_busy,
)
from grader.system.runner import ProgramInvocation, ProgramOutputFiles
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


def find_python_and_required_paths() -> tuple[str, list[str]]:
    """Return the real path of the running Python, and the paths that a sandbox needs to run it.

    In a virtual environment, the link to the base interpreter is followed.
    """
    executable = os.path.realpath(sys.executable)
    required_paths = [executable, *list_software_folders(sys.base_prefix)]
    if sys.prefix != sys.base_prefix and executable.startswith(os.path.realpath(sys.prefix) + "/"):
        # The interpreter was copied into the virtual environment, so it needs pyvenv.cfg.
        required_paths += list_software_folders(sys.prefix)
    return executable, required_paths


class Sandbox:
    """Runs programs one at a time in a private working folder, under time and memory limits.

    `folder` is the working folder. The optional `name` argument sets its base name. `inbox` is a
    second folder, with files that programs can read but cannot change.

    Close a sandbox before the thread that created it ends, because bubblewrap is killed when that
    thread exits.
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
        python, python_paths = find_python_and_required_paths()
        visible = [*python_paths, *visible, str(self.inbox)]
        prefix, self._mount_points = isolation.build_sandbox_command(
            visible, hidden, self.folder, self._tmp
        )
        self._sandboxed = bool(prefix)
        self._is_probe_due = False
        self._input_copies = InputCopies(self.folder)
        if prefix and log.isEnabledFor(logging.DEBUG):
            log.debug("opening a sandbox: %s", format_shell_command(*prefix))
        with contextlib.ExitStack() as resources:
            self._stdout = resources.enter_context(tempfile.TemporaryFile(dir=scratch)).fileno()
            files = ProgramOutputFiles(self.folder, self._tmp, self._stdout, MIN_FREE_BYTES)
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
        """Run a program until it ends, and return its exit code and resource usage.

        Raise `StarvedError` if the machine was so busy that the program got too little CPU time.
        """
        self.start(argv, hard_limits, redirects, path, variables)
        return raise_if_machine_too_busy(self.wait_for_exit(probe_disk=probe_disk))

    def start(
        self,
        argv: Sequence[str],
        hard_limits: HardLimits,
        redirects: Redirects,
        path: Sequence[str],
        variables: Sequence[tuple[str, str]],
    ) -> None:
        """Start the program `argv`, and return at once. The caller must later wait for its end.

        The folders in `path` go first on the program's PATH, and `variables` are added to its
        environment.
        """
        self._disk.record_if_full()
        self._hard_limits = hard_limits
        os.ftruncate(self._stdout, 0)
        os.lseek(self._stdout, 0, os.SEEK_SET)
        folder = str(self.folder)
        env = SINGLE_THREAD_VARIABLES | system.program_environment(folder, path) | dict(variables)
        if max_address_space_bytes() < math.inf:
            env["MALLOC_ARENA_MAX"] = "1"  # else glibc reserves 64 MiB for each thread
        self.argv = argv
        if log.isEnabledFor(logging.DEBUG):
            log.debug(
                "running in %s: %s < %s", folder, format_shell_command(*argv), redirects.stdin
            )
        with self._blame_errors_on_full_disk():
            self._runner.start(ProgramInvocation(argv, env, hard_limits, redirects))

    def wait_for_exit(self, *, probe_disk: bool = True) -> Measurement:
        """Wait until the program and all its child processes have ended, and return their usage.

        Raise `NoSpaceError` if the program may have failed for lack of disk space. With
        `probe_disk`, this check includes writing a small file. A caller may turn that off to save
        time, but must then call `probe_disk_if_due` if the program's output is not correct.
        """
        with self._blame_errors_on_full_disk():
            usage = self._runner.wait_for_exit()
        self._check_for_failed_writes(usage)
        self._is_probe_due = True
        if probe_disk:
            self.check_disk_once_per_run()
        self.on_finish(usage)
        return usage

    def check_disk_once_per_run(self) -> None:
        """Check that the disk is not full by writing a small file, or raise `NoSpaceError`.

        Do nothing if this was already checked after the last program ended.
        """
        if self._is_probe_due:
            self._is_probe_due = False
            self._disk.check_disk_is_writable()

    def _check_for_failed_writes(self, usage: Measurement) -> None:
        stdout_bytes, stdout_tail = self.stdout_size(), b""
        if usage.exit_code:  # only a failed run's output is searched for error messages
            stdout_tail = system.read_at(
                self._stdout, OUTPUT_TAIL_BYTES, max(0, stdout_bytes - OUTPUT_TAIL_BYTES)
            )
        output_tail, limits = stdout_tail + usage.stderr_tail, self._hard_limits
        self._disk.raise_if_run_hit_full_disk(usage, limits, output_tail)
        raise_if_run_hit_file_ulimit(
            usage, limits, output_tail, stdout_bytes, (self.folder, self._tmp)
        )

    def cancel(self) -> None:
        """Ask the runner to kill the program, if it is still running."""
        self._runner.cancel()

    @staticmethod
    def wait_for_any(sandboxes: "Sequence[Sandbox]", seconds: float | None) -> "list[Sandbox]":
        """Wait up to `seconds` until a program ends in any of the sandboxes.

        Return the sandboxes in which the program has ended.
        """
        runners = [sandbox._runner for sandbox in sandboxes]
        ended = runners[0].wait_for_any(runners, seconds)
        return [sandbox for sandbox in sandboxes if sandbox._runner in ended]

    @contextlib.contextmanager
    def _blame_errors_on_full_disk(self) -> Iterator[None]:
        """If the `with` block raises `GraderError` on a full disk, raise `NoSpaceError` instead.

        The full disk is then the likely cause of the error.
        """
        try:
            yield
        except GraderError:
            self._disk.raise_if_full()
            self._disk.check_disk_is_writable()
            raise

    def add_read_only_file(self, source: Path, name: str) -> Path:
        """Make the file `source` readable to sandboxed programs as `name`, and return its new path.

        The file goes into `inbox`, the sandbox's read-only folder. Test inputs can be large, so a
        hard link is used instead of a copy where that is safe.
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
        """Copy the input file `source` into the working folder, once under each of `names`.

        Clear the sandbox first, because the previous program may have left files with those names.
        """
        if self._sandboxed:
            self._input_copies.write_copies(source, names)
        else:
            for name in names:
                shutil.copyfile(source, self.folder / name)

    def clear(self, *, reuse_input_copies: bool = False) -> None:
        """Delete all files in the sandbox's folders, so that the next program starts clean.

        With `reuse_input_copies`, keep the unchanged files that `copy_input` last wrote, because
        overwriting them is faster. The caller must then call `copy_input` with the same names.
        """
        self._disk.record_if_full()
        reused_names = self._input_copies.list_reusable_files() if reuse_input_copies else []
        delete_folder_contents(self.folder, keep=reused_names)
        delete_folder_contents(self.inbox)
        delete_folder_contents(self._tmp, keep=self._mount_points)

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
