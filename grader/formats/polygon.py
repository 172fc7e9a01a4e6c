"""Loads a package from Polygon, the problem preparation system of Codeforces."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import PurePosixPath

from grader.formats.cms_common import blank_if_standard_stream, read_stream_names
from grader.formats.handouts import HandoutPlaces
from grader.formats.line_ends import with_unix_line_ends
from grader.formats.manifests import Field
from grader.formats.numbering import parse_subtask_numbers
from grader.formats.package import Package, read_limits, safe_short_name
from grader.formats.program_sources import (
    load_author_solution,
    load_program_with_nearby_files,
    split_command,
    warn_of_python_2,
)
from grader.task.cases import Case, GeneratorCall, InputRecipe
from grader.task.labels import (
    ACCEPTED,
    ANY_VERDICT,
    CRASHED,
    FAILED,
    PARTIAL,
    SLOW,
    WRONG,
    AuthorSolution,
    Expectation,
    ExpectationLevel,
    Verdicts,
)
from grader.task.programs import CheckerProgram, CheckerProtocol, ProgramFiles, ValidatorCall
from grader.task.score_rules import ScoreRule, Scoring, Subtask
from grader.task.task import Assumption, Provenance, SolutionRules, Task
from grader.task.toolkit import Toolkit
from grader.tasktypes.interactive import Interactive
from grader.tasktypes.task_type import Batch

MAX_CASES = 10_000
MISSING_TEST_HINT = (
    "the package cannot generate that file, so download the full Linux package from Polygon"
)
SUBTASKS_IN_STATEMENT = r"(?i)\\Scoring\b|subtask"  # \Scoring is Polygon's own heading
# For each solution tag: the verdicts that some case must get, and the verdicts that are allowed.
TAGS: dict[str, tuple[Verdicts, Verdicts]] = {
    "main": (ANY_VERDICT, ACCEPTED),
    "accepted": (ANY_VERDICT, ACCEPTED),
    "time-limit-exceeded-or-accepted": (ANY_VERDICT, ACCEPTED | SLOW),
    "wrong-answer": (WRONG | PARTIAL, ANY_VERDICT),
    "presentation-error": (WRONG, ANY_VERDICT),
    "time-limit-exceeded": (SLOW, ANY_VERDICT),
    "memory-limit-exceeded": (CRASHED, ANY_VERDICT),
    "time-limit-exceeded-or-memory-limit-exceeded": (SLOW | CRASHED, ANY_VERDICT),
    "rejected": (FAILED | PARTIAL, ANY_VERDICT),
    "failed": (FAILED | PARTIAL, ANY_VERDICT),
}
TEST_ORIGIN_ATTRIBUTES = (
    "method",
    "cmd",
    "from-file",
    "description",
    "sample",
    "use-in-statements",
)
HARMLESS = {
    "problem.xml": (
        "@revision @url names statements tutorials documents materials properties stresses tags"
        " judging.@input-file judging.@output-file"  # unused with an interactor
        " judging.@cpu-* judging.testset.groups.group.@feedback-policy"
        " files.executables files.attachments assets.validators assets.validator"
        " assets.*.@name assets.*.binary assets.*.copy assets.checker.testset"
        " assets.solutions.solution.binary assets.solutions.solution.@note"
        + "".join(f" files.resources.file.{key}" for key in ("@*", "stages"))
        + "".join(f" judging.testset.tests.test.@{key}" for key in TEST_ORIGIN_ATTRIBUTES)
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
    """Return whether the package is in Polygon's format."""
    return package.has_file("problem.xml")


