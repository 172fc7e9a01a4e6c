"""Making a task of bare tests."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from grader.common import vocabulary
from grader.common.text import counted, listed, natural_key
from grader.common.vocabulary import contains
from grader.files.entries import relative_name
from grader.formats.handouts import HandoutPlaces
from grader.formats.manifests import Field
from grader.formats.package import WITHOUT_CASES, assumed_limits, short_name
from grader.formats.registry import TASK_FILE
from grader.formats.roles import authors_among, folders_of, generator_among, head_of, words_of
from grader.languages import languages_for
from grader.resolve.bare_tests.case_building import BareCases, read_cases
from grader.resolve.bare_tests.helper_programs import infer_programs, input_validators
from grader.resolve.bare_tests.points_file import PointsFile, cms_datasets, points_files
from grader.resolve.bare_tests.splitting import TaskTests
from grader.resolve.bare_tests.subtasks import (
    InferredSubtask,
    TwoReadingsError,
    as_settings,
    each_alone,
    merged_if_each_scores_alone,
    subtasks_by_names,
)
from grader.resolve.locating import LocatedTask
from grader.resolve.statements.assumed_values import EQUAL_POINTS
from grader.resolve.task_file.applying import Question, TaskFile, with_task_file
from grader.sandbox.untrusted_files import read_plain_file
from grader.task.cases import Case
from grader.task.programs import CheckerProgram, Streams
from grader.task.score_rules import Subtask
from grader.task.task import Assumption, Provenance, Task, UnusedFile
from grader.task.toolkit import Toolkit

FORMAT = "bare tests"
ANSWERS_LOOKED_AT = 20
LIST_THEM = f"list its subtasks in {TASK_FILE}"


def infer_task(found: LocatedTask, given: TaskFile) -> Task:
    """Infer all that is not `given`. Those settings themselves are yet to be applied."""
    package, tests = found.package, found.tests
    assert tests
    if tests.rivals:
        places = " or in ".join(each or "its top folder" for each in tests.rivals[:4])
        cause = f"{package.location}: its tests may be those in {places}"
        raise Question(
            cause,
            f"name them as tests in {TASK_FILE}",
            "tests",
            [folder or "." for folder in tests.rivals[:4]],
        )
    bare = read_cases(package, tests, given)
    cases, files = bare.cases, found.files
    has_answers = any(case.answer.is_file() and case.answer.stat().st_size for case in cases)
    guesses = [*_limits(found), *_about_the_tests(found, tests, given), *bare.assumptions]
    guesses += () if given.has("subtasks") else _about_the_subtasks(found, tests, bare)
    guesses += infer_programs(package, files, tests, given, has_answers=has_answers)
    keys = {each.key for each in guesses} | set(filter(given.has, ("checker", "tolerance")))
    if keys.isdisjoint(("checker", "tolerance", "manager", "interactor")):
        guesses += _about_the_comparison(found, tests, cases)
    name = _task_name(found, tests, guesses)
    task = replace(
        WITHOUT_CASES,
        name=name,
        subtasks=(Subtask(1, 100, "all cases"),),
        cases=tuple(cases),
        streams=Streams((f"{name}.in",), f"{name}.out", takes_any_name=True),
        authors=tuple(authors_among(package, files, name, tests.home)),
        toolkit=Toolkit(input_validators=partial(input_validators, package, files)),
        provenance=Provenance(tests.name or package.root.name, FORMAT),
    )
    stated = Field(as_task_file(guesses), package.location)
    task = with_task_file(task, TaskFile(stated, (package,)))
    own = task.provenance.assumptions
    task = replace(task, provenance=replace(task.provenance, assumptions=(*guesses, *own)))
    return task.with_warnings(*_about_lone_files(found, tests)).with_unused(*_unused(found, tests))


def as_task_file(guesses: Sequence[Assumption]) -> dict[str, object]:
    """Return the keys that make the same guesses. Points from a file are put as subtasks."""
    return {
        "subtasks" if each.key == "points" else each.key: each.value
        for each in guesses
        if each.value is not None
    }


def _limits(found: LocatedTask) -> list[Assumption]:
    guesses = assumed_limits()
    for path, dataset in cms_datasets(found.package, found.files):
        for place, unit in enumerate(("s", "MiB")):
            key = guesses[place].key
            if isinstance(value := dataset.get(key), int | float) and 0 < value <= 3600:
                text = f"The {key.replace('_', ' ')} is {value:g} {unit}, as in {path}."
                guesses[place] = Assumption(key, text, value)
    return guesses


def with_answers_settled(task: Task, found: LocatedTask) -> Task:
    """Let an interactive task go without answers. Refuse any other that has none and no model."""
    package = found.package
    lacking = [case for case in task.cases if case.answer in package.absent]
    if task.type.is_interactive and not isinstance(task.checker, CheckerProgram):
        cases = (
            replace(case, answer=Path(os.devnull)) if case.answer in package.absent else case
            for case in task.cases
        )
        return replace(task, cases=tuple(cases))
    servers = [
        each for each in found.files if set(vocabulary.POSSIBLE_INTERACTOR) & set(words_of(each))
    ]
    if (
        servers
        and len(lacking) == len(task.cases)
        and not any(each.label == "model" for each in task.authors)
    ):
        package.refuse(
            f"it has no answers, and {servers[0]} may be an interactor in a protocol that we lack",
            f"if it speaks testlib's or Kattis's, name it as interactor in {TASK_FILE}",
        )
    return task


def _about_the_tests(found: LocatedTask, tests: TaskTests, given: TaskFile) -> Iterator[Assumption]:
    apart = [test.input for test in tests.left_out if test.answers and test.has_input]
    if apart:
        text = f"We leave out {counted(len(apart), 'test')} lying apart from the rest"
        yield Assumption("tests", f"{text}: {listed(apart)}.")
    if tests.merged and not given.has("subtasks"):
        example = os.path.normpath(found.package.where(tests.merged[0]))
        text = f"The tests whose names start with {listed(tests.merged)} are of one task."
        yield Assumption("tests", f"{text} If they are several tasks, name one, as in {example}.")
    for error in found.unopened:
        yield Assumption("tests", f"No tests are in an archive that we cannot open: {error}.")
    if tests.has_only_samples and not given.has("tests", "inputs"):
        if generator := generator_among(found.files):
            found.package.refuse(
                f"it has only samples, and we cannot tell how {generator} makes the real tests",
                "run that yourself, as the download says",
            )
        text = "These are all of its tests, though they seem to be only samples."
        yield Assumption("tests", text)


def _about_lone_files(found: LocatedTask, tests: TaskTests) -> Iterator[str]:
    """Name the files that look like tests, but have no partner and are no cases."""
    by_reason = defaultdict(list, {"an answer with no input": list(found.lone_answers)})
    for test, reason in tests.left_out.items():
        if not (test.answers and test.has_input):
            by_reason[reason].append(test.input if test.has_input else test.answers[0].path)
    for reason, paths in by_reason.items():
        if paths:
            yield f"{found.package.location}: passed over {listed(paths)} ({reason})"


def _unused(found: LocatedTask, tests: TaskTests) -> Iterator[UnusedFile]:
    reasons = dict.fromkeys(found.lone_answers, "an answer with no input")
    for test, reason in tests.left_out.items():
        reasons[test.input if test.has_input else test.answers[0].path] = reason
    for path, reason in reasons.items():
        yield UnusedFile(os.path.normpath(found.package.where(path)), reason, is_reported=True)


def _about_the_comparison(
    found: LocatedTask, tests: TaskTests, cases: Sequence[Case]
) -> Iterator[Assumption]:
    answers = [case.answer for case in cases[:ANSWERS_LOOKED_AT] if case.answer.is_file()]
    if any(re.search(rb"\d\.\d{3}", read_plain_file(each, 1000)) for each in answers):
        yield Assumption("tolerance", "No checker was found, so decimals must match exactly.")
    else:
        text = "No checker was found, so an output must match the answer."
        yield Assumption("checker", f"{text} {_checker_nearby(found, tests)}".strip(), "none")
    if (
        all(answer.path.endswith(".a") for test in tests.tests for answer in test.answers)
        and answers
    ):
        text = "Line breaks do not count, since the tests have Polygon's names."
        yield Assumption("ignore_line_breaks", text, True)


def _checker_nearby(found: LocatedTask, tests: TaskTests) -> str:
    """Point to a checker that serves a whole contest, or lies outside the folder that was named."""
    package = found.package
    home = package.root / tests.home
    if not re.search(r"(?i)test|data", str(Path(*home.parts[-2:]))):
        return ""
    names = ("../check*", "../../check*", f"../../*/{glob.escape(home.name)}/checker*")
    for name in (*names, *(() if tests.home else ("../*/checker*",))):
        for path in sorted(Path(os.path.normpath(each)) for each in home.glob(name)):
            place = relative_name(path, package.root)
            if not languages_for(path) or place in found.files:
                continue
            if path.is_relative_to(package.root):
                return f"If {place} is its checker, say so in the task file."
            if package.root == Path(package.location).resolve():
                shown = os.path.normpath(package.where(place))
                return f"If {shown} is its checker, name the folder that holds both."
    return ""


def _about_the_subtasks(
    found: LocatedTask, tests: TaskTests, bare: BareCases
) -> Iterator[Assumption]:
    """Yield the subtasks, by a points file or else by the names, and the cases with no points."""
    try:
        task = tests.name or found.package.root.name
        (named, how), doubt = subtasks_by_names(bare.names, bare.is_copy, task), ""
    except TwoReadingsError as error:
        named, how, doubt, rival = [each_alone(bare.names)], "", str(error), error.subtasks
    files = _points_files_beside(found, tests, bare, named)
    fitting = list({repr(file.subtasks): file for file in files if file.subtasks}.values())
    subtasks = merged_if_each_scores_alone(fitting[0].subtasks, named) if fitting else named
    settings = list(as_settings(subtasks, [case.name for case in bare.cases]))
    if len(fitting) > 1:
        doubt = f"its points may be those in {' or in '.join(file.path for file in fitting)}"
    if doubt and len(fitting) != 1:
        names = [case.name for case in bare.cases]
        others = [merged_if_each_scores_alone(file.subtasks, named) for file in fitting[1:]]
        readings = [settings, *(list(as_settings(other, names)) for other in others or [rival])]
        raise Question(f"{found.package.location}: {doubt}", LIST_THEM, "subtasks", readings)
    key = "subtasks" if any(subtask.points is None for subtask in subtasks) else "points"
    yield Assumption(key, _describe_subtasks(subtasks, how, files, key), settings)
    yield from _about_samples_and_strays(subtasks, key)


def _points_files_beside(
    found: LocatedTask, tests: TaskTests, bare: BareCases, named: list[InferredSubtask]
) -> list[PointsFile]:
    test_files = {path for test in (*tests.tests, *tests.samples) for path in test.paths}
    others = [path for path in found.files if path not in test_files]
    files = list(points_files(found.package, others, tests.home, tests.name, bare.names, named))
    for file in files:
        found.package.note_use(file.path)
    return files


def _describe_subtasks(
    subtasks: Sequence[InferredSubtask], how: str, files: Sequence[PointsFile], key: str
) -> str:
    scored = [subtask for subtask in subtasks if subtask.points is None]
    if fitting := [file for file in files if file.subtasks]:
        text = f"The {key} are those in {fitting[-1].path}. {fitting[-1].doubt}".strip()
    elif how:
        text = f"The cases form {counted(len(scored), 'subtask')}, by {how}{EQUAL_POINTS}"
    else:
        count = len(scored[0].cases)
        text = f"There are no subtasks, and each of the {count:,} cases earns the same."
    if unfit := [file.path for file in files if not file.subtasks]:
        text += f" {listed(unfit)} does not fit these tests, and is not used."
    return text


def _about_samples_and_strays(
    subtasks: Sequence[InferredSubtask], key: str
) -> Iterator[Assumption]:
    for subtask in subtasks:
        names = listed(subtask.cases)
        if subtask.are_strays and not subtask.points:
            yield Assumption(key, f"Named unlike the rest, and so judged for no points: {names}.")
        elif subtask.number == 0 and not subtask.points:
            yield Assumption(key, f"The samples, which earn nothing, are {names}.")
        elif subtask.number == 0 and key == "subtasks":
            text = "Subtask 0 earns points, as its inputs are too large for samples."
            yield Assumption(key, text)


def _task_name(found: LocatedTask, tests: TaskTests, guesses: Sequence[Assumption]) -> str:
    """Take the name of the grader's header, the word that the tests share, or the folder's."""
    package = found.package
    drivers = next((each.value for each in guesses if each.key == "grader"), [])
    for driver in drivers if isinstance(drivers, list) else ():
        pattern = r'#\s*include\s*"(?!testlib)(\w+)\.h"|(?m:^(?:from|import) (?!sys|os)(\w+))'
        stems = {Path(each).stem for each in found.files}
        for match in re.finditer(pattern, head_of(package, driver)):
            if match[1] or match[2] in stems:
                return str(match[1] or match[2])
    shared = {
        re.sub(r"(?i)[\W_]*(subtask)?\d.*", "", test.stem.lstrip("0123456789-_"))
        for test in tests.tests
    }
    name = shared.pop() if len(shared) == 1 else ""
    return short_name(Field(None, ""), name or tests.name or package.root.name)


def handout_places(found: LocatedTask) -> HandoutPlaces:
    """Find the statement and the contestants' kit."""
    assert found.tests
    home = found.tests.home
    documents = [each for each in found.files if each.lower().endswith((".pdf", ".md", ".tex"))]

    def rank(name: str) -> tuple[object, ...]:
        is_statement = contains(vocabulary.LIKELY_STATEMENT, name)
        return not name.endswith(".pdf"), not is_statement, natural_key(name)

    # Of several files with a plain name, any may give the solution away.
    safe = [
        name
        for name in documents
        if contains(vocabulary.STATEMENT, name)
        or Path(name).stem.lower() in (found.tests.name.lower(), "task")
        or len(documents) == 1
    ]
    kits = (re.match(rf"(?i)(.*/)?({vocabulary.KIT_FOLDER})(?=/)", each) for each in found.files)
    return HandoutPlaces(
        tuple(sorted(safe, key=rank)),
        tuple({kit[0] for kit in kits if kit and folders_of(f"{kit[0]}/", home)}),
    )
