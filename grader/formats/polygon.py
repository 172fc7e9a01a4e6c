"""A full package from Polygon, the system behind Codeforces."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from grader.formats.cms_common import named_streams
from grader.formats.handouts import HandoutPlaces
from grader.formats.manifests import Field
from grader.formats.package import Package, short_name, stated_limits
from grader.formats.parsers import parse_xml
from grader.formats.programs import solution_at, with_neighbours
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

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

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
MANIFESTS: tuple[str, ...] = ("problem.xml",)
HANDOUT = HandoutPlaces(
    tuple(
        f"statements/{place}".format(language)
        for place in (".pdf/{}/problem.pdf", "{}/problem.tex")
        for language in ("english", "*")
    ),
    examples=("statements/english/example.*", "statements/*/example.*"),
)


class Node:
    """An element of problem.xml, or the lack of one."""

    def __init__(self, element: "Element | None", file: str, path: str = "") -> None:
        self.element = element
        self._file = file
        self._path = path

    def all(self, path: str) -> list["Node"]:
        found = [] if self.element is None else self.element.findall(path)
        return [Node(element, self._file, f"{self._path}{path}/") for element in found]

    def one(self, path: str) -> "Node":
        return next(iter(self.all(path)), Node(None, self._file, f"{self._path}{path}/"))

    def content(self, path: str) -> Field:
        element = self.one(path).element
        return Field(None if element is None else element.text, self._file, self._path + path)

    def __getitem__(self, name: str) -> Field:
        value = None if self.element is None else self.element.get(name)
        return Field(value, self._file, f"{self._path}@{name}")


def recognises(package: Package) -> bool:
    return package.has("problem.xml")


def load(package: Package) -> Task:
    file = package.where("problem.xml")
    problem = Node(parse_xml(package.text("problem.xml"), file), file)
    judging = problem.one("judging")
    if judging["run-count"].whole(1) != 1:
        package.refuse("it runs a solution twice on each test, in a way that we lack")
    if problem.all("files/resources/file/assets/asset[@name='solution']"):
        package.refuse("it builds solutions with resource files, in a way that we lack")
    tests = judging.one("testset[@name='tests']")
    subtasks, cases = _subtasks_and_cases(package, tests)
    limits = stated_limits(
        tests.content("time-limit"), tests.content("memory-limit"), (1e-3, 1), False
    )
    in_percent = judging["treat-points-from-checker-as-percent"].flag(False)

    def testlib_program(asset: str) -> CheckerProgram:
        code = with_neighbours(package, problem.one(f"assets/{asset}/source")["path"].text())
        resources = (name for name in ("testlib.h", "testlib.pas") if package.has(f"files/{name}"))
        testlib = {name: package.path(f"files/{name}") for name in resources}
        code = replace(code, companions={**testlib, **code.companions})
        return CheckerProgram(code, CheckerProtocol.TESTLIB, 100 if in_percent else None)

    task = Task(
        name=short_name(problem["short-name"], package.root.name),
        title=(
            problem.one("names/name[@language='english']")["value"]
            | problem.one("names/name")["value"]
        ).text(""),
        format="Polygon",
        type=Batch(),
        limits=limits,
        meant_for_cms=False,
        subtasks=tuple(subtasks),
        cases=tuple(cases),
        checker=testlib_program("checker"),
        max_score=sum(subtask.points for subtask in subtasks),
        authors=tuple(_authors(package, problem, len(cases))),
    )
    if problem.all("assets/interactor"):
        return replace(task, type=Interactive(testlib_program("interactor")))
    return replace(task, streams=named_streams(judging["input-file"], judging["output-file"]))


def _subtasks_and_cases(package: Package, tests: Node) -> tuple[list[Subtask], list[Case]]:
    count = tests.content("test-count").whole(None, 1, MAX_CASES)
    listed = tests.all("tests/test") or [tests.one("tests/test")] * count
    if len(listed) != count:
        tests.content("test-count").refuse(f"is {count}, but {len(listed)} tests are listed")
    groups = {group["name"].text(): group for group in tests.all("groups/group")}
    worths = [test["points"].number(0) for test in listed]
    is_scored = any(worths) or any(group["points"].number(0) for group in groups.values())
    names = [test["group"].text("") if is_scored else "" for test in listed]
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names), 1)}
    subtasks = [Subtask(1, 100, "all cases", Rule.ALL)]
    if is_scored:
        subtasks = []
        for name, number in numbers.items():
            group = groups.get(name, tests.one("no-group"))
            policy = group["points-policy"].choice(("complete-group", "each-test"), "each-test")
            points = sum(worth for worth, its in zip(worths, names, strict=True) if its == name)
            rule = Rule.SUM if policy == "each-test" else Rule.ALL
            points = group["points"].number(points) if rule is Rule.ALL else points
            needed = [
                each["group"].choice(list(numbers)) for each in group.all("dependencies/dependency")
            ]
            title = "all other cases" if len(numbers) > 1 else "all cases"
            if name:
                title = f"group {name}"
            subtasks.append(
                Subtask(number, points, title, rule, tuple(map(numbers.__getitem__, needed)))
            )
    cases = []
    for number, (name, worth) in enumerate(zip(names, worths, strict=True), 1):
        paths = [
            _path(tests.content(f"{each}-path-pattern"), number) for each in ("input", "answer")
        ]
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


def _authors(package: Package, problem: Node, count: int) -> Iterator[AuthorSolution]:
    for solution in problem.all("assets/solutions/solution"):
        tag, name = solution["tag"].text(""), solution.one("source")["path"].text()
        expectations: tuple[Expectation, ...] = ()
        if tag in TAGS:
            required, permitted = TAGS[tag]
            expected = required | ACCEPTED
            expectations = (
                Expectation(tag, Level.CASES, tuple(range(count)), permitted, required, expected),
            )
        skip_reason = "" if package.has(name) else "problem.xml lists it, but it is absent"
        if solution.one("source")["type"].text("").startswith(("python.2", "python.pypy2")):
            skip_reason = "it is in Python 2"
        if tag != "do-not-run":
            code = solution_at(package, name)
            shown = name.removeprefix("solutions/")
            yield AuthorSolution(
                shown, code, tag, expectations, tag == "main", skip_reason=skip_reason
            )
