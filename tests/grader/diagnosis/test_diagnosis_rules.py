"""Which failures are investigated, and what is reported of them, on made-up results."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from grader.diagnosis import faults
from grader.diagnosis.doubts import MissingCheckerDetector
from grader.diagnosis.keeping import create_case_folder
from grader.languages.build_folder import RuntimeChecks
from grader.languages.executable import Program, ProgramSource
from grader.scoring.results import Fault
from grader.system.measurement import Measurement
from grader.task.cases import Case
from grader.task.labels import AuthorSolution
from grader.task.programs import Comparison, ProgramFiles
from grader.verdicts.verdict import CaseResult, Verdict
from tests.grader.languages.fake_builds import task_with
from tests.support import write


def failures_by_size(folder, verdict, *sizes):
    """Return a failure for each input size. A case is named like "WA5"."""
    paths = [write(folder / f"{verdict.name}{size}", "x" * size) for size in sizes]
    cases = [Case(path.name, "", path, path, (1,)) for path in paths]
    return [CaseResult(case, verdict, "", Measurement()) for case in cases]


def program_from(name, is_users=True):
    return Program(
        (),
        (),
        origin=ProgramSource(ProgramFiles(Path(name), is_contestant_code=is_users), b"", name),
    )


def test_the_smallest_crash_and_three_wrong_answers_are_rerun_with_checks(tmp_path, monkeypatch):
    runs = []
    monkeypatch.setattr(
        faults, "_run_with_checks", lambda _, __, case, checks: runs.append((case.name, checks))
    )
    failures = failures_by_size(tmp_path, Verdict.WA, 5, 1, 4, 2, 3)
    for verdict in (Verdict.TLE, Verdict.MLE, Verdict.RE):
        failures += failures_by_size(tmp_path, verdict, 9, 8)
    for program in (program_from("a.py"), Program((), ()), program_from("a.pas")):
        assert faults.find_fault(None, program, failures) is None
    assert [name for name, _ in runs] == ["RE8", "MLE8", "WA1", "WA3", "WA5"]
    assert [name for name, checks in runs if checks is RuntimeChecks.STACK] == ["MLE8"]


@pytest.mark.parametrize(
    ("cause", "is_new"), [("oops at a.pas:5", False), ("oops at a.pas:6", True)]
)
def test_a_line_that_the_verdict_already_names_is_not_repeated(
    cause, is_new, tmp_path, monkeypatch
):
    fault = Fault("RE1", "a.pas:5", "oops", "")
    monkeypatch.setattr(faults, "_run_with_checks", lambda *_: fault)
    [crash] = failures_by_size(tmp_path, Verdict.RE, 1)
    result = faults.find_fault(None, program_from("a.pas"), [replace(crash, detail=cause)])
    assert result == (fault if is_new else None)


def checker_warnings(failures, verdicts, *, program=None, is_assumed=True, is_correct=True):
    """Return the warnings, if `verdicts` maps each author's solution to its verdicts by case."""

    class WithKnownVerdicts(MissingCheckerDetector):
        def _judge_author_solution(self, author, case):
            return verdicts[author.name].get(case.name)

    authors = tuple(
        AuthorSolution(name, ProgramFiles(Path(name)), is_correct=is_correct) for name in verdicts
    )
    task = replace(task_with(), checker=Comparison(is_assumed=is_assumed), authors=authors)
    return WithKnownVerdicts(SimpleNamespace(task=task)).find_missing_checker_warnings(
        failures, program
    )


ALSO_WRONG = {"a.py": {"WA1": Verdict.WA}}


@pytest.mark.parametrize(
    ("verdicts", "options", "blamed"),
    [
        (ALSO_WRONG, {}, "a.py fails WA1"),
        (ALSO_WRONG, {"is_assumed": False}, ""),
        (ALSO_WRONG, {"is_correct": False}, ""),
        (ALSO_WRONG, {"program": program_from("a.py")}, ""),
        (ALSO_WRONG, {"program": program_from("a.py", is_users=False)}, "a.py fails WA1"),
        ({"broken.py": {}} | ALSO_WRONG, {}, "a.py fails WA1"),
        ({"right.py": {"WA1": Verdict.AC}} | ALSO_WRONG, {}, ""),
        ({"a.py": {"WA3": Verdict.WA}}, {}, "a.py fails WA3"),
        ({"a.py": {"WA4": Verdict.WA, "RE1": Verdict.WA}}, {}, ""),
    ],
)
def test_a_checker_is_suspected_if_a_correct_solution_fails_too(
    verdicts, options, blamed, tmp_path
):
    failures = failures_by_size(tmp_path, Verdict.WA, 4, 3, 2, 1)
    failures += failures_by_size(tmp_path, Verdict.RE, 1)
    warnings = checker_warnings(failures, verdicts, **options)
    assert [blamed in warning for warning in warnings] == ([True] if blamed else [])


def test_a_kept_case_gets_a_new_folder_with_a_safe_name(tmp_path):
    case = Case("big/1", "", Path("in"), Path("out"), (1,))
    folders = [create_case_folder(tmp_path / "kept", "../my a.c", case) for _ in range(2)]
    assert [folder.name for folder in folders] == ["_my_a.c-big_1", "_my_a.c-big_1-2"]
    assert sorted((tmp_path / "kept").iterdir()) == folders
