"""Building a task's own programs."""

import shutil
import tempfile
from pathlib import Path

from grader.errors import CompileError, GraderError
from grader.languages import languages_for
from grader.languages.builder import build_as, build_program
from grader.languages.command_lines import RUNNABLE_STARTS, executable_program
from grader.languages.program import Program
from grader.languages.scripted import SCRIPTS, Scripted
from grader.sandbox.workspace import Workspace
from grader.task.programs import Code
from grader.task.task import Task
from grader.tasktypes.batch import Batch
from grader.tasktypes.helpers import HELPER_LIMITS, Helper


def build_helper(role: str, code: Code, workspace: Workspace) -> Helper:
    title, task = (
        f"the {role} {code.main.name}",
        Task("helper", HELPER_LIMITS, Batch(), meant_for_cms=False),
    )
    try:
        if code.main.name in SCRIPTS and code.main.name in code.companions:
            title = f"the {role} {code.main.parent.name}"
            return Helper(title, build_as(Scripted(), code, task, workspace))
        if languages_for(code.main):
            return Helper(title, build_program(code, task, workspace))
        return Helper(title, _as_executable(code.main, workspace))
    except (CompileError, GraderError, OSError) as failure:
        cause = str(failure).partition("\n")[0]
        raise GraderError(f"{title} cannot be built: {cause}") from None


def _as_executable(path: Path, workspace: Workspace) -> Program:
    """A copy, since a download loses its permissions and the package is hidden from sandboxes."""
    with path.open("rb") as file:
        if not file.read(4).startswith(RUNNABLE_STARTS):
            raise GraderError("it is in no language that we know, and no executable")
    copy = Path(shutil.copy(path, tempfile.mkdtemp(dir=workspace.scratch)))
    copy.chmod(0o755)
    return executable_program(copy)
