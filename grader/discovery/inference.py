"""Making a task of bare tests."""

import filecmp
import glob
import os
import posixpath
import re
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from grader.discovery import subtasks as inference
from grader.discovery.answers import as_plain_text
from grader.discovery.pairing import Test, absent_answers
from grader.discovery.programs import infer_programs, input_validators
from grader.discovery.splitting import Layout, places_of
from grader.discovery.subtasks import Group, Named
from grader.discovery.task_file import FILE_NAME, TaskFile, with_task_file
from grader.formats.handouts import HandoutPlaces
from grader.formats.manifests import Field
from grader.formats.package import (
    ASSUMED_MIB,
    ASSUMED_SECONDS,
    NO_WAY_TO_MAKE,
    OUTPUT_BYTES,
    Package,
    assumed_limits,
    short_name,
)
from grader.formats.roles import KIT_FOLDER, authors_among, generator_among, head_of, words_of
from grader.languages import languages_for
from grader.task.cases import Case
from grader.task.programs import CheckerProgram, Streams
from grader.task.scoring import Subtask
from grader.task.task import MIB, Assumption, Limits, Provenance, SolutionRules, Task
from grader.task.toolkit import Toolkit
from grader.tasktypes.batch import Batch
from grader.text import counted, listed, natural_key

FORMAT = "bare tests"
SIDE_FILE = (
    r"(?i)(subtasks?|cms|scor(es?|ing)|points?|groups?|punctaj\w*|teste|tests)(\.(txt|json|cfg))?"
)
MAX_SIDE_FILES = 50
ANSWERS_LOOKED_AT = 20


def load(package: Package, layout: Layout, given: TaskFile) -> Task:
    """Infer all that the task file does not give. That file's own keys are yet to be applied."""
    if layout.rivals:
        places = " or in ".join(each or "its top folder" for each in layout.rivals[:4])
        package.refuse(f"its tests may be those in {places}", f"name them as tests in {FILE_NAME}")
    cases, named = read_cases(package, layout)
    has_answers = any(case.answer.is_file() and case.answer.stat().st_size for case in cases)
    guesses = [*assumed_limits(), *_about_the_tests(package, layout, given)]
    stated: dict[str, object] = {}
    if not given.has("subtasks"):
        groups, guess = _subtasks(package, layout, named)
        settings = inference.as_settings(groups, [case.name for case in cases])
        stated["subtasks"] = settings
        guesses += [Assumption("subtasks", guess, settings)] if guess else []
    guesses += infer_programs(package, layout.files, given, has_answers=has_answers)
    name = _task_name(package, layout, guesses)
    task = Task(
        name=name,
        type=Batch(),
        limits=Limits(ASSUMED_SECONDS, ASSUMED_MIB * MIB, OUTPUT_BYTES),
        subtasks=(Subtask(1, 100, "all cases"),),
        cases=tuple(cases),
        streams=Streams((f"{name}.in",), f"{name}.out", takes_any_name=True),
        authors=tuple(authors_among(package, layout.files, name)),
        provenance=Provenance(title=layout.name or package.root.name, format=FORMAT),
        rules=SolutionRules(meant_for_cms=False),
        toolkit=Toolkit(input_validators=partial(input_validators, package, layout.files)),
    )
    stated |= {each.key: each.value for each in guesses if each.value is not None}
    task = with_task_file(task, TaskFile(Field(stated, package.location), (package,)))
    if not (isinstance(task.checker, CheckerProgram) or task.type.is_interactive):
        guesses.append(_about_the_comparison(package, layout, cases))
    return replace(
        task,
        provenance=replace(task.provenance, assumptions=(*guesses, *task.provenance.assumptions)),
    )


def with_answers_settled(task: Task, package: Package, layout: Layout) -> Task:
    """Let an interactive task go without answers. Refuse any other that has none and no model."""
    lacking = [case for case in task.cases if case.answer in package.absent]
    if task.type.is_interactive and not isinstance(task.checker, CheckerProgram):
        cases = (
            replace(case, answer=Path(os.devnull)) if case.answer in package.absent else case
            for case in task.cases
        )
        return replace(task, cases=tuple(cases))
    servers = [each for each in layout.files if {"server", "judge"} & set(words_of(each))]
    if (
        servers
        and len(lacking) == len(task.cases)
        and not any(each.label == "model" for each in task.authors)
    ):
        package.refuse(
            f"it has no answers, and {servers[0]} may be an interactor in a protocol that we lack",
            f"if it speaks testlib's or Kattis's, name it as interactor in {FILE_NAME}",
        )
    return task


