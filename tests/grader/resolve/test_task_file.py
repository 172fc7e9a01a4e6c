"""dreaming.yaml, and `inspect`, which writes one."""

import json

import pytest

from grader.common.errors import GraderError
from grader.resolve.task_file.writing import facts_of, task_file_text
from tests.classes import zipped
from tests.library import judge_each, load_package, load_task
from tests.packages import (
    CMS_CHECKER,
    FORMATS,
    MANAGER,
    NEARLY,
    RIGHT,
    SMALL_ONLY,
    TESTLIB_CHECKER,
    cases,
    ioi_export,
    make,
)
from tests.support import dreaming, grade, refusal, slow, write

BARE = cases("{}.in", "{}.out")
FILES = "print(sum(map(int, open('a.txt').read().split())), file=open('b.txt', 'w'))"
HALVES = "subtasks: [{points: 40, cases: [1, 2]}, {points: 60, cases: ['*']}]\n"


def score(tmp_path, files, settings, source):
    folder = make(tmp_path / "add", files | {"dreaming.yaml": settings})
    return judge_each(folder, {"a.py": source})["a.py"]["score"]


@pytest.mark.parametrize(
    ("files", "settings", "source", "expected"),
    [
        (BARE, HALVES, SMALL_ONLY, 40),
        (BARE, "subtasks: [{cases: {1: 5, 2: 15, 3: 80}}]", SMALL_ONLY, 20),
        (
            BARE,
            "subtasks: [{points: 9, cases: 3}, {points: 1, cases: [1, 2], requires: 1}]",
            SMALL_ONLY,
            0,
        ),
        (BARE, "tolerance: 0.01", NEARLY, 100),
        (BARE | {"c/x.py": CMS_CHECKER}, HALVES + "checker: c/x.py", NEARLY, 70),
        (
            BARE | {"x.py": TESTLIB_CHECKER.replace("HALF", "5")},
            HALVES + "checker: x.py\nchecker_protocol: testlib\nchecker_out_of: 10",
            NEARLY,
            70,
        ),
        (BARE | {"x.py": MANAGER}, HALVES + "manager: x.py\nprocesses: 2", SMALL_ONLY, 40),
        (BARE, "input_file: a.txt\noutput_file: b.txt", FILES, 100),
        (BARE, "input_file: a.txt\noutput_file: b.txt", "print(3)", 0),
        (
            BARE | {"d.py": "import sum2\nprint(sum2.add(input()))"},
            "name: sum2\ngrader: d.py",
            "add = lambda s: sum(map(int, s.split()))",
            100,
        ),
        (
            cases("q/{}.txt", "r/{}.txt"),
            "inputs: q/*.txt\nanswers: r/*.txt\n" + HALVES,
            SMALL_ONLY,
            40,
        ),
        (BARE | cases("new/{}.in", "new/{}.out", "12"), "tests: new", SMALL_ONLY, 100),
        ({"1.in": "1 2", "2.in": "700 1", "m.py": RIGHT}, "model: m.py", SMALL_ONLY, 50),
        (BARE | {"init.yml": "test_cases: []"}, HALVES, SMALL_ONLY, 40),
        (BARE | {"problem.yaml": "type: static"}, "tests: .\n" + HALVES, SMALL_ONLY, 40),
        (ioi_export(), "points: [10, 90]", SMALL_ONLY, 10),
        (ioi_export(), HALVES, SMALL_ONLY, 40),
        (
            ioi_export() | {"tests/3.in": None} | cases("x/{}.in", "x/{}.out"),
            "tests: x",
            SMALL_ONLY,
            35,
        ),
        (FORMATS["Kattis legacy"](), HALVES, SMALL_ONLY, 40),
        (FORMATS["Polygon"](), "checker: none", NEARLY, 35),
    ],
)
def test_each_key_has_its_effect(files, settings, source, expected, tmp_path):
    assert score(tmp_path, files, settings, source) == expected


@pytest.mark.parametrize("name", FORMATS)
def test_a_key_overrides_only_what_it_names(name, tmp_path):
    folder = make(tmp_path / "download/add", FORMATS[name]())
    before = load_package(folder, tmp_path)
    write(tmp_path / "download/dreaming.yaml", task_file_text(before))
    assert load_package(folder.parent, tmp_path) == before
    write(tmp_path / "download/dreaming.yaml", "time_limit: 7")
    assert load_package(folder.parent, tmp_path) == before.with_limits(7, None) != before


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("time_limt: 1", "time_limt is not a known key; did you mean time_limit?"),
        ("subtasks: [{points: 1, case: 1}]", "subtasks.0.case is not a known key"),
        ("subtasks: [{points: 1, cases: [easy-*]}]", "'easy-*', which matches no case"),
        ("subtasks: [{cases: 1}]", "points should be a number"),
        ("subtasks: [{points: 1, cases: 1, requires: 1}]", "requires should be one of"),
        ("version: 2", "upgrade dreaming"),
        ("time_limit: soon", "time_limit should be a number"),
        ("checker:", "checker has no value"),
        ("checker: nothing.cpp", "nothing.cpp, but there is no such file"),
        ("checker: ../../x.py", "leads outside"),
        ("checker: 1.in\ntolerance: 1", "cannot be used together with checker"),
        ("processes: 2", "only for a task with a manager"),
        ("points: [1, 2, 3]", "has 3 numbers, but the task has 1 subtask with points"),
        ("tests: nowhere", "'nowhere', but there are no tests there"),
        ("inputs: '*.in'\nanswers: '*.txt'", "matches no file; we looked for 1.txt"),
        ("- a list", "should be a mapping"),
    ],
)
def test_a_mistake_is_named(settings, words, tmp_path):
    with pytest.raises(GraderError) as error:
        load_package(make(tmp_path / "add", BARE | {"dreaming.yaml": settings}), tmp_path)
    assert words in str(error.value)


