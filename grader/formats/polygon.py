"""A package from Polygon, the system behind Codeforces."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import PurePosixPath

from grader.formats.cms_common import as_stream, named_streams
from grader.formats.handouts import HandoutPlaces
from grader.formats.line_ends import with_unix_line_ends
from grader.formats.manifests import Field
from grader.formats.numbering import numbers_in
from grader.formats.package import Package, short_name, stated_limits
from grader.formats.program_sources import (
    command_words,
    solution_at,
    warn_of_python_2,
    with_neighbours,
)
from grader.task.cases import Case, GeneratorCall, Recipe
from grader.task.labels import (
    ACCEPTED,
    ANY,
    CRASHED,
    FAILED,
    PARTIAL,
    SLOW,
    WRONG,
    AuthorSolution,
    Expectation,
    Level,
    Verdicts,
)
from grader.task.programs import CheckerProgram, CheckerProtocol, Code, ValidatorCall
from grader.task.score_rules import Rule, Scoring, Subtask
from grader.task.task import Assumption, Provenance, SolutionRules, Task
from grader.task.toolkit import Toolkit
from grader.tasktypes.interactive import Interactive
from grader.tasktypes.task_type import Batch

MAX_CASES = 10_000
REMEDY = "no generator in the package makes it, so download the full Linux package"
SCORING = r"(?i)\\Scoring\b|subtask"  # in a statement; the first is Polygon's own heading
# A tag: the verdicts that some case must get, or none, and those that it allows.
TAGS: dict[str, tuple[Verdicts, Verdicts]] = {
    "main": (ANY, ACCEPTED),
    "accepted": (ANY, ACCEPTED),
    "time-limit-exceeded-or-accepted": (ANY, ACCEPTED | SLOW),
    "wrong-answer": (WRONG | PARTIAL, ANY),
    "presentation-error": (WRONG, ANY),
    "time-limit-exceeded": (SLOW, ANY),
    "memory-limit-exceeded": (CRASHED, ANY),
    "time-limit-exceeded-or-memory-limit-exceeded": (SLOW | CRASHED, ANY),
    "rejected": (FAILED | PARTIAL, ANY),
    "failed": (FAILED | PARTIAL, ANY),
}
HOW_TESTS_WERE_MADE = ("method", "cmd", "from-file", "description", "sample", "use-in-statements")
HARMLESS = {
    "problem.xml": (
        "@revision @url names statements tutorials documents materials properties stresses tags"
        " judging.@input-file judging.@output-file"  # with an interactor
        " judging.@cpu-* judging.testset.groups.group.@feedback-policy"
        " files.executables files.attachments assets.validators assets.validator"
        " assets.*.@name assets.*.binary assets.*.copy assets.checker.testset"
        " assets.solutions.solution.binary assets.solutions.solution.@note"
        + "".join(f" files.resources.file.{key}" for key in ("@*", "stages"))
        + "".join(f" judging.testset.tests.test.@{key}" for key in HOW_TESTS_WERE_MADE)
    )
}
MAKES_ANSWERS = True
HANDOUT = HandoutPlaces(
    tuple(
        f"statements/{place}".format(language)
        for place in (".pdf/{}/problem.pdf", "{}/problem.tex")
        for language in ("english", "*")
    ),
    examples=("statements/english/example.*", "statements/*/example.*"),
)


def recognises(package: Package) -> bool:
    return package.has("problem.xml")


def load(package: Package) -> Task:
    problem = package.manifest("problem.xml")
    judging, assets = problem["judging"], problem["assets"]
    _refuse_what_we_lack(package, problem)
    tests = _main_testset(judging["testset"])
    in_percent = judging["@treat-points-from-checker-as-percent"].flag(False)
    subtasks, cases = _subtasks_and_cases(package, tests, in_percent)
    cases = list(_with_recipes(package, problem, _listed_tests(tests), cases))
    cases = with_unix_line_ends(cases, package.scratch)  # a package for Windows has CR LF
    names = sorted(
        problem["names"]["name"].each(), key=lambda name: name["@language"].value != "english"
    )
    task = Task(
        name=short_name(problem["@short-name"], package.root.name),
        type=Batch(),
        limits=stated_limits(package, tests["time-limit"], tests["memory-limit"], (1e-3, 1), False),
        subtasks=tuple(subtasks),
        cases=tuple(cases),
        checker=_testlib_program(package, assets["checker"], in_percent),
        authors=tuple(_authors(package, assets["solutions"], tests)),
        provenance=Provenance(title=names[0]["@value"].text("") if names else "", format="Polygon"),
        rules=SolutionRules(meant_for_cms=False, judge_defines_macro=True),
        scoring=Scoring(max_score=sum(subtask.points for subtask in subtasks)),
        toolkit=Toolkit(input_validators=partial(_input_validators, package, assets, tests)),
    )
    task = _with_checkers_points(task, package, _listed_tests(tests))
    if task.cases[0].worth is None and (statement := _statement_with_subtasks(package)):
        text = f"{statement} speaks of subtasks, but the tests have no points, so all must pass."
        assumptions = (Assumption("subtasks", text),)
        task = replace(task, provenance=replace(task.provenance, assumptions=assumptions))
    if assets["interactor"].is_set:
        interactor = _testlib_program(package, assets["interactor"], in_percent)
        return replace(task, type=Interactive(interactor))
    streams = named_streams(as_stream(judging["@input-file"]), as_stream(judging["@output-file"]))
    return replace(task, streams=streams)


def _with_checkers_points(task: Task, package: Package, tests: Sequence[Field]) -> Task:
    """Add up the checker's points, where it awards some and every test is said to have none."""
    checker = task.checker
    assert isinstance(checker, CheckerProgram)
    is_unscored = task.cases[0].worth is None and all(test["@points"].is_set for test in tests)
    if (
        not is_unscored
        or checker.scores_out_of
        or not re.search(r"(?m)^[^/\n]*\bquitp\(", package.head(checker.code.main))
    ):
        return task
    worth = 100 / len(task.cases)
    text = f"The tests have no points, but the checker awards some, so each is worth {worth:g}."
    return replace(
        task,
        subtasks=(Subtask(1, 100, "each case alone", Rule.SUM),),
        cases=tuple(replace(case, worth=worth) for case in task.cases),
        provenance=replace(task.provenance, assumptions=(Assumption("subtasks", text),)),
    )


