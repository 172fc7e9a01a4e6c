"""Which tasks a download holds, and how one of them is named."""

import random
import shutil
from pathlib import Path

import pytest

from grader.common.errors import GraderError
from grader.resolve.ambiguity import AmbiguousError
from tests.classes import zipped
from tests.downloads import assumed_values, load, pairs
from tests.library import load_task
from tests.packages import CMS_CHECKER, RIGHT, SMALL_ONLY, cases, ioi_export, make, tps
from tests.support import SAMPLE, dreaming, refusal, slow, write

PLACES = [
    "{task}/{case}",
    "{task}/tests/{case}",
    "tests/{task}/{case}",
    "{task}.{case}",
    "tests/{task}{case}",
    "day{day}/{task}/{case}",
    "day{day}/{task}.{case}",
]


def offered_paths(path, tmp_path):
    with pytest.raises(AmbiguousError) as caught:
        load_task(path, tmp_path)
    return [str(reading.tests) for reading in caught.value.readings]


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=() if seed < len(PLACES) else slow) for seed in range(42)]
)
def test_each_task_can_be_named_as_it_was_offered(seed, tmp_path, monkeypatch):
    rng, place = random.Random(seed), PLACES[seed % len(PLACES)]
    odd = ["target", "dist", "bin", "chain"] if "{task}/" in place else []
    tasks = [*rng.sample(["road", "Tree", "дерево"], 2), *rng.sample([*odd, "cows", "maze"], 2)]
    files = {
        place.format(task=task, case=case, day=number // 2) + end: task
        for number, task in enumerate(tasks)
        for case in (1, 2, 3)
        for end in (".in", ".out")
    }
    files |= {f"{rng.choice([tasks[0], 'solutions'])}/{tasks[0]}.py": RIGHT}
    folder = make(tmp_path / "contest", files)
    top = rng.choice([folder, zipped(tmp_path / "contest.zip", files)])
    monkeypatch.chdir(rng.choice([folder, tmp_path]) if top == folder else tmp_path)
    named = offered_paths(top.relative_to(Path.cwd()), tmp_path)
    inputs = [
        {case.input.read_text() for case in load_task(Path(item), tmp_path).cases} for item in named
    ]
    assert sorted(map(sorted, inputs)) == sorted([item] for item in tasks)


@pytest.mark.parametrize("name", ["target", "dist", "download", "tools", "public"])
def test_a_tasks_own_name_gives_its_files_no_role(name, tmp_path):
    files = pairs(f"{name}/1 {name}/2") | {f"{name}/checker.py": CMS_CHECKER, f"{name}/sol.py": ""}
    task = load(tmp_path, files)
    assert (len(task.cases), len(task.authors), assumed_values(task)["checker"]) == (
        2,
        1,
        f"{name}/checker.py",
    )


def test_a_package_hides_no_bare_task_beside_it(tmp_path):
    day = make(tmp_path / "day", pairs("b/1 b/2"))
    make(day / "a", tps())
    assert "and not the tests in" in load_task(day, tmp_path).provenance.warnings[0]
    make(day, pairs("c/1 c/2"))
    assert [Path(path).name for path in offered_paths(day, tmp_path)] == ["a", "b", "c"]


def test_a_mistyped_path_is_reported_as_missing(tmp_path, monkeypatch):
    monkeypatch.chdir(make(tmp_path / "here", pairs("a1 a2") | {"x.zip": "no archive"}))
    for name in ("nothing", "no/thing", "a1.in/x"):
        with pytest.raises(GraderError, match=f"^{name}: no such file or folder"):
            load_task(Path(name), tmp_path)


@slow
def test_every_command_takes_a_task_inside_an_archive(tmp_path):
    files = cases("add/{}.in", "add/{}.out") | {"add/sol.py": RIGHT} | pairs("b/1 b/2")
    files |= {f"dreaming/{n}.{k}": v for n in "12" for k, v in (("in", SAMPLE), ("out", "18"))}
    zipped(tmp_path / "day.zip", {f"day/{name}": text for name, text in files.items()})
    write(tmp_path / "a.py", SMALL_ONLY)
    write(tmp_path / "class/ann.py", RIGHT)
    for line, words in {
        "grade day.zip/add a.py": "score: 66.67/100",
        "grade a.py day.zip/day/add --task plain": "Score: 0/100",
        "grade day.zip/add --class class": "ann",
        "run a.py 2 --tests day.zip/add": "AC",
        "stress a.py --tests day.zip/add": "Failed on case 3",
        "verify day.zip/add": "sol.py",
        "inspect day.zip/add": "3 cases",
        "init mine --from day.zip/add": "add.cpp",
        "validate day.zip/dreaming": "2 inputs checked",
        "export day.zip/dreaming --format cms -o out": "Wrote 2 cases",
    }.items():
        assert words in dreaming(*line.split(), cwd=tmp_path).stdout, line
    assert "this command reads it" in refusal(
        "grade", "day.zip/add", "a.py", "--csv", "day.zip", cwd=tmp_path
    )


@pytest.mark.parametrize(
    ("files", "key"),
    [
        (pairs("1 2") | {"verif.cpp": "argv[1]"}, "checker"),
        (pairs("1 2") | {"checker.py": "argv[3]", "old_checker.py": "-argv[3]"}, "checker"),
        (pairs("1 2") | {"sample_grader.cpp": "int main() {}"}, "grader"),
        (pairs("tests/1 tests/2 data/3 data/4"), "tests"),
        (pairs("01-1 02-1 03-2") | {"verif.cpp": "argv[1]"}, "subtasks"),
        (pairs("1 2") | {"1.res": "x", "2.res": "y"}, "answers"),
        (pairs("1 2") | {"cms.txt": "[[100, 2]]", "a.txt": "[[50, 1], [50, 1]]"}, "subtasks"),
    ],
)
def test_write_records_each_guess_as_an_assumption(files, key, tmp_path):
    folder = make(tmp_path / "t", files)
    assert "dreaming.yaml" in refusal("inspect", folder)
    assert dreaming("inspect", folder, "--write").returncode == 0
    assert key in load_task(folder, tmp_path).assumed_keys


@pytest.mark.parametrize("files", [{"odd.x": ""}, ioi_export(kind="Unheard")])
def test_write_gives_a_file_to_start_from_where_nothing_can_be_read(files, tmp_path):
    folder = make(tmp_path / "t", files)
    before = refusal("verify", folder)
    done = dreaming("inspect", folder, "--write")
    assert (done.returncode, "sets nothing yet" in done.stderr) == (0, True)
    assert "# inputs:" in (folder / "dreaming.yaml").read_text()
    assert refusal("verify", folder) == before
    shutil.rmtree(folder)
    assert "no such file" in refusal("inspect", folder, "--write")


def test_a_folder_without_tests_does_not_stand_for_an_archive_beside_it(tmp_path):
    zipped(tmp_path / "road.zip", pairs("1 2"))
    with pytest.raises(GraderError, match="no test cases found"):
        load_task(make(tmp_path / "road", {"road.py": RIGHT}), tmp_path)


def test_a_task_inside_an_archive_is_selected_by_its_name(tmp_path):
    archive = zipped(tmp_path / "day.zip", pairs("day/add/1 day/add/2 day/mul/3 day/mul/4"))
    for path in (archive / "mul", archive / "day/mul"):
        assert [case.name for case in load_task(path, tmp_path).cases] == ["3", "4"]


def test_a_folder_without_tests_selects_the_tests_named_after_it(tmp_path):
    day = make(tmp_path / "day", pairs("road.1 road.2 maze.1 maze.2") | {"road/a.py": RIGHT})
    assert [case.name for case in load_task(day / "road", tmp_path).cases] == ["road.1", "road.2"]


def test_a_shared_task_file_is_refused_unless_it_sets_only_limits(tmp_path):
    day = make(tmp_path / "day", pairs("road.1 road.2 maze.1 maze.2") | {"dreaming.yaml": ""})
    assert len(load_task(day / "road", tmp_path).cases) == 2
    write(day / "dreaming.yaml", "time_limit: 2")
    assert load_task(day / "road", tmp_path).limits.cpu_seconds == 2
    write(day / "dreaming.yaml", "tolerance: 1e-6")
    with pytest.raises(GraderError, match=r"rename it to road\.dreaming\.yaml"):
        load_task(day / "road", tmp_path)


@pytest.mark.parametrize(
    ("names", "message"),
    [("sample1 sample2", "only samples were found"), ("a/1 a/2 b/1 b/2", "several sets of tests")],
)
def test_tests_that_an_unsupported_manifest_describes_are_refused(names, message, tmp_path):
    with pytest.raises(GraderError, match=message):
        load(tmp_path, pairs(names) | {"init.yml": "test_cases: []"})
