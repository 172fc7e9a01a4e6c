"""The owner of a command's temporary files and processes, so that none outlives it."""

import contextlib
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from grader.errors import GraderError
from grader.sandbox.bubblewrap import Sandbox
from grader.sandbox.folders import empty_folder
from grader.sandbox.runner import Runner
from grader.sandbox.ulimits import allow_many_open_files

Item = TypeVar("Item")
Worker = TypeVar("Worker")


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    folder = Path(tempfile.mkdtemp(prefix="grader-")).resolve()
    try:
        yield folder
    finally:
        try:
            empty_folder(folder)
        finally:  # again, in case the one interrupt that is let through came just now
            empty_folder(folder)
            folder.rmdir()


class Workspace:
    """Every sandbox made here sees `shared`, and never `hidden`.

    `announce` is told of a wait that the user would not expect. If the work `is_one_off`,
    no edits and further builds are expected to follow.
    """

    def __init__(
        self,
        sandbox: Sandbox,
        scratch: Path,
        shared: Sequence[str] = (),
        hidden: Sequence[str] = (),
        announce: Callable[[str], None] = lambda _: None,
    ) -> None:
        self.announce = announce
        self.is_one_off = False
        allow_many_open_files()
        self.sandbox = sandbox
        self.scratch = scratch
        self.shared = shared
        self._hidden = [*hidden, str(scratch)]
        self._runners: set[Runner] = set()
        self._lock = threading.Lock()
        self.is_stopping = False

    @contextlib.contextmanager
    def runner(self, visible: Iterable[str]) -> Iterator[Runner]:
        runner = Runner(self.sandbox, [*visible, *self.shared], self._hidden, self.scratch)
        try:
            with self._lock:
                if self.is_stopping:
                    raise GraderError("interrupted")
                self._runners.add(runner)
            yield runner
        finally:
            with self._lock:
                self._runners.discard(runner)
            runner.close()
            runner.clear()

    def share_out(
        self,
        items: Sequence[Item],
        jobs: int,
        hire: Callable[[], contextlib.AbstractContextManager[Worker]],
        work: Callable[[Worker, Item], None],
    ) -> None:
        """Do `work` on each item, in up to `jobs` threads that each `hire` one worker.

        The first exception ends the work and is raised here, once every thread has finished.
        """
        pending = list(reversed(items))
        failures: list[BaseException] = []
        # Events, not `join`: an interrupted `join` can mark a live thread as finished.
        finished: list[threading.Event] = []

        def take() -> Iterator[Item]:
            with contextlib.suppress(IndexError):
                while True:
                    yield pending.pop()

        def serve(done: threading.Event) -> None:
            try:
                with hire() as worker:
                    for item in take():
                        work(worker, item)
            except BaseException as failure:
                failures.append(failure)
                pending.clear()
            finally:
                done.set()

        try:
            for _ in range(min(jobs, len(items))):
                done = threading.Event()
                threading.Thread(target=serve, args=[done]).start()
                finished.append(done)
            for done in finished:
                done.wait()
        except BaseException:
            pending.clear()
            self._stop_all(finished)
            raise
        if failures:
            raise failures[0]

    @contextlib.contextmanager
    def meanwhile(self, step: Callable[[], None]) -> Iterator[None]:
        """Do `step` in a thread while the body runs. A body that fails cuts it short."""
        done = threading.Event()

        def serve() -> None:
            try:
                step()
            finally:
                done.set()

        threading.Thread(target=serve).start()
        try:
            yield
            done.wait()
        except BaseException:
            self._stop_all([done])
            raise

    def _stop_all(self, finished: Iterable[threading.Event]) -> None:
        with self._lock:
            self.is_stopping = True
            for runner in self._runners:
                runner.stop()
        for done in finished:
            done.wait()
        self.is_stopping = False  # adding up what is known may need the task's own grader