@slow
def test_an_archive_gets_its_task_file_by_an_option(tmp_path):
    archive = zipped(tmp_path / "add.zip", cases("add/{}.in", "add/{}.out"))
    assert (
        "--task-file dreaming.yaml" in dreaming("inspect", archive, "--write", cwd=tmp_path).stderr
    )
    settings = tmp_path / "dreaming.yaml"
    write(settings, settings.read_text().replace('checker: "none"', "checker: mine.py"))
    write(tmp_path / "mine.py", CMS_CHECKER)
    assert (
        grade(write(tmp_path / "a.py", NEARLY), archive, "--task-file", settings)["score"] == 83.33
    )


@slow
def test_inspect_says_what_is_stated_and_overwrites_nothing(tmp_path):
    folder = make(tmp_path / "add", BARE | {"scores.txt": "1 10\n2-3 90", "init.yml": "archive: x"})
    assert "DMOJ" in refusal("inspect", folder)
    assert dreaming("inspect", folder, "--write").returncode == 0
    write(folder / "dreaming.yaml", "memory_limit: 32")
    assert "already" in refusal("inspect", folder, "--write")
    report = json.loads(dreaming("inspect", folder, "--json").stdout)
    assert report["settings"]["time_limit"] == {"value": 5, "origin": "assumed"}
    assert report["settings"]["memory_limit"] == {"value": 32, "origin": "stated"}
    assert [(each["points"], each["cases"], each["origin"]) for each in report["subtasks"]] == [
        (10, 1, "stated"),
        (90, 2, "stated"),
    ]


@slow
def test_inspect_runs_nothing_and_knows_dreaming(sample, tmp_path):
    files = FORMATS["CMS Italian"]() | {
        "input/input2.txt": None,
        "gen/generator.py": "1 / 0",
        "sol/solution.py": "",
    }
    assert (
        "3 cases, 1 made on first use" in dreaming("inspect", make(tmp_path / "add", files)).stdout
    )
    assert "two paths" in dreaming("inspect", sample).stdout
    assert "needs no task file" in refusal("inspect", sample, "--write")


@pytest.mark.parametrize("name", [*FORMATS, "bare", "Dreaming"])
def test_an_option_changes_only_how_outputs_are_checked(name, sample, tmp_path):
    files = FORMATS[name]() if name in FORMATS else cases("1-{}.in", "1-{}.out")
    folder = sample if name == "Dreaming" else make(tmp_path / "add", files)
    before = load_task(folder, tmp_path)
    for option in ({"tolerance": 0.5}, {"checker": write(tmp_path / "c.py", CMS_CHECKER)}):
        after = load_task(folder, tmp_path, **option)
        assert after.checker != before.checker
        assert (after.limits, after.subtasks, after.scoring) == (
            before.limits,
            before.subtasks,
            before.scoring,
        )


@slow
def test_an_option_wins_over_the_task_file_that_is_named(tmp_path):
    folder, source = make(tmp_path / "add", BARE), write(tmp_path / "a.py", NEARLY)
    settings = write(tmp_path / "mine.yaml", HALVES + "tolerance: 0")
    scores = [
        grade(folder, source, "--task-file", settings, *more)["score"]
        for more in ((), ("--tolerance", 0.01))
    ]
    assert scores == [40, 100]


def test_a_comparison_key_is_refused_beside_a_checker(tmp_path):
    files = FORMATS["Polygon"]() | {"dreaming.yaml": "ignore_case: true"}
    with pytest.raises(GraderError, match="ignore_case works only without a checker"):
        load_package(make(tmp_path / "add", files), tmp_path)


def test_a_default_is_never_called_stated(tmp_path):
    def origins(name, files):
        return {
            each.key: (each.value, each.origin)
            for each in facts_of(load_package(make(tmp_path / name, files), tmp_path))
        }

    kattis = FORMATS["Kattis legacy"]()
    found = origins("a", kattis | {".timelimit": None})
    assert found["time_limit"] == (5, "assumed")
    assert [found[key] for key in ("memory_limit", "checker", "validator")] == [
        (1024, "default"),
        ("none", "default"),
        ("none", "default"),
    ]
    found = origins("b", kattis | {"input_validators/v.py": "", "dreaming.yaml": "memory_limit: 9"})
    assert [found[key] for key in ("time_limit", "memory_limit", "validator")] == [
        (1, "stated"),
        (9, "stated"),
        ("v.py", "stated"),
    ]
