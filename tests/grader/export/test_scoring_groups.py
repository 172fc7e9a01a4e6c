"""The groups that an export finds for a task's scoring, and its checker, on made-up tasks."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from grader.export import checker_adapters
from grader.export.contents import (
    _convert_scoring_and_checker,
    common_warnings,
    refuse_unsupported_settings,
)
from grader.export.groups import GroupFinder, PartialScore, fit_partial_scores, total_score
from grader.export.scripts import Sources, UnportableError, build_commands, read_sources
from grader.export.writer import ScoredGroup, UnsupportedFeatureError
from grader.task.programs import (
    CheckerProgram,
    CheckerProtocol,
    Comparison,
    ProgramFiles,
    SolutionIO,
)
from grader.task.score_rules import FullPassRule, ScoreRule, Subtask
from grader.task.task import SolutionRules
from tests.packages import make
from tests.results import task_of
from tests.support import write

CMS, KATTIS, TESTLIB = CheckerProtocol.CMS, CheckerProtocol.KATTIS, CheckerProtocol.TESTLIB


def two_subtasks(rule=ScoreRule.MIN, requires=(), **scoring):
    """Return a task with case 0 in a subtask of 40 points, and cases 1 and 2 in one of 60."""
    subtasks = [Subtask(1, 40), Subtask(2, 60, rule=rule, requires=requires)]
    return task_of(subtasks, [[1], [2], [2]], **scoring)


def with_cases(task, field, values):
    cases = (
        replace(case, **{field: value}) for case, value in zip(task.cases, values, strict=True)
    )
    return replace(task, cases=tuple(cases))


FIRST = ("1", 40, (0,))


@pytest.mark.parametrize(
    ("task", "groups"),
    [
        (two_subtasks(), [FIRST, ("2", 60, (1, 2))]),
        (two_subtasks(requires=(1,)), [FIRST, ("2", 60, (0, 1, 2))]),
        (two_subtasks(ScoreRule.SUM), [FIRST, ("2", 60, (1, 2), ScoreRule.SUM)]),
        (two_subtasks(ScoreRule.SUM, (1,)), [FIRST, ("2-1", 30, (0, 1)), ("2-2", 30, (0, 2))]),
        (
            with_cases(two_subtasks(ScoreRule.SUM), "worth", [None, 10, 50]),
            [FIRST, ("2-1", 10, (1,)), ("2-2", 50, (2,))],
        ),
        (
            two_subtasks(max_score=101, full_pass=FullPassRule(None, 0)),
            [FIRST, ("2", 60, (1, 2)), ("all", 1, (0, 1, 2))],
        ),
        (
            task_of(
                [Subtask(0, 0), Subtask(1, 40), Subtask(2, 60)], [[0], [1], [2]], rule=ScoreRule.ALL
            ),
            [("0", 0, (0,)), ("1", 40, (1, 2)), ("2", 60, (1, 2))],
        ),
        (
            task_of([Subtask(1, 40), Subtask(2, 60)], [[1], [2]], rule=ScoreRule.MIN),
            [("1", 40, (0, 1))],
        ),
    ],
    ids=["min", "requires", "sum", "both", "unequal", "bonus", "all or nothing", "worst subtask"],
)
def test_the_groups_that_reproduce_a_scoring(task, groups):
    assert GroupFinder(task, None).find_groups() == tuple(ScoredGroup(*group) for group in groups)


def test_a_scoring_that_no_groups_reproduce_is_refused():
    subtasks = [Subtask(1, 40), Subtask(2, 60), Subtask(3, 0)]
    task = task_of(subtasks, [[1], [2], [3]], full_pass=FullPassRule(3, 3))
    with pytest.raises(UnsupportedFeatureError, match="does not fit simple subtasks"):
        GroupFinder(task, None).find_groups()


@pytest.mark.parametrize(
    ("rule", "total"), [(ScoreRule.MIN, 20), (ScoreRule.PRODUCT, 10), (ScoreRule.SUM, 30)]
)
def test_each_rule_combines_the_fractions_of_a_group(rule, total):
    assert total_score([ScoredGroup("1", 40, (0, 1, 2, 3), rule)], {0: 0.5, 1: 0.5}) == total


@pytest.mark.parametrize(
    ("rule", "may_multiply", "exported_rule", "treatment"),
    [
        (ScoreRule.MIN, True, ScoreRule.MIN, PartialScore.KEPT),
        (ScoreRule.PRODUCT, True, ScoreRule.PRODUCT, PartialScore.KEPT),
        (ScoreRule.PRODUCT, False, ScoreRule.MIN, PartialScore.ERROR),
        (ScoreRule.ALL, True, ScoreRule.MIN, PartialScore.ZERO),
    ],
)
def test_partial_scores_count_as_in_the_task(rule, may_multiply, exported_rule, treatment):
    finder = GroupFinder(task_of([Subtask(1, 100, rule=rule)], [[1], [1]]), None)
    [group], actual = fit_partial_scores(finder, finder.find_groups(), may_multiply=may_multiply)
    assert (group.rule, actual) == (exported_rule, treatment)


@pytest.mark.parametrize(
    ("comparison", "in_cms", "in_kattis"),
    [
        (Comparison(), True, False),
        (Comparison(()), False, False),
        (Comparison(by_lines=False), False, True),
        (Comparison(("as_testlib", "float_tolerance", "1e-6"), by_lines=False), False, False),
    ],
)
def test_a_judges_own_comparison_is_used_only_if_it_is_the_same(comparison, in_cms, in_kattis):
    task = replace(two_subtasks(), checker=comparison)
    matches = [checker_adapters.matches_builtin_comparison(task, judge) for judge in (CMS, KATTIS)]
    assert matches == [in_cms, in_kattis]


def test_any_other_comparison_becomes_a_program_with_flags():
    sources = checker_adapters.read_checker_sources(two_subtasks())
    assert (sources.main.name, sources.arguments) == ("compare.cpp", ("by_lines", "case_sensitive"))


def test_checker_arguments_must_be_the_same_for_all_cases():
    task = replace(two_subtasks(), checker=Comparison((), by_lines=False))
    task = with_cases(task, "checker_arguments", [(), (), ("case_sensitive",)])
    with pytest.raises(UnsupportedFeatureError, match="differ between the cases"):
        checker_adapters.checker_arguments(task)


@pytest.mark.parametrize(
    ("protocol", "out_of", "worths", "full_score"),
    [
        (CMS, None, [5, 6, 7], 1),
        (TESTLIB, 100, [5, 6, 7], 100),
        (TESTLIB, None, [5, 6, 7], None),
        (TESTLIB, None, [None] * 3, 1),
        (KATTIS, None, [None] * 3, None),
        (KATTIS, None, [None, 0, 5], 5),
    ],
)
def test_the_full_score_of_a_checker(protocol, out_of, worths, full_score):
    task = with_cases(two_subtasks(), "worth", worths)
    checker = CheckerProgram(None, protocol, out_of)
    assert checker_adapters.checker_full_score(checker, task) == full_score


def exported_checker(source, protocol, judge, task):
    """Return whether the checker gets an adapter, how partial scores count, and the warnings."""
    task, warnings = replace(task, checker=CheckerProgram(ProgramFiles(source), protocol)), []
    session = SimpleNamespace(task=task, listener=SimpleNamespace(warn=warnings.append))
    _, sources, treatment = _convert_scoring_and_checker(session, GroupFinder(task, None), judge)
    return "protocol_adapter.cpp" in sources.files, treatment.name, len(warnings)


@pytest.mark.parametrize(
    ("text", "protocol", "judge", "rule", "expected"),
    [
        ("", CMS, CMS, ScoreRule.MIN, (False, "KEPT", 0)),
        ("", CMS, KATTIS, ScoreRule.MIN, (True, "KEPT", 0)),
        ("", CMS, CMS, ScoreRule.ALL, (True, "ZERO", 0)),
        ("", CMS, KATTIS, ScoreRule.PRODUCT, (True, "ERROR", 1)),
        ("", KATTIS, KATTIS, ScoreRule.MIN, (False, "ERROR", 0)),
        ("", TESTLIB, CMS, ScoreRule.MIN, (True, "ERROR", 0)),
        ("quitp(0.5)", TESTLIB, CMS, ScoreRule.MIN, (True, "KEPT", 0)),
        ("quitp(0.5)", CheckerProtocol.EXIT, CMS, ScoreRule.MIN, (True, "ERROR", 0)),
    ],
)
def test_when_a_checker_gets_an_adapter(text, protocol, judge, rule, expected, tmp_path):
    task = task_of([Subtask(1, 100, rule=rule)], [[1], [1]])
    assert exported_checker(write(tmp_path / "check.cpp", text), protocol, judge, task) == expected


def test_partial_scores_that_the_judge_would_count_differently_are_refused(tmp_path):
    source = write(tmp_path / "check.cpp", "quitp(0.5)")
    with pytest.raises(UnsupportedFeatureError, match="partial scores"):
        exported_checker(source, TESTLIB, KATTIS, two_subtasks(ScoreRule.PRODUCT))


def test_the_adapter_is_told_the_checkers_protocol_and_arguments():
    protocol = CheckerProtocol.SCORE_ANSWER_FIRST
    sources = checker_adapters.CheckerSources({"c.py": b'"?"\n'}, (), protocol, ("a b",))
    adapted = checker_adapters.with_protocol_adapter(sources, CMS, PartialScore.ZERO, 5)
    text = adapted.files["protocol_adapter.cpp"].decode()
    for setting in ("JUDGE = CMS, SPEAKS = SCORE;", '= "iao";', "PART = ZERO;", "OUT_OF = 5;"):
        assert setting in text
    assert '{"a b", NULL}' in text and r'"\042\077\042\012"' in text
    assert (adapted.parts, adapted.protocol) == (("protocol_adapter.cpp",), CMS)


@pytest.mark.parametrize(
    ("task", "words"),
    [
        (with_cases(two_subtasks(), "output_names", [("a",)] * 3), "type is batch and output"),
        (with_cases(two_subtasks(), "limit_overrides", [{}, {}, {"": (1, 1)}]), "limits differ"),
        (with_cases(two_subtasks(), "arguments", [(), (), ("7",)]), "arguments or files"),
        (two_subtasks(slow_runs_earn_less=True), "slower solutions"),
        (replace(two_subtasks(), streams=SolutionIO(token="key")), "token"),
        (replace(two_subtasks(), rules=SolutionRules(shared_files={"a.txt": b""})), "a.txt"),
    ],
)
def test_a_feature_that_no_judge_has_is_refused(task, words):
    with pytest.raises(UnsupportedFeatureError, match=words):
        refuse_unsupported_settings(task)


def test_settings_that_a_package_cannot_hold_get_a_warning():
    task = two_subtasks()
    assert list(common_warnings(task)) == []
    task = replace(task, streams=SolutionIO(("a.in",)), rules=SolutionRules(languages=("c",)))
    streams, languages = common_warnings(task)
    assert "standard input and output" in streams and languages.endswith("contest: c")


def test_a_program_is_exported_with_only_the_files_that_it_uses(tmp_path):
    files = {
        "lib/a.h": '#include "b.h"',
        "lib/b.h": 'fopen("table.txt")',
        "table.txt": "",
        "x.h": "",
    }
    make(tmp_path, files)
    main = write(tmp_path / "check.cc", '#include "lib/a.h"')
    sources = read_sources(ProgramFiles(main, {name: tmp_path / name for name in files}))
    assert list(sources.files) == ["check.cpp", "lib/a.h", "lib/b.h", "table.txt"]
    with pytest.raises(UnportableError, match="outside its folder"):
        read_sources(ProgramFiles(write(main, '#include "../x.h"'), {"../x.h": tmp_path / "x.h"}))


@pytest.mark.parametrize(
    ("main", "tool"),
    [("a.c", "gcc"), ("a.py", "python3"), ("A.java", "javac"), ("a.pas", "fpc"), ("a.rs", "rustc")],
)
def test_each_language_has_its_build_command(main, tool):
    script = "\n".join(build_commands(Sources({main: b""}, ())))
    assert tool in script and f"./{main}" in script