def read_cases(package: Package, layout: Layout) -> tuple[list[Case], list[Named]]:
    """Make the cases, the samples first. One that is repeated in several groups counts once."""
    tests = [*layout.samples, *layout.tests]
    places, samples = places_of(tests), set(layout.samples)
    shared = posixpath.commonpath([test.folder for test in tests])
    suffixes = Counter(Path(answer).suffix for test in tests for answer in test.answers)
    absent = absent_answers(tests)
    copies = Path(tempfile.mkdtemp(dir=package.scratch))
    cases: dict[str, Case] = {}
    named: dict[str, Named] = {}
    twins: dict[str, list[str]] = {}
    for test in tests:
        folder, group = test.folder[len(shared) :].lstrip("/"), places[test].group
        is_folder_of_its_own = folder and posixpath.basename(folder) not in (
            group,
            posixpath.basename(places[test].folder),
        )
        name = (
            folder
            if is_folder_of_its_own and not re.search(r"\d", test.stem)
            else posixpath.join(folder, test.name)
        )
        if name in cases:
            package.refuse(
                f"{cases[name].location} and {test.input} are both case {name}", "delete one"
            )
        files = (test.input, absent.get(test) or _answer_of(package, test, suffixes))
        input_file, answer = (
            _test_file(package, each, copies / f"{len(cases)}.{n}") for n, each in enumerate(files)
        )
        case = Case(name, package.where(test.input), input_file, answer, (1,))
        twin = next(
            (
                each
                for each in twins.get(test.name, ())
                if group and named[each].groups and _is_same(case, cases[each])
            ),
            None,
        )
        if twin:
            named[twin] = replace(named[twin], groups=(*named[twin].groups, group))
            continue
        twins.setdefault(test.name, []).append(name)
        cases[name] = case
        stem = posixpath.basename(name) if name == folder else test.stem
        named[name] = Named(name, stem, (group,) if group else (), test in samples)
    return list(cases.values()), list(named.values())


def _is_same(one: Case, other: Case) -> bool:
    pairs = ((one.input, other.input), (one.answer, other.answer))
    return all(
        a == b or (a.is_file() and b.is_file() and filecmp.cmp(a, b, False)) for a, b in pairs
    )


def _test_file(package: Package, name: str, copy: Path) -> Path:
    holder, inner = package.holder(name)
    path = holder.test_file(inner, NO_WAY_TO_MAKE)
    return path if path in package.absent else as_plain_text(path, copy, is_trusted=True)


def _answer_of(package: Package, test: Test, suffixes: Counter[str]) -> str:
    """Choose among several answers the kind that most cases have, or refuse if rivals differ."""
    first, *others = sorted(test.answers, key=lambda each: -suffixes[Path(each).suffix])
    for other in others:
        one, two = (holder.path(inner) for holder, inner in map(package.holder, (first, other)))
        is_rival = suffixes[Path(other).suffix] == suffixes[Path(first).suffix]
        if is_rival and not filecmp.cmp(one, two, shallow=False):
            package.refuse(
                f"the answer may be {first} or {other}, which differ",
                f"say which with inputs and answers in {FILE_NAME}",
            )
    return first


def _about_the_tests(package: Package, layout: Layout, given: TaskFile) -> Iterator[Assumption]:
    if layout.left_out:
        places = listed([each or "the top folder" for each in layout.left_out])
        yield Assumption("tests", f"The tests in {places} are no part of it.")
    places_of_tests = places_of(layout.tests).values()
    if all(place.is_sample for place in places_of_tests) and not given.has("tests", "inputs"):
        if generator := generator_among(layout.files):
            package.refuse(
                f"it has only samples, and we cannot tell how {generator} makes the real tests",
                "run that yourself, as the download says",
            )
        yield Assumption(
            "tests", "These are all of its tests, though they seem to be only samples."
        )


def _about_the_comparison(package: Package, layout: Layout, cases: Sequence[Case]) -> Assumption:
    text = "No checker was found, so an output must match the answer."
    for case in cases[:ANSWERS_LOOKED_AT]:
        if case.answer.is_file():
            with case.answer.open("rb") as answer:
                if re.search(rb"\d\.\d{3}", answer.read(1000)):
                    return Assumption(
                        "tolerance", "No checker was found, so decimals must match exactly."
                    )
    return Assumption("checker", f"{text} {_checker_nearby(package, layout)}".strip(), "none")


def _checker_nearby(package: Package, layout: Layout) -> str:
    """Point to a checker that serves a whole contest, or lies outside the folder that was named."""
    home = package.root / layout.home
    if not re.search(r"(?i)test|data", str(Path(*home.parts[-2:]))):
        return ""
    names = ("../check*", "../../check*", f"../../*/{glob.escape(home.name)}/checker*")
    for name in (*names, *(() if layout.home else ("../*/checker*",))):
        for path in sorted(Path(os.path.normpath(each)) for each in home.glob(name)):
            place = os.path.relpath(path, package.root)
            if not languages_for(path) or place in layout.files:
                continue
            if path.is_relative_to(package.root):
                return f"If {place} is its checker, say so in the task file."
            if package.root == Path(package.location).resolve():
                return (
                    f"If {os.path.relpath(path)} is its checker, name the folder that holds both."
                )
    return ""