def _statement_with_subtasks(package: Package) -> str:
    languages = package.names_in("statements") if package.keeps_inside("statements") else []
    statements = filter(package.keeps_inside, (f"statements/{n}/problem.tex" for n in languages))
    return next((each for each in statements if re.search(SCORING, package.head(each))), "")


def _refuse_what_we_lack(package: Package, problem: Field) -> None:
    assets = problem["assets"]
    if (
        problem["judging"]["@run-count"].whole(1) != 1
        or len(assets["interactor"]["runs"]["run"].each()) > 1
    ):
        package.refuse("it runs a solution twice on each test, in a way that we lack")
    for file in problem["files"]["resources"]["file"].each():
        if any(asset["@name"].value == "solution" for asset in file["assets"]["asset"].each()):
            package.refuse("it builds solutions with resource files, in a way that we lack")
    if assets["scorer"].is_set:
        assets["scorer"].refuse("adds up the points in a way that we lack")


def _main_testset(testsets: Field) -> Field:
    """Find the tests that give the score. Other sets, such as pretests, only give feedback."""
    found = []
    for testset in testsets.each():
        if testset["@name"].value == "tests":
            found.append(testset)
        else:
            testset.dismiss()
    return found[0] if len(found) == 1 else testsets.refuse("should hold one set named tests")


def _testlib_program(package: Package, asset: Field, in_percent: bool) -> CheckerProgram:
    asset["@type"].choice(["testlib"], "testlib")
    name = asset["source"]["@path"].text()
    if _is_python_2(asset["source"]):
        warn_of_python_2(package, name)
    code = _program(package, asset["source"])
    return CheckerProgram(code, CheckerProtocol.TESTLIB, 100 if in_percent else None)


def _program(package: Package, source: Field) -> Code:
    code = replace(
        with_neighbours(package, source["@path"].text()), is_python_2=_is_python_2(source)
    )
    resources = (name for name in ("testlib.h", "testlib.pas") if package.has(f"files/{name}"))
    testlib = {name: package.path(f"files/{name}") for name in resources}
    return replace(code, companions={**testlib, **code.companions})


def _input_validators(
    package: Package, assets: Field, tests: Field, case: Case, _: int
) -> list[ValidatorCall]:
    group = _listed_tests(tests)[int(case.name) - 1]["@group"].text("")
    arguments = ("--testset", "tests", *(("--group", group) if group else ()))
    validators = (assets["validators"]["validator"] | assets["validator"]).each()
    return [ValidatorCall(_program(package, each["source"]), arguments) for each in validators]


def _with_recipes(
    package: Package, problem: Field, tests: Sequence[Field], cases: Sequence[Case]
) -> Iterator[Case]:
    """Say how to make the inputs that a standard package lacks."""
    executables = problem["files"]["executables"]
    sources = [each["source"] for each in executables["executable"].each()]
    executables.dismiss()
    by_stem = {
        PurePosixPath(path).stem: source
        for source in sources
        if package.has(path := source["@path"].text(""))
    }
    generator = cache(partial(_program, package))
    for test, case in zip(tests, cases, strict=True):
        recipe = None
        if case.input in package.absent:
            name, *arguments = command_words(test["@cmd"].text("")) or [""]
            if source := by_stem.get(name.removesuffix(".exe")):
                writes = test["@from-file"].text("")
                recipe = Recipe((GeneratorCall(generator(source), tuple(arguments), writes),))
        yield replace(case, recipe=recipe)


