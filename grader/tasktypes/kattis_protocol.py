"""Runs checkers that follow Kattis's rules: exit code 42 accepts an output, and 43 rejects it.

Kattis calls a checker an output validator. It writes any message or score to a feedback folder.
"""

import shutil
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from grader.common.scratch import delete_folder_contents
from grader.common.text import truncate
from grader.sandbox.untrusted_files import open_plain_file, read_plain_file
from grader.system.measurement import Measurement, Redirects
from grader.task.cases import Case
from grader.tasktypes.program_checker import MESSAGE_LENGTH, ProgramChecker
from grader.verdicts.verdict import CheckerResult, Verdict

SHORT_FEEDBACK, KEPT_FEEDBACK = 80, 2000
KATTIS_ACCEPTED, KATTIS_REJECTED = 42, 43


class KattisValidator(ProgramChecker):
    """A Kattis checker. It reads the output on stdin, and exits with 42 (right) or 43 (wrong)."""

    exit_codes = (KATTIS_ACCEPTED, KATTIS_REJECTED)
    arguments = ("input", "answer", "feedback folder")
    reports_by = "the exit codes 42 and 43"
    is_in_later_pass = False

    @property
    def _feedback_folder(self) -> Path:
        return self.process.sandbox.folder / "feedback"

    def _prepare_files_and_arguments(self, case: Case) -> list[str | Path]:
        """Put a case's files in the sandbox, and return the checker's command-line arguments.

        If the solution runs several times on one case (a multi-pass task), the checker's feedback
        folder is kept between those runs.
        """
        sandbox = self.process.sandbox
        if self.is_in_later_pass:
            delete_folder_contents(sandbox.inbox)
            files = (
                sandbox.add_read_only_file(case.input, "input"),
                sandbox.add_read_only_file(case.answer, "answer"),
            )
        else:
            files = self.put_case_in_sandbox(case)
            self._feedback_folder.mkdir()
        return [*files, f"{self._feedback_folder}/", *case.checker_arguments]

    def prepare_interactor_arguments(self, case: Case, log: Path) -> list[str | Path]:
        return self._prepare_files_and_arguments(case)

    def has_rejected_solution(self, usage: Measurement) -> bool:
        return usage.exit_code != KATTIS_ACCEPTED

    def run_on_output(self, case: Case, output: BinaryIO, seconds: float = 0) -> Measurement:
        arguments = self._prepare_files_and_arguments(case)
        redirects = Redirects(self.process.write_to_inbox(output, "output"))
        return self.process.run_and_wait(arguments, redirects, seconds)

    def parse_checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        self.process.raise_if_failed(usage, self.exit_codes, case.name)
        texts = (self._read_feedback_file(name) for name in ("judgemessage.txt", "teammessage.txt"))
        feedback = next(filter(None, texts), b"").decode(errors="replace").strip()
        # Some validators write a long log, in which the last line is the cause.
        last_line = truncate(feedback.rpartition("\n")[2].strip(), MESSAGE_LENGTH)
        message = " ".join(feedback.split()) if len(feedback) <= SHORT_FEEDBACK else last_line
        result = self._parse_score(usage, case, message)
        if case.is_pass_fail and result.verdict is Verdict.PA:
            raise self.process.make_error(
                "it gave a partial score in a pass-fail test group, where that is not allowed",
                case.name,
            )
        return replace(result, feedback=feedback[:KEPT_FEEDBACK])

    def _parse_score(self, usage: Measurement, case: Case, message: str) -> CheckerResult:
        points, share = (
            self._read_feedback_file("score.txt"),
            self._read_feedback_file("score_multiplier.txt"),
        )
        rejected = usage.exit_code == KATTIS_REJECTED
        if (points, share) == (None, None):
            is_last_pass = self._read_feedback_file("nextpass.in") is None
            if self.settings.must_score and is_last_pass and not rejected:
                raise self.process.make_error(
                    "it accepted the output, but wrote no score.txt", case.name
                )
            return CheckerResult(None if rejected else 1.0, message)
        if rejected or not self.settings.may_score or None not in (points, share):
            raise self.process.make_error(
                "it wrote a score where none is allowed. Only an accepted output in a scoring task"
                " may have one, in either score.txt or score_multiplier.txt",
                case.name,
            )
        if points is not None:
            return self._parse_points(points, "its score.txt", case, message)
        return CheckerResult(
            self._parse_number(share or b"", 1, "its score_multiplier.txt", case), message
        )

    def take_next_input(self, target: Path) -> bool:
        """Move the input that the checker wrote for the solution's next run to `target`.

        Only multi-pass tasks use this. Return False if there is no such input, so the case is over.
        """
        if self._read_feedback_file("nextpass.in") is None:
            return False
        target.unlink(missing_ok=True)
        with (
            open_plain_file(self._feedback_folder / "nextpass.in") as source,
            target.open("wb") as file,
        ):
            shutil.copyfileobj(source, file)
        for name in ("nextpass.in", "score.txt", "score_multiplier.txt"):
            (self._feedback_folder / name).unlink(missing_ok=True)
        return True

    def _read_feedback_file(self, file_name: str) -> bytes | None:
        path = self._feedback_folder / file_name
        exists = not self._feedback_folder.is_symlink() and path.is_file()
        return read_plain_file(path, 1 << 20) if exists else None
