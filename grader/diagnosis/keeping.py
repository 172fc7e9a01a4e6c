"""Implements --keep: saves the files of a failed run, with a script that repeats the run."""

import re
import shutil
from itertools import count
from pathlib import Path

from grader.common.disk import converting_disk_full_errors
from grader.common.text import format_shell_command, printable
from grader.judge.session import Session
from grader.submissions.solutions import Submission
from grader.system.host import system
from grader.task.cases import Case
from grader.tasktypes.transcript import Transcript


def create_case_folder(parent: Path, solution: str, case: Case) -> Path:
    """Create a folder for --keep, such as a.cpp-01. If that exists, create a.cpp-01-2 instead."""
    name = re.sub(r"[^\w.-]+", "_", f"{solution[-60:]}-{case.name[-60:]}").lstrip(".-")
    parent.mkdir(parents=True, exist_ok=True)
    candidates = (parent / (f"{name}-{number}" if number > 1 else name) for number in count(1))
    folder = next(path for path in candidates if not (path.exists() or path.is_symlink()))
    folder.mkdir()
    return folder


def save_case_files(
    session: Session, submission: Submission, case: Case, folder: Path, command: str
) -> None:
    """Rerun a case, and save its input, its answer and the solution's output files in `folder`.

    Also save a script called "repeat". It runs `command`, so that the user can reproduce the run.
    """
    result, transcript = session.judge_case_with_transcript(
        submission, case, Transcript(save_folder=folder)
    )
    lines = [
        f"# {result.verdict.name} on {case.name}: {result.cause}",
        *(f"# It ran as: {format_shell_command(*run.argv)}" for run in transcript.runs),
    ]
    suffix, text = system.make_shell_script(list(map(printable, lines)), command)
    script = folder / f"repeat{suffix}"
    with converting_disk_full_errors(folder):
        for name, path in (("input", case.input), ("answer", case.answer)):
            shutil.copyfile(path, folder / name)
        script.write_text(text, "utf-8")
    script.chmod(0o755)