def _is_python_2(source: Field) -> bool:
    return source["@type"].text("").startswith(("python.2", "python.pypy2"))


def _listed_tests(tests: Field) -> list[Field]:
    count = tests["test-count"].whole(None, 1, MAX_CASES)
    listed = tests["tests"]["test"].each() or [tests["tests"]["test"]] * count
    if len(listed) != count:
        tests["test-count"].refuse(f"is {count}, but {len(listed)} tests are listed")
    return listed


def _subtasks_and_cases(
    package: Package, tests: Field, in_percent: bool
) -> tuple[list[Subtask], list[Case]]:
    listed = _listed_tests(tests)
    groups = {group["@name"].text(): group for group in tests["groups"]["group"].each()}
    worths = [test["@points"].number(0) for test in listed]
    names = [test["@group"].text("") for test in listed]
    is_scored = any(worths) or any(group["@points"].number(0) for group in groups.values())
    if is_scored:
        named = list(dict.fromkeys(names))
        numbers = dict(zip(named, numbers_in(named) or range(1, len(named) + 1), strict=True))
        subtasks = []
        for name in sorted(numbers, key=numbers.__getitem__):
            points = sum(worth for worth, its in zip(worths, names, strict=True) if its == name)
            subtasks.append(
                _subtask(name, groups.pop(name, Field(None, "")), points, numbers, in_percent)
            )
        for group in groups.values():
            if group["@points"].number(0):
                group["@points"].refuse("are for a group that has no test")
    else:
        subtasks, numbers = [Subtask(1, 100, "all cases", Rule.ALL)], dict.fromkeys(names, 1)
    for group in groups.values():
        group.dismiss()
    cases = []
    for number, (name, worth) in enumerate(zip(names, worths, strict=True), 1):
        paths = [_path(tests[f"{each}-path-pattern"], number) for each in ("input", "answer")]
        input_file, answer = (package.test_file(path, REMEDY) for path in paths)
        location, its = package.where(paths[0]), (numbers[name],)
        cases.append(
            Case(f"{number:02d}", location, input_file, answer, its, worth if is_scored else None)
        )
    return subtasks, cases


def _subtask(
    name: str, group: Field, points: float, numbers: Mapping[str, int], in_percent: bool
) -> Subtask:
    """Make a subtask of a group, whose tests have so many `points` between them."""
    policy = group["@points-policy"].choice(("complete-group", "each-test"), "each-test")
    stated, rule = group["@points"].number(points), Rule.SUM
    if policy == "complete-group":
        points, rule = stated, Rule.MIN if in_percent else Rule.ALL
    elif stated and not points:
        group["@points"].refuse("are for each test, but no test has any")
    needed = (
        each["@group"].choice(list(numbers)) for each in group["dependencies"]["dependency"].each()
    )
    title = "all other cases" if len(numbers) > 1 else "all cases"
    return Subtask(
        numbers[name],
        points,
        f"group {name}" if name else title,
        rule,
        tuple(numbers[each] for each in needed),
    )


def _path(pattern: Field, number: int) -> str:
    if not re.fullmatch(r"[^%]*%0?\d?d[^%]*", pattern.text()):
        pattern.refuse("should hold one number, as in tests/%02d")
    return pattern.text() % number


def _authors(package: Package, solutions: Field, tests: Field) -> Iterator[AuthorSolution]:
    groups = [test["@group"].text("") for test in _listed_tests(tests)]
    for solution in solutions["solution"].each():
        tag, name = solution["@tag"].text(""), solution["source"]["@path"].text()
        tags = _tags_by_case(solution, tag, groups)
        expectations = []
        for word in filter(TAGS.__contains__, dict.fromkeys(tags)):
            required, permitted = TAGS[word]
            scope = tuple(index for index, its in enumerate(tags) if its == word)
            if word == tag and len(scope) < len(tags):  # it may be for the failures named apart
                required = ANY
            expectations.append(
                Expectation(word, Level.CASES, scope, permitted, required, required | ACCEPTED)
            )
        skip_reason = "" if package.has(name) else "problem.xml lists it, but it is absent"
        if _is_python_2(solution["source"]):
            skip_reason = "it is in Python 2"
        if tag != "do-not-run":
            yield AuthorSolution(
                name.removeprefix("solutions/"),
                solution_at(package, name),
                tag,
                tuple(expectations),
                is_model=tag == "main",
                is_correct=set(tags) == {"accepted"},
                skip_reason=skip_reason,
            )


def _tags_by_case(solution: Field, tag: str, groups: Sequence[str]) -> list[str]:
    """Find the tag that holds for each case. An extra one replaces it in a group or a testset."""
    by_group: dict[str | None, str] = {}
    for extra in solution["extra-tags"]["extra-tag"].each():
        word, group = extra["@tag"].text(), extra["@group"]
        if extra["@testset"].text("tests") == "tests":
            by_group[group.text() if group.is_set else None] = word
    return [by_group.get(group, by_group.get(None, tag)) for group in groups]
