"""A full package from Polygon, the system behind Codeforces."""

import re
from collections.abc import Iterator
from dataclasses import replace

from grader.formats.cms_common import named_streams
from grader.formats.handouts import HandoutPlaces
from grader.formats.manifests import Field
from grader.formats.package import Package, short_name, stated_limits
from grader.formats.programs import solution_at, warn_of_python_2, with_neighbours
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
from grader.task.programs import CheckerProgram, CheckerProtocol
from grader.task.task import Case, Rule, Subtask, Task
from grader.tasktypes.batch import Batch
from grader.tasktypes.interactive import Interactive

MAX_CASES = 10_000
REMEDY = "download the full Linux package, or run doall.sh in that folder"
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
MANIFESTS: tuple[str, ...] = ("problem.xml",)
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
    subtasks, cases = _subtasks_and_cases(package, tests)
    in_percent = judging["@treat-points-from-checker-as-percent"].flag(False)
    names = sorted(
        problem["names"]["name"].each(), key=lambda name: name["@language"].value != "english"
    )
    task = Task(
        name=short_name(problem["@short-name"], package.root.name),
        title=names[0]["@value"].text("") if names else "",
        format="Polygon",
        type=Batch(),
        limits=stated_limits(tests["time-limit"], tests["memory-limit"], (1e-3, 1), False),
        meant_for_cms=False,
        subtasks=tuple(subtasks),
        cases=tuple(cases),
        checker=_testlib_program(package, assets["checker"], in_percent),
        max_score=sum(subtask.points for subtask in subtasks),
        authors=tuple(_authors(package, assets["solutions"], len(cases))),
    )
    if assets["interactor"].is_set:
        interactor = _testlib_program(package, assets["interactor"], in_percent)
        return replace(task, type=Interactive(interactor))
    return replace(task, streams=named_streams(judging["@input-file"], judging["@output-file"]))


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
    code = with_neighbours(package, name)
    resources = (name for name in ("testlib.h", "testlib.pas") if package.has(f"files/{name}"))
    testlib = {name: package.path(f"files/{name}") for name in resources}
    code = replace(code, companions={**testlib, **code.companions})
    return CheckerProgram(code, CheckerProtocol.TESTLIB, 100 if in_percent else None)


def _is_python_2(source: Field) -> bool:
    return source["@type"].text("").startswith(("python.2", "python.pypy2"))


def _subtasks_and_cases(package: Package, tests: Field) -> tuple[list[Subtask], list[Case]]:
    count = tests["test-count"].whole(None, 1, MAX_CASES)
    listed = tests["tests"]["test"].each() or [tests["tests"]["test"]] * count
    if len(listed) != count:
        tests["test-count"].refuse(f"is {count}, but {len(listed)} tests are listed")
    groups = {group["@name"].text(): group for group in tests["groups"]["group"].each()}
    worths = [test["@points"].number(0) for test in listed]
    names = [test["@group"].text("") for test in listed]
    is_scored = any(worths) or any(group["@points"].number(0) for group in groups.values())
    if not is_scored:
        tests["groups"].dismiss()
        names = [""] * count
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names), 1)}
    subtasks = [Subtask(1, 100, "all cases", Rule.ALL)]
    if is_scored:
        subtasks = []
        for name, number in numbers.items():
            group = groups.get(name, Field(None, ""))
            policy = group["@points-policy"].choice(("complete-group", "each-test"), "each-test")
            points = sum(worth for worth, its in zip(worths, names, strict=True) if its == name)
            rule = Rule.SUM if policy == "each-test" else Rule.ALL
            stated = group["@points"].number(points)
            needed = [
                each["@group"].choice(list(numbers))
                for each in group["dependencies"]["dependency"].each()
            ]
            title = "all other cases" if len(numbers) > 1 else "all cases"
            if name:
                title = f"group {name}"
            subtasks.append(
                Subtask(
                    number,
                    stated if rule is Rule.ALL else points,
                    title,
                    rule,
                    tuple(map(numbers.__getitem__, needed)),
                )
            )
    cases = []
    for number, (name, worth) in enumerate(zip(names, worths, strict=True), 1):
        paths = [_path(tests[f"{each}-path-pattern"], number) for each in ("input", "answer")]
        input_file, answer = (package.test_file(path, REMEDY) for path in paths)
        location, its = package.where(paths[0]), (numbers[name],)
        cases.append(
            Case(f"{number:02d}", location, input_file, answer, its, worth if is_scored else None)
        )
    return subtasks, cases


def _path(pattern: Field, number: int) -> str:
    if not re.fullmatch(r"[^%]*%0?\d?d[^%]*", pattern.text()):
        pattern.refuse("should hold one number, as in tests/%02d")
    return pattern.text() % number


def _authors(package: Package, solutions: Field, count: int) -> Iterator[AuthorSolution]:
    for solution in solutions["solution"].each():
        tag, name = solution["@tag"].text(""), solution["source"]["@path"].text()
        expectations: tuple[Expectation, ...] = ()
        if tag in TAGS:
            required, permitted = TAGS[tag]
            expected = required | ACCEPTED
            expectations = (
                Expectation(tag, Level.CASES, tuple(range(count)), permitted, required, expected),
            )
        skip_reason = "" if package.has(name) else "problem.xml lists it, but it is absent"
        if _is_python_2(solution["source"]):
            skip_reason = "it is in Python 2"
        if tag != "do-not-run":
            code = solution_at(package, name)
            shown = name.removeprefix("solutions/")
            yield AuthorSolution(
                shown, code, tag, expectations, tag == "main", skip_reason=skip_reason
            )
