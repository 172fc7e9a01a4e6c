"""The builds of a session: the task's own programs, once, and the solutions."""

import contextlib
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from pathlib import Path

from grader.common.disk import naming_no_room
from grader.common.errors import CompileError, GraderError
from grader.common.progress import Progress
from grader.languages import languages_for
from grader.languages.build_cache import build_as, build_program
from grader.languages.build_folder import RUNNABLE_STARTS
from grader.languages.c.headers import MISSING_INCLUDE
from grader.languages.command_lines import executable_program
from grader.languages.executable import Program
from grader.sandbox.workspace import Workspace
from grader.submissions.solutions import Solution, Submission
from grader.system.host import require_unix
from grader.task.programs import Code
from grader.task.task import SolutionRules, Task
from grader.tasktypes.helpers import HELPER_LIMITS, Helper
from grader.tasktypes.task_type import Batch


class Builder:
    """Builds solutions, and keeps the task's own programs in `helpers`, by their roles."""

    def __init__(self, workspace: Workspace) -> None:
        self.helpers: dict[str, Helper] = {}
        self._workspace = workspace
        self._started_early: dict[Solution, Future[Submission]] = {}

    @contextlib.contextmanager
    def in_background(self, solution: Solution, task: Task) -> Iterator[None]:
        """Build a solution while the body runs. The next `build` of it takes that result."""
        with self._workspace.in_background(
            partial(solution.prepare, task, self._workspace)
        ) as early:
            yield
        self._started_early[solution] = early

    def build(self, solution: Solution, task: Task) -> Submission:
        """Build a solution. Raise `CompileError` for its faults and `GraderError` for others."""
        if early := self._started_early.pop(solution, None):
            return early.result()
        return solution.prepare(task, self._workspace)

    def build_all(
        self, task: Task, solutions: Sequence[Solution], jobs: int, progress: Progress
    ) -> list[Future[Submission]]:
        """Build the task's own programs and `solutions` side by side.

        A solution's failure is kept in its future. Any other is raised.
        """
        builds = [Future[Submission]() for _ in solutions]

        def build_solution(solution: Solution, build: Future[Submission]) -> None:
            progress("Building", sum(each.done() for each in builds), len(builds))
            try:
                build.set_result(self.build(solution, task))
            except (CompileError, GraderError) as failure:
                build.set_exception(failure)

        steps = self.helper_builds(task)
        steps += (partial(build_solution, *pair) for pair in zip(solutions, builds, strict=True))
        self._workspace.parallel_map(lambda step: step(), steps, jobs)
        return builds

    def helper_builds(self, task: Task) -> list[Callable[[], None]]:
        """Return a step for each of the task's own programs that is yet to be built."""

        if task.type.unix_only:
            require_unix(task.type.unix_only)

        def build_role(role: str) -> None:
            self.helpers[role] = build_helper(role, task.programs[role], self._workspace)

        return [partial(build_role, role) for role in task.programs if role not in self.helpers]


HELPER_TASK = Task("helper", HELPER_LIMITS, Batch(), rules=SolutionRules(meant_for_cms=False))


def build_helper(role: str, code: Code, workspace: Workspace) -> Helper:
    """Build one of a task's own programs, or raise a `GraderError` that names it."""
    from grader.languages.python_2 import (
        NEEDS_PYTHON_2,
        find_python_2,
        is_python_2,
        with_its_python,
    )
    from grader.languages.scripted import SCRIPTS, Scripted

    title, task = f"the {role} {code.main.name}", HELPER_TASK
    if not languages_for(code.main):
        require_unix(f"{title}, which is a script or a ready-made program,")
    try:
        with naming_no_room():
            if code.main.name in SCRIPTS and code.main.name in code.companions:
                title = f"the {role} {code.main.parent.name}"
                return Helper(title, build_as(Scripted((".sh",)), code, task, workspace))
            if languages_for(code.main):
                return Helper(title, build_program(code, with_its_python(code, task), workspace))
            return Helper(title, _as_executable(code, workspace))
    except (CompileError, GraderError, OSError) as failure:
        cause = str(failure).partition("\n")[0]
        if missing := MISSING_INCLUDE.search(cause):
            header = missing[1] or missing[2]
            cause = f"it includes {header}, which the download lacks; put a copy beside it"
        elif is_python_2(code) and not find_python_2():
            cause = NEEDS_PYTHON_2
        raise GraderError(f"{title} cannot be built: {cause}") from None


def _as_executable(code: Code, workspace: Workspace) -> Program:
    """Copy an executable, since downloads lose permissions and sandboxes do not see the package."""
    with code.main.open("rb") as file:
        if not file.read(4).startswith(RUNNABLE_STARTS):
            raise GraderError("it is in no language that we know, and no executable")
    folder = Path(tempfile.mkdtemp(dir=workspace.scratch))
    for name, path in {**code.companions, code.main.name: code.main}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, folder / name).chmod(0o755)
    program = executable_program(folder / code.main.name)
    visible = (str(folder), *program.visible)
    return replace(program, visible=visible, neighbours=tuple(folder.iterdir()))
