"""Laying out a handout from a task that was downloaded."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.files.entries import disk_file
from grader.formats.handouts import HandoutPlaces, gather_handout, glob_in, statement_files
from grader.formats.registry import TASK_FILE
from grader.languages import languages_for
from grader.languages.build_cache import why_not_in
from grader.languages.c.headers import HEADER_ENDINGS
from grader.languages.language import Language
from grader.resolve.bare_tests.inference import handout_places
from grader.resolve.bare_tests.pairing import Test, pair_up
from grader.resolve.locating import LocatedTask
from grader.resolve.task_file.writing import facts_of, yaml_value
from grader.task.cases import Case
from grader.task.programs import CheckerProgram
from grader.task.task import Task
from grader.tasktypes.task_type import Batch

HANDED_OUT = (
    *("time_limit", "memory_limit", "input_file", "output_file"),
    *("tolerance", "ignore_case", "ignore_line_breaks"),
)
NOT_TEMPLATES = ("grader", "stub", "manager", "checker", "tool", "test", "lib")


@frozen
class Starter:
    """The files that a contestant starts from."""

    files: Mapping[str, bytes | Path]
    statement: str  # one of the files, or ""
    template: str  # one of the files, or ""
    by_hand: str = ""  # the command that builds and runs the template
    obstacle: str = ""  # why the files are not enough to judge a solution, or ""


def package_starter(found: LocatedTask, language: Language, task: Task | None) -> Starter:
    """Lay out a handout that stands alone. The `task` has only its samples as cases, or is None."""
    package = found.package
    if task and (cause := why_not_in(language, task)):
        package.refuse(f"it {cause}")
    places = _places(found)
    if task and task.is_own:  # the download is nothing but a kit
        places = replace(places, kits=(".",))
    handout = gather_handout(package, places, language)
    files: dict[str, bytes | Path] = dict(handout.files)
    if task and not (task.rules.needs_stub or task.type.is_interactive):
        files |= _samples(task, handout.files)
    sources = [
        name for name in sorted(files) if "/" not in name and language in languages_for(Path(name))
    ]
    own = [name for name in sources if task and Path(name).stem.lower() == task.name.lower()]
    own += (name for name in sources if not any(word in name.lower() for word in NOT_TEMPLATES))
    if task and not own:
        own = [f"{task.name}{language.suffix}"]
        files = _blank(task, language, own[0]) | files
    template, obstacle = next(iter(own), ""), "we cannot read its task"
    if task:
        grader = [name for name in files if _is_of_a_grader(name, template, language)]
        obstacle = _obstacle(task, files, grader)
        files[TASK_FILE] = _task_file(task, grader if task.rules.needs_stub else [])
    return Starter(files, handout.statement, template, obstacle=obstacle)


def _places(found: LocatedTask) -> HandoutPlaces:
    return found.format.HANDOUT if found.format else handout_places(found)


def statement_pdf(found: LocatedTask) -> bytes | None:
    with contextlib.suppress(GraderError):
        for name, path in islice(statement_files(found.package, _places(found)), 1):
            return path.read_bytes() if name.endswith(".pdf") else None
    return None


def sample_indexes(task: Task, found: LocatedTask) -> list[int]:
    """List the cases that contestants see: those of subtask 0, or else those among the examples."""
    is_samples = any(each.id == 0 and not each.points for each in task.subtasks)
    examples = {
        found.package.path(name)
        for pattern in _places(found).examples
        for name in glob_in(found.package, pattern)
    }

    def is_sample(case: Case) -> bool:
        parts = case.recipe.parts if case.recipe else (case.input,)
        return (is_samples and 0 in case.subtasks) or examples.issuperset(parts)

    return [index for index, case in enumerate(task.cases) if is_sample(case)]


def _answered(files: Mapping[str, bytes | Path]) -> list[Test]:
    entries = {name: disk_file(path) for name, path in files.items() if isinstance(path, Path)}
    return [test for test in pair_up(entries).tests if test.has_input and test.answers]


def _samples(task: Task, given: Mapping[str, Path]) -> dict[str, bytes | Path]:
    """Add the samples with their answers, unless the handout has answered ones already."""
    cases = [] if _answered(given) else [c for c in task.cases if not (c.absence or c.recipe)]
    names = {path.read_bytes(): name for name, path in given.items() if name.endswith(".in")}
    files: dict[str, bytes | Path] = {}
    for number, case in enumerate(cases, 1):
        name = names.get(case.read_input(), f"examples/{number}.in").removesuffix(".in")
        files[f"{name}.in"] = case.input
        if case.answer.is_file() and not case.needs_answer:
            files[f"{name}.out"] = case.answer
    return files


def _is_of_a_grader(name: str, template: str, language: Language) -> bool:
    is_driver = Path(name).stem.lower() in ("grader", "stub", "sample_grader", "sample-grader")
    is_source = is_driver and language in languages_for(Path(name))
    return "/" not in name and name != template and (is_source or name.endswith(HEADER_ENDINGS))


def _obstacle(task: Task, files: Mapping[str, bytes | Path], grader: Sequence[str]) -> str:
    if not isinstance(task.type, Batch) or task.is_output_only:
        return f"its task is {task.type_name}"
    if task.rules.needs_stub and not any(languages_for(Path(name)) for name in grader):
        return "it has no grader for contestants, and the real one may hold secrets"
    return "" if _answered(files) else "it has no sample with an answer"


def _task_file(task: Task, grader: Sequence[str]) -> bytes:
    """Write the limits and the comparison. A checker stays behind, as it may solve the task."""
    facts = [each for each in facts_of(task) if each.key in HANDED_OUT]
    settings = {"name": task.name, "title": task.title} | {each.key: each.value for each in facts}
    if any(languages_for(Path(name)) for name in grader):
        settings["grader"] = list(grader)
    assumed = [each.key for each in facts if each.origin == "assumed"]
    if isinstance(task.checker, CheckerProgram):
        settings["ignore_line_breaks"] = True
        assumed.append("checker")
    settings |= {"assumed": assumed} if assumed else {}
    return "".join(f"{key}: {yaml_value(value)}\n" for key, value in settings.items()).encode()


def _blank(task: Task, language: Language, name: str) -> dict[str, bytes | Path]:
    """Make an empty template with the task's headers, but not its grader, which holds secrets."""
    if not task.rules.needs_stub:
        return {name: language.template.encode()}
    stub = task.rules.stubs[language.suffix].files
    headers = {each: text for each, text in stub.items() if each.endswith(HEADER_ENDINGS)}
    return {name: "".join(f'#include "{each}"\n' for each in headers).encode(), **headers}
