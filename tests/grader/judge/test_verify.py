"""What each package format's labels mean, and how `verify` compares results with them."""

import json
from dataclasses import replace
from pathlib import Path
from unittest.mock import Mock

import pytest

from grader.judge.author_solutions import Verification, verify_author_solutions
from grader.reports.verification import print_verification
from grader.scoring.expectations import compare_with_label
from grader.scoring.results import NotGraded
from grader.submissions.solutions import PackagedSolution, list_correct_author_solutions
from grader.task.labels import AuthorSolution, Expectation, ExpectationLevel
from grader.task.programs import ProgramFiles
from grader.task.score_rules import Subtask
from grader.verdicts.verdict import Verdict
from tests.library import judge, load_package, printed, session_for, verification_of
from tests.packages import (
    CMS_CHECKER,
    CRASH,
    KATTIS_VALIDATOR,
    NEARLY,
    READ,
    RIGHT,
    SMALL_ONLY,
    WRONG,
    ioi_export,
    italian,
    kattis_legacy,
    kattis_new,
    make,
    polygon,
    tps,
)
from tests.results import solution_of, task_of
from tests.support import dreaming, end_to_end, refusal, slow, write

WRONG_THEN_CRASH = f"{READ}assert a < 100\nprint(0)"


def real_agreements(folder, **options):
    solutions = verification_of(folder, **options)["solutions"]
    return {solution["name"]: solution["agreement"] for solution in solutions}


def predicted_ending(source, case):
    """Return what one of this file's sources earns on a case, without running it."""
    is_large = int(case.read_input().split()[0]) > 100
    if source == CRASH or (source == WRONG_THEN_CRASH and is_large):
        return Verdict.RE
    if source == NEARLY:  # under a validator that gives half the points for a near miss
        return 0.5 if is_large else 1.0
    is_right = source.endswith(RIGHT) or (source.endswith(SMALL_ONLY) and not is_large)
    return 1.0 if is_right else Verdict.WA


def predicted_agreements(folder):
    task = load_package(folder, folder.parent)
    matches = {}
    for author in task.authors:
        if not PackagedSolution(author.name, author).skip_reason:
            source = author.code.main.read_text()
            if source == "import other":
                source = author.code.companions["other.py"].read_text()
            result = solution_of(task, [predicted_ending(source, case) for case in task.cases])
            matches[author.name] = compare_with_label(author, result, task).match.name.lower()
    return matches


@pytest.fixture(params=[predicted_agreements, pytest.param(real_agreements, marks=slow)])
def agreements(request):
    """Return a function from a package to how well each solution matches its label."""
    return request.param


def test_tps_labels_apply_to_each_subtask_unless_it_has_an_exception(tmp_path):
    table = {
        "exact.py": (SMALL_ONLY, "incorrect", {"small": "correct"}, "agrees"),
        "unsaid.py": (SMALL_ONLY, "incorrect", {}, "loose"),
        "otherwise.py": (CRASH, "incorrect", {}, "loose"),
        "not-right.py": (SMALL_ONLY, "correct", {}, "disagrees"),
        "not-wrong.py": (RIGHT, "incorrect", {}, "disagrees"),
        "not-slow.py": (SMALL_ONLY, "time_limit", {"small": "correct"}, "disagrees"),
    }
    labels = {name: {"verdict": row[1], "except": row[2]} for name, row in table.items()}
    sources = {f"solution/{name}": row[0] for name, row in table.items()}
    folder = make(tmp_path, tps() | sources | {"solutions.json": labels})
    assert predicted_agreements(folder) == {name: row[3] for name, row in table.items()}


@slow
def test_tps_labels_hold_for_each_subtask(tmp_path):
    small = {"small": "correct"}
    table = {
        "model.py": (RIGHT, "model_solution", {}, "agrees"),
        "exact.py": (SMALL_ONLY, "incorrect", small, "agrees"),
        "unsaid.py": (SMALL_ONLY, "incorrect", {}, "loose"),
        "partly.py": (NEARLY, "correct", {}, "loose"),
        "otherwise.py": (CRASH, "incorrect", {}, "loose"),
        "not-right.py": (SMALL_ONLY, "correct", {}, "disagrees"),
        "not-wrong.py": (RIGHT, "incorrect", {}, "disagrees"),
        "not-slow.py": (SMALL_ONLY, "time_limit", small, "disagrees"),
        "not-small.py": (WRONG, "incorrect", small, "disagrees"),
        "broken.py": ("def (", "incorrect", {}, "disagrees"),
    }
    files = tps(has_checker=True) | {"checker/checker.py": CMS_CHECKER}
    files["solutions.json"] = {
        name: {"verdict": row[1], "except": row[2]} for name, row in table.items()
    }
    folder = make(tmp_path, files | {f"solution/{name}": row[0] for name, row in table.items()})
    with session_for(folder) as session:
        verification = verify_author_solutions(session)
    matches = {row.author.name: row.match.name.lower() for row in verification.author_results}
    assert matches == {name: row[3] for name, row in table.items()}
    shown = printed(print_verification, verification)
    assert "not-small.py: labelled correct, but got WA on subtask 1" in shown
    assert "0:AC 1:AC(correct) 2:WA" in shown
    assert shown.endswith("10 solutions: 2 agree, 3 fit a loose label, 5 disagree.\n")
    assert max(map(len, shown.splitlines())) <= 80
    assert judge(folder)["name"] == "model.py"