def _subtasks(package: Package, layout: Layout, cases: Sequence[Named]) -> tuple[list[Group], str]:
    """Return the subtasks, and what is assumed of them, if no side file states it all."""
    doubt = None
    try:
        named, how = inference.groups_by_names(cases)
    except inference.TwoReadingsError as error:
        doubt = error
        named, how = [Group("each case alone", [case.name for case in cases], is_summed=True)], ""
    stated = dict(_stated_groups(package, layout, cases, named))
    readings = {repr(groups): place for place, groups in stated.items() if groups}
    if len(readings) > 1:
        package.refuse(
            f"its points may be those in {' or in '.join(readings.values())}",
            f"list its subtasks in {FILE_NAME}",
        )
    for place in readings.values():
        return inference.merged_if_each_scores_alone(stated[place], named), ""
    if doubt:
        package.refuse(str(doubt), f"list its subtasks in {FILE_NAME}")
    scored = [group for group in named if group.points is None]
    if how:
        guess = f"The cases form {counted(len(scored), 'subtask')}, by {how}, with equal points."
    else:
        guess = (
            f"There are no subtasks, and each of the {len(scored[0].cases):,} cases earns the same."
        )
    if stated:
        guess += f" {listed(list(stated))} does not fit these tests, and is not used."
    return inference.with_equal_points(named), guess


def _stated_groups(
    package: Package, layout: Layout, cases: Sequence[Named], named: list[Group]
) -> Iterator[tuple[str, list[Group]]]:
    """Yield each side file with the subtasks that it gives, or with none if it does not fit."""
    tests = {
        path for test in (*layout.tests, *layout.samples) for path in (test.input, *test.answers)
    }
    own = [
        each
        for each in layout.files
        if each not in tests and re.search(r"(?i)\.(txt|md|json|cfg)$|(^|/)\w+$", each)
    ]
    own.sort(key=lambda each: not re.fullmatch(SIDE_FILE, posixpath.basename(each)))
    texts = {each: head_of(package, each) for each in own[:MAX_SIDE_FILES]}
    words = {word for each in (layout.name, package.root.name) for word in words_of(f"{each}.x")}
    for place, text in (*texts.items(), *_contest_files(package, layout)):
        is_side_file = bool(re.fullmatch(SIDE_FILE, posixpath.basename(place)))
        found = list(inference.score_parameters(text))
        labelled = [
            each for label, each in found if label and words.issuperset(words_of(f"{label}.x"))
        ]
        if place not in texts and not labelled:  # only lines that fit, as it is another's too
            found = [each for each in found if each[0]]
        fitting = [
            groups
            for parameter in labelled or [each for _, each in found]
            if (groups := inference.groups_by_parameter(parameter, cases))
        ]
        if len(fitting) == 1:
            yield place, fitting[0]
        elif is_side_file and place in texts:
            yield place, inference.groups_by_table(text, cases, named)
        elif found:
            yield place, []


def _contest_files(package: Package, layout: Layout) -> Iterator[tuple[str, str]]:
    """Yield the side files that serve a whole contest, and so lie above the task."""
    parts = layout.home.split("/") if layout.home else []
    for end in range(len(parts)):
        name = posixpath.join(*parts[:end], "cms.txt")
        if name not in layout.files and (text := head_of(package, name)):
            yield name, text
    for place in package.root.parents[:2]:
        above = Package(place, str(place))
        if not (place / "cms.txt").is_symlink() and (text := above.head("cms.txt")):
            yield os.path.relpath(place / "cms.txt", package.root), text


def _task_name(package: Package, layout: Layout, guesses: Sequence[Assumption]) -> str:
    """Take the name of the grader's header, the word that the tests share, or the folder's."""
    drivers = next((each.value for each in guesses if each.key == "grader"), [])
    for driver in drivers if isinstance(drivers, list) else ():
        pattern = r'#\s*include\s*"(?!testlib)(\w+)\.h"|(?m:^(?:from|import) (?!sys|os)(\w+))'
        stems = {Path(each).stem for each in layout.files}
        for match in re.finditer(pattern, head_of(package, driver)):
            if match[1] or match[2] in stems:
                return str(match[1] or match[2])
    shared = {
        re.sub(r"(?i)[\W_]*(subtask)?\d.*", "", test.stem.lstrip("0123456789-_"))
        for test in layout.tests
    }
    name = shared.pop() if len(shared) == 1 else ""
    return short_name(Field(None, ""), name or layout.name or package.root.name)


def handout_places(layout: Layout | None) -> HandoutPlaces:
    """Find the statement and the contestants' kit."""
    assert layout
    documents = [each for each in layout.files if each.lower().endswith((".pdf", ".md", ".tex"))]

    def rank(name: str) -> tuple[object, ...]:
        is_statement = re.search(r"(?i)statement|enunt|problem|task|zad", name)
        return not name.endswith(".pdf"), not is_statement, natural_key(name)

    # Of several files with a plain name, any may give the solution away.
    safe = [
        name
        for name in documents
        if re.search(r"(?i)statement|enunt|problem", name)
        or Path(name).stem.lower() in (layout.name.lower(), "task")
        or len(documents) == 1
    ]
    kits = (re.match(rf"(?i)(.*/)?({KIT_FOLDER[4:]})(?=/)", each) for each in layout.files)
    return HandoutPlaces(
        tuple(sorted(safe, key=rank)), tuple({kit[0] for kit in kits if kit}), takes_samples=True
    )
