"""Implements `stress -o`: checks that the files may be written, and saves the failing input."""

import os
from collections.abc import Sequence
from pathlib import Path

import click

from dreaming_cli.commands.arguments.session_options import refuse_source_file
from dreaming_cli.commands.output import (
    StrPath,
    check_output_path,
    is_pipe_or_device,
    write_input_and_answer,
    write_result,
)
from grader.judge.session import Session
from grader.resolve.planned_tasks import OwnTestsPlan, PlannedTask
from grader.stress.counterexample import Counterexample
from grader.stress.saving import SavedInputs, answer_path


class OutputTarget:
    """Saves the failing input to the file named by -o, and its answer next to that file.

    If -o was not given, the methods do nothing.
    """

    def __init__(self, output: str | None, session: Session) -> None:
        self.saved_to: str | None = None  # describes the saved files, for the report
        self.error: OSError | None = None  # raised after the report, so that the result is not lost
        self._output = output
        self._session = session
        self._answer_file: Path | None = None
        self._saved_inputs = SavedInputs(session.workspace.get_cache("inputs"))

    def refuse_unsafe_overwrite(self, planned: PlannedTask, named_files: Sequence[Path]) -> None:
        """Raise an error if saving would overwrite a file to keep, such as a source or a test."""
        if output := self._output:
            protected: list[StrPath] = [*named_files, *planned.protected_files(self._session.task)]
            may_replace = _is_test_written_by_user(output, planned) or self._saved_inputs.has(
                Path(output)
            )
            self._answer_file = _choose_and_check_answer_path(
                output, protected, may_replace=may_replace
            )

    def save(self, example: Counterexample | None) -> None:
        """Write the input and its answer. If that fails, store the exception in `error`."""
        output, answer_file = self._output, self._answer_file
        if not (output and example):
            return
        try:
            if answer_file:
                write_input_and_answer(
                    output, example.text_blocks, str(answer_file), example.answer_blocks
                )
            else:
                write_result(output, example.text_blocks)
            self._saved_inputs.add(Path(output))
        except OSError as error:
            self.error = error
        else:
            has_answer = answer_file and example.answer is not None
            self.saved_to = f"{output}, with its answer in {answer_file}" if has_answer else output


def _is_test_written_by_user(output: str, planned: PlannedTask) -> bool:
    """Return whether `output` is a test input that the user keeps next to their solution.

    Such a file may be overwritten. A sample from the statement does not count.
    """
    pairs = planned.own_tests.pairs if isinstance(planned, OwnTestsPlan) else ()
    inputs = (pair.input for pair in pairs if "sample" not in pair.name)
    return any(file.identity == os.path.realpath(output) for file in inputs)


def _choose_and_check_answer_path(
    output: str, protected: Sequence[StrPath], *, may_replace: bool
) -> Path | None:
    """Return where to save the answer for the input file `output`, or None for stdout or a pipe.

    Raise an error if either file is in `protected`. `may_replace` lifts that rule, for a test that
    the user wrote or that an earlier `stress` saved.
    """
    check_output_path(output)
    refuse_source_file(output)
    if output == "-" or is_pipe_or_device(output):
        return None
    answer = answer_path(Path(output))
    if may_replace:
        replaced = {os.path.realpath(path) for path in (output, answer)}
        protected = [path for path in protected if os.path.realpath(path) not in replaced]
    for target in (output, str(answer)):
        check_output_path(target, protected)
    if answer == Path(output):
        raise click.UsageError(
            f"-o saves an input, but {output!r} is named like an answer; use a name like small.in"
        )
    if os.path.lexists(answer) and not os.path.exists(output):
        raise click.UsageError(
            f"will not overwrite {str(answer)!r} with the answer; choose another name for -o"
        )
    return answer
