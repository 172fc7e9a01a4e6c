"""The `Workspace`, which keeps track of a command's sandboxes and threads, and stops them all."""

import contextlib
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import TypeVar

from grader.common.cache import Cache, remove_unfinished_cache_entries
from grader.common.errors import GraderError
from grader.sandbox.bubblewrap import Isolation
from grader.sandbox.free_space import DiskMonitor
from grader.sandbox.sandbox import Sandbox
from grader.system.host import system
from grader.task.programs import UserBuildSettings

Item = TypeVar("Item")
Result = TypeVar("Result")

# Each sandbox takes five descriptors, and a task may need many.
OPEN_FILES = 8192
WAKE_SECONDS = 0.1


class Workspace:
    """The sandboxes, threads and caches that one command, such as `dreaming grade`, uses.

    Every sandbox can read the `shared` paths, and cannot see the `hidden` paths. `announce` is
    called with a message before an unexpectedly slow step.

    `idle_jobs` holds optional work, such as precompiling a header, that starts in the background
    once the user has the results. Each job has a key, so that it is not queued twice.
    """

    def __init__(
        self,
        isolation: Isolation,
        scratch: Path,
        shared: Sequence[str] = (),
        hidden: Sequence[str] = (),
        announce: Callable[[str], None] = lambda _: None,
    ) -> None:
        self.announce = announce
        system.raise_open_file_limit(OPEN_FILES)
        remove_unfinished_cache_entries()
        self.isolation = isolation
        self.scratch = scratch
        self.shared = shared
        self._disk = DiskMonitor(scratch)
        self.hidden = [*hidden, str(scratch)]
        self._sandboxes: set[Sandbox] = set()
        self._caches: dict[tuple[str, bool], Cache] = {}
        self._lock = threading.Lock()
        self.is_stopping = False
        self.has_many_builds = False
        self.library: UserBuildSettings | None = None  # for the user's own programs
        # The coach's flags for the students' programs, by the name of the language.
        self.class_flags: dict[str, UserBuildSettings] = {}
        self.idle_jobs: dict[str, Callable[[], None]] = {}

    def start_background_jobs(self) -> None:
        if jobs := list(self.idle_jobs.values()):
            from grader.system.idle import start_low_priority_jobs

            self.idle_jobs.clear()
            start_low_priority_jobs(jobs)

    def get_cache(self, kind: str, *, lasting: bool = True) -> Cache:
        """Return the `Cache` for a kind of data, such as "builds".

        All callers get the same object, because it counts the bytes added to decide when to delete
        old entries.
        """
        with self._lock:
            if (kind, lasting) not in self._caches:
                self._caches[kind, lasting] = Cache(kind, self.scratch, lasting=lasting)
            return self._caches[kind, lasting]

    @contextlib.contextmanager
    def open_sandbox(self, visible_paths: Iterable[str], name: str = "") -> Iterator[Sandbox]:
        """Yield a new sandbox, and close it and delete its files when the `with` block ends.

        Its programs can read `visible_paths`, as well as the paths that all sandboxes share.
        """
        sandbox = Sandbox(
            self.isolation, [*visible_paths, *self.shared], self.hidden, self._disk, name
        )
        try:
            with self._lock:
                if self.is_stopping:
                    raise GraderError("the command was interrupted, so no more programs are run")
                self._sandboxes.add(sandbox)
            yield sandbox
        finally:
            with self._lock:
                self._sandboxes.discard(sandbox)
            sandbox.close()
            sandbox.clear()

    def parallel_map(
        self, work: Callable[[Item], Result], items: Iterable[Item], jobs: int
    ) -> list[Result]:
        """Call `work` on each item in up to `jobs` threads, and return the results in order.

        After an exception, no further item is started. The exception is raised once the running
        items have finished.
        """
        with self._open_thread_pool(jobs) as pool:
            futures = [pool.submit(work, item) for item in items]
            unfinished = _wait_for_futures(futures)
            for future in [future for future in unfinished if not future.cancel()]:
                _wait_for_futures([future])
        return [future.result() for future in futures]

    @contextlib.contextmanager
    def run_in_background(self, work: Callable[[], Result]) -> Iterator[Future[Result]]:
        """Run `work` in a thread while the `with` block runs, and wait for it at the end."""
        with self._open_thread_pool(1) as pool:
            future = pool.submit(work)
            yield future
            _wait_for_futures([future])

    @contextlib.contextmanager
    def _open_thread_pool(self, size: int) -> Iterator[ThreadPoolExecutor]:
        """Open a thread pool. If the `with` block raises, stop every running program."""
        pool = ThreadPoolExecutor(size)
        try:
            yield pool
        except BaseException:
            with self._lock:
                self.is_stopping = True
                for sandbox in self._sandboxes:
                    sandbox.stop()
            pool.shutdown(cancel_futures=True)
            self.is_stopping = False  # scoring partial results may run the task's grader
            raise
        pool.shutdown()


def _wait_for_futures(futures: Sequence[Future[Result]]) -> set[Future[Result]]:
    """Wait until all the futures finish or one fails, and return the unfinished ones."""
    while True:  # in short steps, because Ctrl-C cannot interrupt a wait on Windows
        ended, unfinished = wait(futures, WAKE_SECONDS, FIRST_EXCEPTION)
        if not unfinished or any(future.exception() for future in ended):
            return unfinished
