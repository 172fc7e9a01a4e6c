"""Builds solutions, and the task's own programs: its checker, interactor, manager or generator."""

import contextlib
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from pathlib import Path

from grader.common.disk import converting_disk_full_errors
from grader.common.errors import CompileError, GraderError
from grader.common.progress import Progress
from grader.languages import languages_for
from grader.languages.build_cache import build_in_language, build_program
from grader.languages.build_folder import EXECUTABLE_MAGIC
from grader.languages.c.headers import MISSING_INCLUDE
from grader.languages.command_lines import make_program_from_executable
from grader.languages.executable import Program
from grader.sandbox.workspace import Workspace
from grader.submissions.solutions import PackagedSolution, Solution, Submission
from grader.system.host import require_unix
from grader.task.programs import ProgramFiles
from grader.task.task import SolutionRules, Task
from grader.tasktypes.helpers import HELPER_LIMITS, HelperProgram
from grader.tasktypes.task_type import Batch


class Builder:
    """Builds solutions, and the task's own programs, such as its checker or interactor.

    Each of the task's programs is built once, and kept in `helpers`. With `debug`, the user's
    solutions get run-time checks, but the task authors' solutions do not.
    """

    def __init__(self, workspace: Workspace, *, debug: bool = False) -> None:
        self._debug = debug
        self.helpers: dict[str, HelperProgram] = {}
        self._workspace = workspace
        self._started_early: dict[Solution, Future[Submission]] = {}

    @contextlib.contextmanager
    def build_in_background(self, solution: Solution, task: Task) -> Iterator[None]:
        """Build a solution in another thread while the `with` body runs.

        The next request to build that solution returns this result.
        """
        with self._workspace.run_in_background(
            partial(self._build_submission, solution, task)
        ) as future:
            yield
        self._started_early[solution] = future

    def build(self, solution: Solution, task: Task) -> Submission:
        """Build a solution. Raise `CompileError` for bad code, and `GraderError` otherwise."""
        if future := self._started_early.pop(solution, None):
            return future.result()
        return self._build_submission(solution, task)

    def _build_submission(self, solution: Solution, task: Task) -> Submission:
        if self._debug and not isinstance(solution, PackagedSolution):
            return solution.prepare_for_debugging(task, self._workspace)
        return solution.build_submission(task, self._workspace)

    def build_all(
        self, task: Task, solutions: Sequence[Solution], jobs: int, progress: Progress
    ) -> list[Future[Submission]]:
        """Build `solutions` and the task's own programs, such as its checker, in parallel.

        Return a future for each solution, which holds any build error. If one of the task's own
        programs fails to build, that error is raised instead.
        """
        builds = [Future[Submission]() for _ in solutions]

        def build_solution(solution: Solution, build: Future[Submission]) -> None:
            progress("Building", sum(future.done() for future in builds), len(builds))
            try:
                build.set_result(self.build(solution, task))
            except (CompileError, GraderError) as failure:
                build.set_exception(failure)

        steps = self.list_pending_helper_builds(task)
        steps += (partial(build_solution, *pair) for pair in zip(solutions, builds, strict=True))
        self._workspace.parallel_map(lambda step: step(), steps, jobs)
        return builds

    def list_pending_helper_builds(self, task: Task) -> list[Callable[[], None]]:
        """Return a build function for each unbuilt program of the task, such as its checker."""
        if task.type.unix_only_feature:
            require_unix(task.type.unix_only_feature)

        def build_role(role: str) -> None:
            self.helpers[role] = build_helper(role, task.programs[role], self._workspace)

        return [partial(build_role, role) for role in task.programs if role not in self.helpers]


HELPER_TASK = Task("helper", HELPER_LIMITS, Batch(), rules=SolutionRules(meant_for_cms=False))


def build_helper(role: str, code: ProgramFiles, workspace: Workspace) -> HelperProgram:
    """Build a checker, interactor, generator or similar. Raise `GraderError` if that fails."""
    from grader.languages.python_2 import (
        NEEDS_PYTHON_2,
        find_python_2,
        is_python_2,
        with_python_2_if_needed,
    )
    from grader.languages.scripted import SCRIPT_NAMES, KattisScriptLanguage

    title, task = f"the {role} {code.main.name}", HELPER_TASK
    if not languages_for(code.main):
        require_unix(f"{title}, which is a script or a ready-made program,")
    try:
        with converting_disk_full_errors():
            if code.main.name in SCRIPT_NAMES and code.main.name in code.companions:
                title = f"the {role} {code.main.parent.name}"
                return HelperProgram(
                    title, build_in_language(KattisScriptLanguage((".sh",)), code, task, workspace)
                )
            if languages_for(code.main):
                return HelperProgram(
                    title, build_program(code, with_python_2_if_needed(code, task), workspace)
                )
            return HelperProgram(title, _copy_ready_made_executable(code, workspace))
    except (CompileError, GraderError, OSError) as failure:
        cause = str(failure).partition("\n")[0]
        if missing := MISSING_INCLUDE.search(cause):
            header = missing[1] or missing[2]
            cause = f"it includes {header}, which is missing; put a copy in the same folder"
        elif is_python_2(code) and not find_python_2():
            cause = NEEDS_PYTHON_2
        raise GraderError(f"{title} cannot be built: {cause}") from None


def _copy_ready_made_executable(code: ProgramFiles, workspace: Workspace) -> Program:
    """Copy a task's ready-made executable to a temporary folder, and return a program for it.

    The copy is needed because unpacked files often lack the execute permission, and because
    sandboxes cannot see the task's folder.
    """
    with code.main.open("rb") as file:
        if not file.read(4).startswith(EXECUTABLE_MAGIC):
            raise GraderError(
                "the file is in no language that we know, and it is not an executable"
            )
    folder = Path(tempfile.mkdtemp(dir=workspace.scratch))
    for name, path in {**code.companions, code.main.name: code.main}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, folder / name).chmod(0o755)
    program = make_program_from_executable(folder / code.main.name)
    visible = (str(folder), *program.visible)
    return replace(program, visible=visible, neighbours=tuple(folder.iterdir()))
