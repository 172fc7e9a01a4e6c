"""Create a handout from a task package: the statement, template and samples for a contestant."""

import contextlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.files.entries import entry_for_file
from grader.formats.handouts import (
    HandoutPlaces,
    gather_handout,
    glob_package_files,
    statement_files,
)
from grader.formats.registry import TASK_FILE
from grader.languages import languages_for
from grader.languages.build_cache import language_refusal_reason
from grader.languages.c.headers import HEADER_ENDINGS
from grader.languages.language import Language
from grader.resolve.bare_tests.inference import find_handout_places
from grader.resolve.bare_tests.pairing import Test, pair_test_files
from grader.resolve.locating import LocatedTask
from grader.resolve.task_file.writing import format_yaml_value, list_task_settings
from grader.starters.template import Template
from grader.task.cases import Case
from grader.task.programs import CheckerProgram
from grader.task.task import Task
from grader.tasktypes.task_type import Batch

HANDOUT_KEYS = (
    *("url", "time_limit", "memory_limit", "input_file", "output_file"),
    *("tolerance", "ignore_case", "ignore_line_breaks"),
)
NON_TEMPLATE_WORDS = ("grader", "stub", "manager", "checker", "tool", "test", "lib")


@frozen
class Starter:
    """The files that `dreaming init` writes for a contestant."""

    files: Mapping[str, bytes | Path]
    statement: str  # the statement's name in `files`, or ""
    template: str  # the solution template's name in `files`, or ""
    manual_command: str = ""  # the command that builds and runs the template
    why_not_gradable: str = ""  # why the files are not enough to judge a solution, or ""


def make_package_starter(located: LocatedTask, blank: Template, task: Task | None) -> Starter:
    """Collect the statement, template and samples, so that they work without the package.

    `task` must have only its samples as cases. It is None if the task failed to load. `blank` is
    the fallback template, for a task that has none and whose solutions are whole programs.
    """
    language = blank.language
    if task and (cause := language_refusal_reason(language, task)):
        located.package.refuse(f"the task {cause}")
    places = _locate_handout_files(located)
    if task and task.uses_contestant_tests:  # the whole download is the contestants' kit
        places = replace(places, kits=(".",))
    handout = gather_handout(located.package, places, language)
    files: dict[str, bytes | Path] = dict(handout.files)
    if not task:
        template = _find_template(files, language, None)
        return Starter(
            files, handout.statement, template, why_not_gradable="the task could not be loaded"
        )
    if not (task.rules.needs_stub or task.type.is_interactive):
        files |= _make_sample_files(task, handout.files)
    template = _find_template(files, language, task.name.lower())
    if not template:
        template, template_files = _make_blank_template(task, blank)
        files = template_files | files
    grader = [name for name in files if _is_grader_file(name, template, language)]
    obstacle = _explain_why_not_gradable(task, files, grader)
    files[TASK_FILE] = _make_task_file(task, grader if task.rules.needs_stub else [])
    return Starter(files, handout.statement, template, why_not_gradable=obstacle)


def _find_template(names: Iterable[str], language: Language, task_name: str | None) -> str:
    """Return which of `names` is the solution template, or "" if none is.

    A source file named after the task is preferred.
    """
    sources = [
        name for name in sorted(names) if "/" not in name and language in languages_for(Path(name))
    ]
    templates = [name for name in sources if Path(name).stem.lower() == task_name]
    templates += (
        name for name in sources if not any(word in name.lower() for word in NON_TEMPLATE_WORDS)
    )
    return next(iter(templates), "")


def _locate_handout_files(located: LocatedTask) -> HandoutPlaces:
    return located.format.HANDOUT if located.format else find_handout_places(located)


def read_statement_pdf(located: LocatedTask) -> bytes | None:
    with contextlib.suppress(GraderError):
        for name, path in islice(
            statement_files(located.package, _locate_handout_files(located)), 1
        ):
            return path.read_bytes() if name.endswith(".pdf") else None
    return None