def load_task(package: Package) -> Task:
    """Read a task from problem.xml and the tests and programs that it lists."""
    problem = package.read_manifest("problem.xml")
    judging, assets = problem["judging"], problem["assets"]
    _refuse_unsupported_features(package, problem)
    tests = _find_main_testset(judging["testset"])
    in_percent = judging["@treat-points-from-checker-as-percent"].as_bool(False)
    subtasks, cases = _read_subtasks_and_cases(package, tests, in_percent)
    cases = list(_with_generator_calls(package, problem, _list_test_elements(tests), cases))
    cases = with_unix_line_ends(cases, package.scratch)  # a package for Windows has CR LF
    names = sorted(
        problem["names"]["name"].as_list(), key=lambda name: name["@language"].value != "english"
    )
    task = Task(
        name=safe_short_name(problem["@short-name"], package.root.name),
        type=Batch(),
        limits=read_limits(package, tests["time-limit"], tests["memory-limit"], (1e-3, 1), False),
        subtasks=tuple(subtasks),
        cases=tuple(cases),
        checker=_load_checker_or_interactor(package, assets["checker"], in_percent),
        authors=tuple(_read_author_solutions(package, assets["solutions"], tests)),
        provenance=Provenance(
            title=names[0]["@value"].as_text("") if names else "", format="Polygon"
        ),
        rules=SolutionRules(meant_for_cms=False, judge_defines_macro=True),
        scoring=Scoring(max_score=sum(subtask.points for subtask in subtasks)),
        toolkit=Toolkit(input_validators=partial(_input_validator_calls, package, assets, tests)),
    )
    task = _with_points_from_checker(task, package, _list_test_elements(tests))
    if task.cases[0].worth is None and (statement := _find_statement_mentioning_subtasks(package)):
        text = f"{statement} mentions subtasks, but no test has points, so all tests must pass."
        assumptions = (Assumption("subtasks", text),)
        task = replace(task, provenance=replace(task.provenance, assumptions=assumptions))
    if assets["interactor"].is_set:
        interactor = _load_checker_or_interactor(package, assets["interactor"], in_percent)
        return replace(task, type=Interactive(interactor))
    streams = read_stream_names(
        blank_if_standard_stream(judging["@input-file"]),
        blank_if_standard_stream(judging["@output-file"]),
    )
    return replace(task, streams=streams)


def _with_points_from_checker(task: Task, package: Package, tests: Sequence[Field]) -> Task:
    """Share 100 points equally among the tests, if only the checker awards points.

    That is so if problem.xml gives every test 0 points, but the checker calls quitp(), testlib's
    function for a partial score. Otherwise return the task unchanged.
    """
    checker = task.checker
    assert isinstance(checker, CheckerProgram)
    is_unscored = task.cases[0].worth is None and all(test["@points"].is_set for test in tests)
    if (
        not is_unscored
        or checker.scores_out_of
        or not re.search(r"(?m)^[^/\n]*\bquitp\(", package.read_head(checker.code.main))
    ):
        return task
    worth = 100 / len(task.cases)
    text = f"The tests have no points, but the checker gives some, so each test is worth {worth:g}."
    return replace(
        task,
        subtasks=(Subtask(1, 100, "each case alone", ScoreRule.SUM),),
        cases=tuple(replace(case, worth=worth) for case in task.cases),
        provenance=replace(task.provenance, assumptions=(Assumption("subtasks", text),)),
    )


def _find_statement_mentioning_subtasks(package: Package) -> str:
    """Return the path of a statement that mentions subtasks, or "" if none does."""
    languages = package.names_in("statements") if package.is_path_inside("statements") else []
    statements = filter(package.is_path_inside, (f"statements/{n}/problem.tex" for n in languages))
    return next(
        (path for path in statements if re.search(SUBTASKS_IN_STATEMENT, package.read_head(path))),
        "",
    )


def _refuse_unsupported_features(package: Package, problem: Field) -> None:
    assets = problem["assets"]
    if (
        problem["judging"]["@run-count"].as_integer(1) != 1
        or len(assets["interactor"]["runs"]["run"].as_list()) > 1
    ):
        package.refuse("the task runs a solution twice on each test, which is not supported")
    for file in problem["files"]["resources"]["file"].as_list():
        if any(asset["@name"].value == "solution" for asset in file["assets"]["asset"].as_list()):
            package.refuse(
                "the task builds solutions with resource files, such as a grader, which is not"
                " supported for Polygon packages"
            )
    if assets["scorer"].is_set:
        assets["scorer"].refuse("is a custom scoring program, which is not supported")


def _find_main_testset(testsets: Field) -> Field:
    """Return the testset named "tests", which decides the score.

    Other testsets in problem.xml, such as pretests, only give feedback during a contest.
    """
    matching = []
    for testset in testsets.as_list():
        if testset["@name"].value == "tests":
            matching.append(testset)
        else:
            testset.mark_all_read()
    return (
        matching[0]
        if len(matching) == 1
        else testsets.refuse("should have exactly one set named 'tests'")
    )


