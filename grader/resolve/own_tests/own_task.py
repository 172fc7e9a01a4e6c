"""Making a task of the tests beside a source."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from grader.common import vocabulary
from grader.common.errors import GraderError
from grader.common.vocabulary import is_word
from grader.formats.line_ends import with_unix_line_ends
from grader.formats.manifests import Field
from grader.formats.package import WITHOUT_CASES, Package, assumed_limits, short_name
from grader.formats.program_sources import users_program
from grader.formats.registry import TASK_FILE
from grader.resolve.answer_files import as_plain_text
from grader.resolve.consistency import checked
from grader.resolve.own_tests import cph
from grader.resolve.own_tests.folder import OwnTests
from grader.resolve.plain_tests import Pair
from grader.resolve.statements.assumed_values import with_statement_beside_source
from grader.resolve.task_file.applying import TaskFile, with_task_file
from grader.task.cases import Case
from grader.task.programs import CheckerProgram, CheckerProtocol
from grader.task.score_rules import Rule, Subtask
from grader.task.task import OWN_TESTS, Assumption, Provenance, Task
from grader.tasktypes.protocols import with_answers_optional


def own_task(own: OwnTests, options: TaskFile) -> Task:
    """Make a task that is passed only with every case, under the task file and the `options`."""
    source, file = own.source, own.task_file
    if own.problem["interactive"].flag(False) and not file.has("interactor"):
        remedy = f"name an interactor in {TASK_FILE}"
        raise GraderError(f"{source}: cph says that its task is interactive", remedy)
    is_named = own.other_problems or not is_word(vocabulary.MAIN_SOURCE, source.stem)
    title = source.stem if is_named else own.folder.root.name
    guesses = (*assumed_limits(), Assumption("checker", "An output must match the answer."))
    task = replace(
        WITHOUT_CASES,
        name=short_name(Field(None, ""), source.stem),
        subtasks=(Subtask(1, 100, "all cases", Rule.ALL),),
        cases=tuple(with_unix_line_ends(list(_cases(own.pairs, own.folder)), own.folder.scratch)),
        provenance=Provenance(title, OWN_TESTS, guesses, warnings=tuple(own.folder.warnings)),
    )
    if own.problem.is_set:
        task = with_task_file(task, TaskFile(own.problem.with_value(cph.settings_of(own.problem))))
    if checker := cph.checker_of(own.problem, source):
        program = CheckerProgram(users_program(checker), CheckerProtocol.CPH, 1)
        task = replace(task, checker=program).without_assumptions("checker")
    task = with_task_file(with_task_file(task, file), options)
    task = with_statement_beside_source(task, own.folder, source, own.other_problems)
    if task.type.is_interactive or file.has("model"):  # which know what is right
        cases = (
            replace(each, is_checked=True, needs_answer=file.has("model") and not each.is_checked)
            for each in task.cases
        )
        task = replace(task, cases=tuple(cases))
    task = with_answers_optional(task)
    return checked(task.with_assumptions(*own.assumptions).with_unused(*own.unused))


def _cases(pairs: Sequence[Pair], folder: Package) -> Iterator[Case]:
    copies, names = Path(tempfile.mkdtemp(dir=folder.scratch)), set()
    for index, pair in enumerate(pairs):
        name = pair.input.path if pair.name in names else pair.name
        names.add(name)
        text = as_plain_text(pair.input, copies / f"{index}.in")
        answer = as_plain_text(pair.answers[0], copies / f"{index}.ans") if pair.answers else None
        # An editor makes the answer's file before anything is typed into it.
        is_checked = bool(answer and answer.stat().st_size)
        yield Case(
            name,
            os.path.normpath(pair.input.location),
            text,
            answer or Path(os.devnull),
            (1,),
            is_checked=is_checked,
            keeps_output=True,
        )