def test_an_export_has_lost_its_exceptions_unless_a_header_keeps_them(agreements, tmp_path):
    header = '"""\n// {\n// "except": {"large": "correct"}}\n// END HEADER\n"""\n'
    table = {
        "correct/brute.py": (SMALL_ONLY, "loose"),
        "correct/never.py": (WRONG, "disagrees"),
        "incorrect/small.py": (SMALL_ONLY, "loose"),
        "incorrect/header.py": (header + SMALL_ONLY, "disagrees"),
        "model_solution/small.py": (SMALL_ONLY, "disagrees"),
    }
    folder = make(
        tmp_path, ioi_export() | {f"solutions/{name}": row[0] for name, row in table.items()}
    )
    assert agreements(folder) == {name: row[1] for name, row in table.items()}


def test_kattis_folders_are_labels(agreements, tmp_path):
    table = {
        "accepted/right.py": (RIGHT, "agrees"),
        "accepted/small.py": (SMALL_ONLY, "disagrees"),
        "partially_accepted/small.py": (SMALL_ONLY, "agrees"),
        "partially_accepted/full.py": (RIGHT, "disagrees"),
        "partially_accepted/graded.py": (f"# @EXPECTED_GRADES@ WA AC\n{SMALL_ONLY}", "disagrees"),
        "wrong_answer/small.py": (SMALL_ONLY, "agrees"),
        "wrong_answer/wrong.py": (WRONG, "agrees"),
        "run_time_error/wrong.py": (WRONG, "disagrees"),
        "elsewhere/right.py": (RIGHT, "unlabelled"),
    }
    files = {f"submissions/{name}": row[0] for name, row in table.items()}
    files |= {
        "submissions/accepted/two/main.py": "import other",
        "submissions/accepted/two/other.py": RIGHT,
    }
    folder = make(tmp_path, kattis_legacy() | files | {"submissions/accepted/a.hs": ""})
    expected = {name: row[1] for name, row in table.items()}
    assert agreements(folder) == expected | {"accepted/two": "agrees"}


@pytest.mark.parametrize(
    ("files", "crash", "partial"),
    [(kattis_legacy(), "agrees", "agrees"), (kattis_new(), "disagrees", "unlabelled")],
    ids=["legacy", "2025-09"],
)
def test_a_kattis_label_means_what_its_version_says(files, crash, partial, agreements, tmp_path):
    sources = {
        "submissions/run_time_error/wrong_too.py": WRONG_THEN_CRASH,
        "submissions/partially_accepted/small.py": SMALL_ONLY,
    }
    assert agreements(make(tmp_path, files | sources)) == {
        "partially_accepted/small.py": partial,
        "run_time_error/wrong_too.py": crash,
    }


def test_an_accepted_kattis_solution_need_not_earn_full_points(agreements, tmp_path):
    scored = {"output_validator_args": ["score_multiplier.txt", "1"], "score_aggregation": "min"}
    files = kattis_new(small=scored, vast=scored) | {
        "output_validator/v.py": KATTIS_VALIDATOR,
        "submissions/accepted/nearly.py": NEARLY,
    }
    assert agreements(make(tmp_path, files)) == {"accepted/nearly.py": "agrees"}


def test_an_unknown_word_claims_nothing(agreements, tmp_path):
    export = ioi_export() | {"solutions/drafts/a.py": WRONG}
    tree = tps() | {"solutions.json": {"a.py": {"verdict": "draft"}}, "solution/a.py": WRONG}
    assert agreements(make(tmp_path / "export", export)) == {"drafts/a.py": "unlabelled"}
    assert agreements(make(tmp_path / "tree", tree)) == {"a.py": "unlabelled"}


def test_a_correct_solution_stands_in_where_there_is_no_model(tmp_path):
    sources = {"solutions/incorrect/a.py": WRONG, "solutions/correct/b.py": RIGHT}

    def model_name():
        return list_correct_author_solutions(load_package(tmp_path, tmp_path.parent), "")[0].name

    make(tmp_path, ioi_export() | sources)
    assert model_name() == "correct/b.py"
    write(tmp_path / "solutions/model_solution/c.py", RIGHT)
    assert model_name() == "model_solution/c.py"


@pytest.mark.parametrize(
    "names", [{}, {"gen/GEN": None, "gen/cases.gen": ": SUBTASK 35 small\n: SUBTASK 65 large\n"}]
)
def test_check_comments_are_read_beside_a_generated_manifest(names, agreements, tmp_path):
    files = italian(n_input=3, score_type="GroupMin", score_type_parameters=[[35, 2], [65, 1]])
    checks = "# @check-accepted: small\n# @check-zero: large\n"
    sources = {"sol/a.py": checks + SMALL_ONLY, "sol/b.py": checks + RIGHT}
    matches = agreements(make(tmp_path, files | names | sources))
    assert matches == {"a.py": "agrees", "b.py": "disagrees"}