def _load_checker_or_interactor(package: Package, asset: Field, in_percent: bool) -> CheckerProgram:
    asset["@type"].as_choice(["testlib"], "testlib")
    name = asset["source"]["@path"].as_text()
    if _is_python_2(asset["source"]):
        warn_of_python_2(package, name)
    code = _load_program(package, asset["source"])
    return CheckerProgram(code, CheckerProtocol.TESTLIB, 100 if in_percent else None)


def _load_program(package: Package, source: Field) -> ProgramFiles:
    code = replace(
        load_program_with_nearby_files(package, source["@path"].as_text()),
        is_python_2=_is_python_2(source),
    )
    resources = (name for name in ("testlib.h", "testlib.pas") if package.has_file(f"files/{name}"))
    testlib = {name: package.real_path(f"files/{name}") for name in resources}
    return replace(code, companions={**testlib, **code.companions})


def _input_validator_calls(
    package: Package, assets: Field, tests: Field, case: Case, _: int
) -> list[ValidatorCall]:
    group = _list_test_elements(tests)[int(case.name) - 1]["@group"].as_text("")
    arguments = ("--testset", "tests", *(("--group", group) if group else ()))
    validators = (assets["validators"]["validator"] | assets["validator"]).as_list()
    return [
        ValidatorCall(_load_program(package, validator["source"]), arguments)
        for validator in validators
    ]


def _with_generator_calls(
    package: Package, problem: Field, tests: Sequence[Field], cases: Sequence[Case]
) -> Iterator[Case]:
    """Yield the cases. Each one whose input file is missing gets the command that generates it."""
    executables = problem["files"]["executables"]
    sources = [executable["source"] for executable in executables["executable"].as_list()]
    executables.mark_all_read()
    by_stem = {
        PurePosixPath(path).stem: source
        for source in sources
        if package.has_file(path := source["@path"].as_text(""))
    }
    generator = cache(partial(_load_program, package))
    for test, case in zip(tests, cases, strict=True):
        recipe = None
        if case.input in package.missing_files:
            name, *arguments = split_command(test["@cmd"].as_text("")) or [""]
            if source := by_stem.get(name.removesuffix(".exe")):
                writes = test["@from-file"].as_text("")
                recipe = InputRecipe((GeneratorCall(generator(source), tuple(arguments), writes),))
        yield replace(case, recipe=recipe)


def _is_python_2(source: Field) -> bool:
    return source["@type"].as_text("").startswith(("python.2", "python.pypy2"))


def _list_test_elements(tests: Field) -> list[Field]:
    count = tests["test-count"].as_integer(None, 1, MAX_CASES)
    listed = tests["tests"]["test"].as_list() or [tests["tests"]["test"]] * count
    if len(listed) != count:
        tests["test-count"].refuse(
            f"is {count}, but the number of listed tests is {len(listed)}", "make the two agree"
        )
    return listed


def _read_subtasks_and_cases(
    package: Package, tests: Field, in_percent: bool
) -> tuple[list[Subtask], list[Case]]:
    listed = _list_test_elements(tests)
    groups = {group["@name"].as_text(): group for group in tests["groups"]["group"].as_list()}
    worths = [test["@points"].as_number(0) for test in listed]
    names = [test["@group"].as_text("") for test in listed]
    is_scored = any(worths) or any(group["@points"].as_number(0) for group in groups.values())
    if is_scored:
        subtasks, numbers = _convert_groups_to_subtasks(groups, names, worths, in_percent)
    else:
        subtasks, numbers = [Subtask(1, 100, "all cases", ScoreRule.ALL)], dict.fromkeys(names, 1)
        tests["groups"]["group"].mark_all_read()
    cases = []
    for number, (name, worth) in enumerate(zip(names, worths, strict=True), 1):
        paths = [
            _format_test_path(tests[f"{role}-path-pattern"], number) for role in ("input", "answer")
        ]
        input_file, answer = (package.test_file_path(path, MISSING_TEST_HINT) for path in paths)
        case = Case(
            f"{number:02d}", package.display_path(paths[0]), input_file, answer, (numbers[name],)
        )
        cases.append(replace(case, worth=worth) if is_scored else case)
    return subtasks, cases


