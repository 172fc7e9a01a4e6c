"""--keep: saving the folder that a solution failed in, with the command that repeats the case."""

import re
import shutil
from itertools import count
from pathlib import Path

from grader.common.disk import naming_no_room
from grader.common.text import printable, shell_line
from grader.judge.session import Session
from grader.submissions.solutions import Submission
from grader.system.host import system
from grader.task.cases import Case
from grader.tasktypes.transcript import Transcript


def new_case_folder(top: Path, solution: str, case: Case) -> Path:
    """Make a folder for a solution's case. One that exists is never written into."""
    name = re.sub(r"[^\w.-]+", "_", f"{solution[-60:]}-{case.name[-60:]}").lstrip(".-")
    top.mkdir(parents=True, exist_ok=True)
    places = (top / (f"{name}-{number}" if number > 1 else name) for number in count(1))
    folder = next(each for each in places if not (each.exists() or each.is_symlink()))
    folder.mkdir()
    return folder


def keep_case(
    session: Session, submission: Submission, case: Case, folder: Path, command: str
) -> None:
    """Run a case again, and save all that the run was given and left. `command` repeats it."""
    result, transcript = session.run_captured(submission, case, Transcript(kept_in=folder))
    lines = [
        f"# {result.verdict.name} on {case.name}: {result.cause}",
        *(f"# It ran as: {shell_line(*run.argv)}" for run in transcript.runs),
    ]
    suffix, text = system.script(list(map(printable, lines)), command)
    script = folder / f"repeat{suffix}"
    with naming_no_room(folder):
        for name, path in (("input", case.input), ("answer", case.answer)):
            shutil.copyfile(path, folder / name)
        script.write_text(text, "utf-8")
    script.chmod(0o755)
