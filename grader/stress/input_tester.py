"""Trying single inputs on a solution, with their answers from the reference."""

import contextlib
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from grader.judge.reference import Reference
from grader.judge.session import Session
from grader.judge.statement_format import learn_format
from grader.stress.failure import Failure, Input
from grader.stress.validator_runner import Validation, patience_for
from grader.submissions.solutions import Submission
from grader.system.measurement import retry_if_starved
from grader.task.cases import Case
from grader.verdicts.verdict import CaseResult


@contextlib.contextmanager
def open_stress_test(
    session: Session, submission: Submission, reference: Path | None = None
) -> Iterator["StressTest"]:
    with contextlib.ExitStack() as stack:
        yield StressTest(session, submission, reference, stack)


class StressTest:
    """Tries inputs on a solution, in one thread. `results` are those of all that were tried."""

    def __init__(
        self,
        session: Session,
        submission: Submission,
        reference: Path | None,
        stack: contextlib.ExitStack,
    ) -> None:
        self.session = session
        self.stack = stack  # which closes its sandboxes
        self.reference = Reference(session, reference, stack)
        self.validation = Validation(session, stack)
        self.statement_format = learn_format(session.task)
        self.results: list[CaseResult] = []
        self.notes: list[str] = []
        # Opens another for the same programs, for another thread.
        self.open_twin = partial(open_stress_test, session, submission, reference)
        self._scratch = Path(tempfile.mkdtemp(dir=session.workspace.scratch))
        self._judge = stack.enter_context(session.open_judge(submission))

    def input_of(self, case: Case, subtask: int) -> Input:
        return Input.of_case(case, subtask, self.statement_format.header_of(case))

    def kept_as(self, name: str, failure: Failure) -> CaseResult:
        """Return a failure's result with a case of that name, which later runs leave alone."""
        case = self.write_case(replace(failure.input, origin=name), name)
        return replace(failure.result, case=case)

    def write_case(self, given: Input, stem: str = "input", *, is_hurried: bool = False) -> Case:
        """Write an input and any answer under that stem, in place of any earlier ones."""
        if given.is_truncated and given.answer is not None:
            return replace(given.like, name=given.origin, location="")
        files = self._scratch / f"{stem}.in", self._scratch / f"{stem}.out"
        case = replace(given.like, name=given.origin, location="", input=files[0], answer=files[1])
        case = replace(case, is_checked=given.answer is not None or self.reference.exists)
        for file in files:  # since ext4 writes a truncated file to the disk at once
            file.unlink(missing_ok=True)
        if given.is_truncated:
            case = replace(case, input=given.like.input)
        else:
            case.input.write_bytes(given.header + given.text)
        if given.answer is None and case.is_checked:
            seconds = patience_for(self.reference.slowest_seconds) if is_hurried else 0
            self._write_answer(case, given, seconds)
        else:
            case.answer.write_bytes(given.answer or b"")
        return case

    def _write_answer(self, case: Case, given: Input, seconds: float) -> None:
        """Ask the reference. A user's whole program reads and prints as the statement says."""
        if not (given.header and self.reference.is_users_whole_program):
            self.reference.write_answer(case, given.text, seconds)
            return
        plain_input = self._scratch / "statement.in"
        plain_input.unlink(missing_ok=True)
        plain_input.write_bytes(given.text)
        self.reference.write_answer(replace(case, input=plain_input), given.text, seconds)
        case.answer.write_bytes(self.statement_format.with_answer_header(case.answer.read_bytes()))

    def run(self, case: Case) -> CaseResult:
        result = retry_if_starved(partial(self._judge, replace(case, keeps_output=True)))
        self.results.append(replace(result, output=b""))
        return result

    def check(self, given: Input, *, is_hurried: bool = False) -> Failure | None:
        case = self.write_case(given, is_hurried=is_hurried)
        with self.statement_format.explaining_failures(given.origin):
            result = self.run(case)
        if result.accepted:
            return None
        answer = case.answer.read_bytes() if case.is_checked else None
        return Failure(replace(given, answer=answer), result)