def _convert_groups_to_subtasks(
    groups: Mapping[str, Field], names: Sequence[str], worths: Sequence[float], in_percent: bool
) -> tuple[list[Subtask], dict[str, int]]:
    """Convert the Polygon groups that have tests to subtasks.

    Return the subtasks, and a map from group name to subtask id. `names[i]` is the group of test i,
    and `worths[i]` is that test's points.
    """
    distinct = list(dict.fromkeys(names))
    numbers = dict(
        zip(distinct, parse_subtask_numbers(distinct) or range(1, len(distinct) + 1), strict=True)
    )
    subtasks = []
    for name in sorted(numbers, key=numbers.__getitem__):
        points = sum(worth for worth, other in zip(worths, names, strict=True) if other == name)
        group = groups.get(name, Field(None, ""))
        subtasks.append(_subtask_from_group(name, group, points, numbers, in_percent))
    for name, group in groups.items():
        if name not in numbers:
            if group["@points"].as_number(0):
                group["@points"].refuse(
                    "is set for a group that has no test",
                    "add tests to the group, or remove its points",
                )
            group.mark_all_read()
    return subtasks, numbers


def _subtask_from_group(
    name: str, group: Field, points: float, numbers: Mapping[str, int], in_percent: bool
) -> Subtask:
    """Convert a Polygon group to a subtask. `points` is the sum of the points of its tests."""
    policy = group["@points-policy"].as_choice(("complete-group", "each-test"), "each-test")
    stated, rule = group["@points"].as_number(points), ScoreRule.SUM
    if policy == "complete-group":
        points, rule = stated, ScoreRule.MIN if in_percent else ScoreRule.ALL
    elif stated and not points:
        group["@points"].refuse(
            "is set for a group that is scored test by test (each-test), but none of its tests"
            " has points",
            "give the tests points, or set points-policy to complete-group",
        )
    dependencies = (
        dependency["@group"].as_choice(list(numbers))
        for dependency in group["dependencies"]["dependency"].as_list()
    )
    title = "all other cases" if len(numbers) > 1 else "all cases"
    return Subtask(
        numbers[name],
        points,
        f"group {name}" if name else title,
        rule,
        tuple(numbers[dependency] for dependency in dependencies),
    )


def _format_test_path(pattern: Field, number: int) -> str:
    if not re.fullmatch(r"[^%]*%0?\d?d[^%]*", pattern.as_text()):
        pattern.refuse("should have one placeholder for the test's number, as in tests/%02d")
    return pattern.as_text() % number


def _read_author_solutions(
    package: Package, solutions: Field, tests: Field
) -> Iterator[AuthorSolution]:
    groups = [test["@group"].as_text("") for test in _list_test_elements(tests)]
    for solution in solutions["solution"].as_list():
        tag, name = solution["@tag"].as_text(""), solution["source"]["@path"].as_text()
        tags = _tags_by_case(solution, tag, groups)
        expectations = []
        for scope_tag in filter(TAGS.__contains__, dict.fromkeys(tags)):
            required, permitted = TAGS[scope_tag]
            scope = tuple(index for index, case_tag in enumerate(tags) if case_tag == scope_tag)
            # The failures may all be under an extra tag.
            if scope_tag == tag and len(scope) < len(tags):
                required = ANY_VERDICT
            expectations.append(
                Expectation(
                    scope_tag,
                    ExpectationLevel.CASES,
                    scope,
                    permitted,
                    required,
                    required | ACCEPTED,
                )
            )
        skip_reason = (
            "" if package.has_file(name) else "problem.xml lists it, but the file is missing"
        )
        if _is_python_2(solution["source"]):
            skip_reason = "it is in Python 2"
        if tag != "do-not-run":
            yield AuthorSolution(
                name.removeprefix("solutions/"),
                load_author_solution(package, name),
                tag,
                tuple(expectations),
                is_model=tag == "main",
                is_correct=set(tags) == {"accepted"},
                skip_reason=skip_reason,
            )


def _tags_by_case(solution: Field, tag: str, groups: Sequence[str]) -> list[str]:
    """Return the result expected of an author's solution on each case, such as "accepted".

    Polygon calls this a tag. `tag` applies to every case, unless an <extra-tag> in problem.xml
    overrides it for a group or the whole testset. `groups` holds each case's group name.
    """
    by_group: dict[str | None, str] = {}
    for extra in solution["extra-tags"]["extra-tag"].as_list():
        word, group = extra["@tag"].as_text(), extra["@group"]
        if extra["@testset"].as_text("tests") == "tests":
            by_group[group.as_text() if group.is_set else None] = word
    return [by_group.get(group, by_group.get(None, tag)) for group in groups]