def find_sample_indexes(task: Task, located: LocatedTask) -> list[int]:
    """Return the indexes of the sample cases, which contestants may see.

    A sample is in subtask 0, or is among the examples that the package hands out.
    """
    has_sample_subtask = any(subtask.id == 0 and not subtask.points for subtask in task.subtasks)
    examples = {
        located.package.real_path(name)
        for pattern in _locate_handout_files(located).examples
        for name in glob_package_files(located.package, pattern)
    }

    def is_sample(case: Case) -> bool:
        parts = case.recipe.parts if case.recipe else (case.input,)
        return (has_sample_subtask and 0 in case.subtasks) or examples.issuperset(parts)

    return [index for index, case in enumerate(task.cases) if is_sample(case)]


def _tests_with_answers(files: Mapping[str, bytes | Path]) -> list[Test]:
    entries = {name: entry_for_file(path) for name, path in files.items() if isinstance(path, Path)}
    return [test for test in pair_test_files(entries).tests if test.has_input and test.answers]


def _make_sample_files(task: Task, handout_files: Mapping[str, Path]) -> dict[str, bytes | Path]:
    """Return the task's samples as files to hand out, keyed by file name.

    Return none if `handout_files` already has an input with an answer.
    """
    cases = (
        []
        if _tests_with_answers(handout_files)
        else [case for case in task.cases if not (case.missing_file_error or case.recipe)]
    )
    names = {
        path.read_bytes(): name for name, path in handout_files.items() if name.endswith(".in")
    }
    files: dict[str, bytes | Path] = {}
    for number, case in enumerate(cases, 1):
        name = names.get(case.read_input(), f"examples/{number}.in").removesuffix(".in")
        files[f"{name}.in"] = case.input
        if case.answer.is_file() and not case.needs_answer:
            files[f"{name}.out"] = case.answer
    return files


def _is_grader_file(name: str, template: str, language: Language) -> bool:
    is_driver = Path(name).stem.lower() in ("grader", "stub", "sample_grader", "sample-grader")
    is_source = is_driver and language in languages_for(Path(name))
    return "/" not in name and name != template and (is_source or name.endswith(HEADER_ENDINGS))


def _explain_why_not_gradable(
    task: Task, files: Mapping[str, bytes | Path], grader: Sequence[str]
) -> str:
    if not isinstance(task.type, Batch) or task.is_output_only:
        return f"the task is {task.type_name}"
    if task.rules.needs_stub and not any(languages_for(Path(name)) for name in grader):
        return "it has no grader for contestants, and the real one may hold secrets"
    return "" if _tests_with_answers(files) else "it has no sample with an answer"


def _make_task_file(task: Task, grader: Sequence[str]) -> bytes:
    """Return a dreaming.yaml with the task's limits and its rules for comparing outputs.

    The checker is never handed out, because it may contain a solution.
    """
    facts = [fact for fact in list_task_settings(task) if fact.key in HANDOUT_KEYS]
    settings = {"name": task.name, "title": task.title} | {fact.key: fact.value for fact in facts}
    if any(languages_for(Path(name)) for name in grader):
        settings["grader"] = list(grader)
    assumed = [fact.key for fact in facts if fact.origin == "assumed"]
    if isinstance(task.checker, CheckerProgram):
        settings["ignore_line_breaks"] = True
        assumed.append("checker")
    settings |= {"assumed": assumed} if assumed else {}
    return "".join(
        f"{key}: {format_yaml_value(value)}\n" for key, value in settings.items()
    ).encode()


def _make_blank_template(task: Task, blank: Template) -> tuple[str, dict[str, bytes | Path]]:
    """Create an empty solution for a task with no template. Return its name and the files.

    The files are the solution and any task headers that it includes. The grader is left out.
    """
    if not task.rules.needs_stub:
        name = blank.choose_file_name(task.name)
        return name, {name: blank.text}
    suffix = blank.language.suffix
    name, stub = f"{task.name}{suffix}", task.rules.stubs[suffix].files
    headers = {header: text for header, text in stub.items() if header.endswith(HEADER_ENDINGS)}
    includes = "".join(f'#include "{header}"\n' for header in headers)
    return name, {name: includes.encode(), **headers}
