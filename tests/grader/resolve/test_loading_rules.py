"""How settings and the user's own solutions change a task while it is loaded."""

import pytest

from dreaming_cli.task.recogniser import DREAMING
from grader.common.errors import GraderError
from grader.resolve.planned_tasks import HomeTaskPlan, PlainPlan
from grader.resolve.resolve import resolve
from grader.resolve.resolve_options import ResolveOptions
from tests.classes import zipped
from tests.downloads import pairs
from tests.library import load_files, load_task
from tests.packages import CMS_CHECKER, RIGHT, SMALL_ONLY, cases, make, tps
from tests.support import MIB, SAMPLE, write


def task_with_solution(folder, solution, scratch):
    return resolve([folder, solution], ResolveOptions(DREAMING, scratch)).task.load()


@pytest.mark.parametrize(("text", "authors"), [(RIGHT, 0), (SMALL_ONLY, 1)])
def test_a_copy_of_the_users_solution_is_not_an_authors_solution(text, authors, tmp_path):
    folder = make(tmp_path / "t", pairs("1-1 2-1") | {"solutions/sol.py": RIGHT})
    task = task_with_solution(folder, write(tmp_path / "mine.py", text), tmp_path)
    assert len(task.authors) == authors


def test_the_users_solution_is_not_the_checker_whatever_its_name(tmp_path):
    folder = make(tmp_path / "t", pairs("1-1 2-1") | {"checker.py": CMS_CHECKER})
    assert task_with_solution(folder, folder / "checker.py", tmp_path).programs == {}
    other = write(tmp_path / "checker.py", RIGHT)
    assert list(task_with_solution(folder, other, tmp_path).programs) == ["checker"]


def test_tests_named_by_a_task_file_keep_the_packages_subtasks(tmp_path):
    files = tps() | cases("new/{}.in", "new/{}.out") | {"dreaming.yaml": "tests: new"}
    task = load_files(tmp_path / "same", files)
    assert [(case.input.parent.name, case.answer.parent.name) for case in task.cases] == [
        ("new", "new")
    ] * 3
    assert [case.subtasks for case in task.cases] == [(0, 1), (1, 2), (2,)]
    with pytest.raises(GraderError, match="names different cases"):
        load_files(tmp_path / "more", files | pairs("new/4"))


def test_an_option_overrides_the_task_file(tmp_path):
    folder = make(tmp_path / "t", tps() | {"dreaming.yaml": "time_limit: 2\nmemory_limit: 32"})
    limits = load_task(folder, tmp_path, time_limit=3).limits
    assert (limits.cpu_seconds, limits.memory_bytes) == (3, 32 * MIB)


def test_a_plain_task_has_one_subtask_and_needs_its_answers_to_agree(tmp_path):
    folder = make(tmp_path / "t", pairs("1-1 2-1"))
    task = load_task(folder, tmp_path, task_kind="plain")
    assert (task.limits.cpu_seconds, task.limits.memory_bytes) == (1, 64 * MIB)
    assert ([subtask.points for subtask in task.subtasks], len(task.cases)) == ([100], 2)
    write(folder / "1-1.ans", "other")
    with pytest.raises(GraderError, match="give different answers"):
        load_task(folder, tmp_path, task_kind="plain")


@pytest.mark.parametrize(
    ("arguments", "tests"),
    [
        ("mine.py tests", "tests"),
        ("ann bob tests", "tests"),
        ("mine.py bob", "bob"),
        ("outputs package", "package"),
    ],
)
def test_the_tests_are_found_at_any_position(arguments, tests, tmp_path):
    files = pairs("tests/1 tests/2 bob/1 bob/2") | {"outputs/notes.txt": ""}
    make(tmp_path, files | dict.fromkeys(("mine.py", "ann/a.py", "bob/a.py"), RIGHT))
    make(tmp_path / "package", tps())
    paths = [tmp_path / name for name in arguments.split()]
    assert resolve(paths, ResolveOptions(DREAMING, tmp_path)).path.name == tests


def plan_of(paths, scratch, **options):
    return resolve(paths, ResolveOptions(DREAMING, scratch, **options))


def test_a_contest_task_that_fails_to_load_does_not_stop_the_others(tmp_path):
    week = make(tmp_path / "week", pairs("add/1 add/2 mul/1 mul/2") | {"mul/init.yml": "archive:"})
    plan = plan_of([week], tmp_path, takes_contest=True)
    assert (list(plan.errors), "DMOJ" in plan.errors["mul"]) == (["mul"], True)
    assert [task and len(task.cases) for task in plan.loaded_tasks.values()] == [2, None]


def test_two_contest_tasks_with_the_same_name_are_refused(tmp_path):
    week = make(
        tmp_path / "week",
        {f"{day}/add/{name}": text for day in "ab" for name, text in tps().items()},
    )
    with pytest.raises(GraderError, match="two tasks with the same name"):
        plan_of([week], tmp_path, takes_contest=True)


def test_a_plain_task_can_be_selected_by_name_inside_an_archive(tmp_path):
    archive = zipped(tmp_path / "day.zip", pairs("day/add/1 day/add/2 day/mul/3 day/mul/4"))
    task = load_task(archive / "mul", tmp_path, task_kind="plain")
    assert [case.name for case in task.cases] == ["3", "4"]


@pytest.mark.parametrize(("has_reference", "kind"), [(False, HomeTaskPlan), (True, PlainPlan)])
def test_a_reference_solution_replaces_the_fallback_to_dreaming(has_reference, kind, tmp_path):
    source = write(tmp_path / "here/mine.py", RIGHT)
    assert type(plan_of([source], tmp_path, has_reference=has_reference).task) is kind


def test_a_folder_with_one_source_and_dreamings_tests_is_still_the_tests(tmp_path):
    folder = make(tmp_path / "t", {"1.in": SAMPLE, "1.out": "18", "sol.py": "print(18)"})
    plan = plan_of([folder], tmp_path)
    assert (plan.path, plan.solutions) == (folder, [])


def test_a_model_solution_answers_the_inputs_next_to_a_source(tmp_path):
    files = {"a.py": RIGHT, "m.py": SMALL_ONLY, "dreaming.yaml": "model: m.py"}
    folder = make(tmp_path / "t", files | {"a_1.in": "1 2", "a_1.ans": "3", "a_2.in": "2 2"})
    cases = plan_of([folder / "a.py"], tmp_path).task.load().cases
    assert [(case.is_checked, case.needs_answer) for case in cases] == [(True, False), (True, True)]


def test_the_test_files_are_hidden_from_solutions_and_protected_from_overwriting(tmp_path):
    folder = make(tmp_path / "t", tps())
    planned = plan_of([folder], tmp_path).task
    assert planned.hidden_paths == [folder]
    protected = set(planned.protected_files(planned.load()))
    assert {str(folder / name) for name in ("problem.json", "tests/3.out")} <= protected