def test_an_extra_polygon_tag_holds_for_its_group(agreements, tmp_path):
    extra = '<extra-tags><extra-tag group="b" tag="wrong-answer"/></extra-tags>'
    listed = "".join(
        f'<solution tag="accepted"><source path="{name}"/>{extra}</solution>'
        for name in ("a.py", "b.py")
    )
    files = polygon(assets=f"<solutions>{listed}</solutions>") | {"a.py": SMALL_ONLY, "b.py": WRONG}
    assert agreements(make(tmp_path, files)) == {"a.py": "agrees", "b.py": "disagrees"}


def test_submissions_yaml_is_held_to_every_case(agreements, tmp_path):
    rules = {
        "rejected/{a,b}.py": {"secret/small": {"permitted": ["AC"]}, "score": [30, 40]},
        "rejected/c.py": {"secret/v*": {"required": ["TLE"]}},
    }
    sources = {"a.py": SMALL_ONLY, "b.py": WRONG, "c.py": SMALL_ONLY}
    files = {f"submissions/rejected/{name}": source for name, source in sources.items()}
    folder = make(tmp_path, kattis_new() | files | {"submissions/submissions.yaml": rules})
    assert list(agreements(folder).values()) == ["agrees", "disagrees", "disagrees"]


def test_polygon_tags_and_task_maker_comments(agreements, tmp_path):
    tags = {"main": RIGHT, "wrong-answer": SMALL_ONLY, "time-limit-exceeded": SMALL_ONLY}
    listed = "".join(f'<solution tag="{tag}"><source path="{tag}.py"/></solution>' for tag in tags)
    files = polygon(assets=f"<solutions>{listed}</solutions>") | {
        f"{k}.py": v for k, v in tags.items()
    }
    assert list(agreements(make(tmp_path / "a", files)).values()) == [
        "agrees",
        "agrees",
        "disagrees",
    ]
    checks = "# @check-accepted: small\n# @check-wrong-answer: la*\n"
    sources = {
        "sol/a.py": checks + SMALL_ONLY,
        "sol/b.py": checks + RIGHT,
        "sol/solution.py": RIGHT,
    }
    matches = agreements(make(tmp_path / "b", italian() | sources))
    assert list(matches.values()) == ["agrees", "disagrees", "agrees"]


def test_cases_that_cannot_change_a_verdict_are_not_run(tmp_path):
    source = f"{READ}open('{tmp_path}/runs', 'a').write(f'{{a}} '); print(0)"
    folder = make(tmp_path / "package", ioi_export() | {"solutions/incorrect/a.py": source})
    assert real_agreements(folder, jobs=1, sandbox="off") == {"incorrect/a.py": "agrees"}
    assert (tmp_path / "runs").read_text() == "1 3 "


@end_to_end
def test_the_command_fails_if_a_label_is_contradicted(tmp_path):
    done = dreaming("verify", make(tmp_path, ioi_export() | {"solutions/incorrect/a.py": RIGHT}))
    assert (done.returncode, "1 disagree" in done.stdout) == (1, True)


def test_the_command_succeeds_if_a_label_is_only_loose(tmp_path):
    folder = make(tmp_path, ioi_export() | {"solutions/incorrect/small.py": SMALL_ONLY})
    done = dreaming("verify", folder, "--json")
    assert (done.returncode, json.loads(done.stdout)["solutions"][0]["agreement"]) == (0, "loose")


def test_a_package_with_no_solution_has_nothing_to_verify(tmp_path):
    assert "no solutions by its authors" in refusal("verify", make(tmp_path, tps()))
    assert "no model solution" in refusal("grade", tmp_path)


def test_every_case_runs_only_for_a_label_about_single_cases():
    task = task_of([Subtask(1, 100)], [[1]])
    authors = tuple(
        AuthorSolution(
            level.value, ProgramFiles(Path("a.py")), expectations=(Expectation("x", level),)
        )
        for level in ExpectationLevel
    )
    skips_cases = {}

    def judge_made_up(participants, selection):
        skips_cases.update({row.name: selection.fail_fast for row in participants})
        return Mock(results=[solution_of(task, [1.0], row.name) for row in participants], errors=[])

    timed = [solution_of(task, [1.0], "whole")]  # already judged, for the time limit
    session = Mock(
        task=replace(task, authors=authors),
        grade_participants=judge_made_up,
        derive_final_time_limit=lambda: timed,
    )
    assert [row.author for row in verify_author_solutions(session).author_results] == list(authors)
    assert skips_cases == {"subtasks": True, "cases": False}


def test_an_unsupported_language_is_not_an_error_of_the_verification():
    unsupported, broken = NotGraded("a.hs", "", is_unsupported=True), NotGraded("b.py", "")
    assert Verification(None, None, (), (unsupported, broken)).errors == [broken]
