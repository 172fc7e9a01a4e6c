"""The keys of dreaming.yaml, and the `inspect` command that writes that file."""

import json
from dataclasses import replace

import pytest

from grader.common.errors import GraderError
from grader.formats.manifests import Field
from grader.resolve.task_file.applying import apply_task_file
from grader.resolve.task_file.settings import TaskFile
from grader.resolve.task_file.writing import (
    format_blank_task_file,
    format_task_file,
    list_task_settings,
)
from grader.task.programs import Comparison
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
from tests.support import dreaming, end_to_end, grade, refusal, slow, write

BARE = cases("{}.in", "{}.out")
FILES = "print(sum(map(int, open('a.txt').read().split())), file=open('b.txt', 'w'))"
HALVES = "subtasks: [{points: 40, cases: [1, 2]}, {points: 60, cases: ['*']}]\n"


def load_with(tmp_path, settings, files=BARE):
    files = files | {"x.py": CMS_CHECKER, "dreaming.yaml": settings}
    return load_package(make(tmp_path / "add", files), tmp_path)


def score(tmp_path, files, settings, source):
    folder = make(tmp_path / "add", files | {"dreaming.yaml": settings})
    return judge_each(folder, {"a.py": source})["a.py"]["score"]


@slow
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
def test_each_key_changes_the_score_of_a_real_run(files, settings, source, expected, tmp_path):
    assert score(tmp_path, files, settings, source) == expected


@pytest.mark.parametrize("name", FORMATS)
def test_a_key_overrides_only_what_it_names(name, tmp_path):
    folder = make(tmp_path / "download/add", FORMATS[name]())
    before = load_package(folder, tmp_path)
    write(tmp_path / "download/dreaming.yaml", format_task_file(before))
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
        ("subtasks: []", "should list from 1 to 1,000 subtasks"),
        ("subtasks: [{points: 1, cases: []}]", "should list some cases"),
        ("subtasks: [{points: 5, cases: {1: 2, 2: 2}}]", "points should be 4, the sum"),
        ("subtasks: [{cases: {1: 2}}, {cases: {1: 3}}]", "gives 1 different points"),
        ("subtasks: [{points: 1, cases: 1}, {number: 1, points: 1, cases: 2}]", "already has"),
        ("subtasks: [{points: 1, cases: 1}]\npoints: [1]", "together with subtasks"),
        ("tests: .\ninputs: '*.in'", "together with tests"),
        ("inputs: '*.*'", "exactly one *"),
        ("inputs: 'y*'", "inputs matches no file"),
        ("answers: '*.res'", "use one of these patterns: *.out"),
        ("checker_protocol: cms", "the task has no checker"),
        ("checker_out_of: 5", "the task has no checker"),
        ("checker: x.py\nchecker_protocol: sinol\nchecker_out_of: 5", "a sinol checker"),
        ("interactor: x.py\ninteractor_protocol: cms", "one of testlib, kattis, uoj"),
        ("interactor: x.py\nmanager: x.py", "together with manager"),
        ("interactor: x.py\ninput_file: a.in", "in an interactive task"),
        ("grader: 1.in", "has no source in a supported language"),
        ("model: 1.in", "is not in a supported language"),
        ('model: "a\\U00000009"', "has a control character"),
    ],
)
def test_a_mistake_is_explained(settings, words, tmp_path):
    with pytest.raises(GraderError) as error:
        load_with(tmp_path, settings)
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


def test_inspect_says_what_is_stated_and_overwrites_nothing(tmp_path):
    folder = make(tmp_path / "add", BARE | {"scores.txt": "1 10\n2-3 90", "init.yml": "archive: x"})
    assert "DMOJ" in refusal("inspect", folder)
    assert dreaming("inspect", folder, "--write").returncode == 0
    write(folder / "dreaming.yaml", "memory_limit: 32")
    assert "already" in refusal("inspect", folder, "--write")
    report = json.loads(dreaming("inspect", folder, "--json").stdout)
    assert report["settings"]["time_limit"] == {"value": 5, "origin": "assumed"}
    assert report["settings"]["memory_limit"] == {"value": 32, "origin": "stated"}
    assert [
        (subtask["points"], subtask["cases"], subtask["origin"]) for subtask in report["subtasks"]
    ] == [
        (10, 1, "stated"),
        (90, 2, "stated"),
    ]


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
def test_an_option_wins_over_the_named_task_file(tmp_path):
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
            fact.key: (fact.value, fact.origin)
            for fact in list_task_settings(load_package(make(tmp_path / name, files), tmp_path))
        }

    kattis = FORMATS["Kattis legacy"]()
    settings = origins("a", kattis | {".timelimit": None})
    assert settings["time_limit"] == (5, "assumed")
    assert [settings[key] for key in ("memory_limit", "checker", "validator")] == [
        (1024, "default"),
        ("none", "default"),
        ("none", "default"),
    ]
    settings = origins(
        "b", kattis | {"input_validators/v.py": "", "dreaming.yaml": "memory_limit: 9"}
    )
    assert [settings[key] for key in ("time_limit", "memory_limit", "validator")] == [
        (1, "stated"),
        (9, "stated"),
        ("v.py", "stated"),
    ]


@end_to_end
def test_a_task_file_sets_the_subtasks_and_the_checker_of_a_run(tmp_path):
    files = BARE | {
        "c/x.py": CMS_CHECKER,
        "dreaming.yaml": HALVES + "checker: c/x.py\nchecker_protocol: cms",
    }
    assert grade(make(tmp_path / "add", files), write(tmp_path / "a.py", NEARLY))["score"] == 70


def subtask_table(task):
    return [
        (subtask.id, subtask.points, subtask.rule.name, subtask.requires)
        for subtask in task.subtasks
    ]


@pytest.mark.parametrize(
    ("subtasks", "expected", "subtasks_of_cases"),
    [
        (
            "{points: 40, cases: [1, 2]}, {points: 60, cases: '*', scoring: sum}",
            [(1, 40, "MIN", ()), (2, 60, "SUM", ())],
            [(1, 2), (1, 2), (2,)],
        ),
        (
            "{points: 0, cases: 1}, {points: 9, cases: [2, 3], requires: 0, scoring: all}",
            [(0, 0, "MIN", ()), (1, 9, "ALL", (0,))],
            [(0,), (1,), (1,)],
        ),
        (
            "{number: 5, points: 1, cases: 1.in}, {points: 2, cases: '[23]', scoring: product}",
            [(5, 1, "MIN", ()), (6, 2, "PRODUCT", ())],
            [(5,), (6,), (6,)],
        ),
        ("{points: 0, cases: '*'}", [(1, 0, "MIN", ())], [(1,), (1,), (1,)]),
    ],
)
def test_the_subtasks_key_sets_points_rules_and_cases(
    subtasks, expected, subtasks_of_cases, tmp_path
):
    task = load_with(tmp_path, f"subtasks: [{subtasks}]")
    assert subtask_table(task) == expected
    assert [case.subtasks for case in task.cases] == subtasks_of_cases
    assert task.scoring.max_score == sum(row[1] for row in expected)


def test_a_subtask_may_give_each_case_its_points(tmp_path):
    task = load_with(tmp_path, "subtasks: [{cases: {1: 5, 2: 15, 3: 80}}]")
    assert subtask_table(task) == [(1, 100, "SUM", ())]
    assert [case.worth for case in task.cases] == [5, 15, 80]


def test_a_case_in_no_subtask_gets_a_warning(tmp_path):
    [warning] = load_with(tmp_path, "subtasks: [{points: 1, cases: [1, 2]}]").provenance.warnings
    assert "leaves out 3, which will earn no points" in warning


@pytest.mark.parametrize(
    ("settings", "points"),
    [("points: [10, 90]", [0, 10, 90]), ("points: [1, 2, 3]", [1, 2, 3]), (HALVES, [40, 60])],
)
def test_a_packages_points_can_be_replaced(settings, points, tmp_path):
    task = load_with(tmp_path, settings, ioi_export())
    assert [subtask.points for subtask in task.subtasks] == points
    assert task.scoring.max_score == sum(points)


def test_points_cannot_replace_the_points_of_single_cases(tmp_path):
    with pytest.raises(GraderError, match="set subtasks instead"):
        load_with(tmp_path, "points: [5]", BARE | {"scores.txt": "10 20 70"})


@pytest.mark.parametrize(
    ("settings", "flags", "by_lines"),
    [
        ("tolerance: 0.01", ("case_sensitive", "float_tolerance", "0.01"), False),
        (
            "tolerance: 1\nignore_line_breaks: no",
            ("case_sensitive", "float_tolerance", "1.0"),
            True,
        ),
        ("ignore_case: true", (), True),
        ("ignore_case: false", ("case_sensitive",), True),
        ("ignore_line_breaks: true", ("case_sensitive",), False),
    ],
)
def test_each_comparison_key_changes_one_rule(settings, flags, by_lines, tmp_path):
    task = load_with(tmp_path, settings)
    assert task.checker == Comparison(flags, by_lines)
    assert {case.checker_arguments for case in task.cases} == {flags}


@pytest.mark.parametrize("settings", ["checker: none", "tolerance: 0.5"])
def test_a_packages_checker_can_be_turned_off(settings, tmp_path):
    assert isinstance(load_with(tmp_path, settings, FORMATS["Polygon"]()).checker, Comparison)


@pytest.mark.parametrize(
    ("settings", "protocol", "out_of", "is_assumed"),
    [
        ("checker: x.py", "AUTO", 1, True),
        ("checker: t.py", "TESTLIB", 1, False),
        ("checker: x.py\nchecker_protocol: Testlib\nchecker_out_of: 10", "TESTLIB", 10, False),
        ("interactor: x.py", "TESTLIB", 1, True),
        ("interactor: x.py\ninteractor_protocol: kattis\nchecker_out_of: 7", "KATTIS", 7, False),
    ],
)
def test_a_protocol_is_assumed_unless_stated_or_sure(
    settings, protocol, out_of, is_assumed, tmp_path
):
    task, role = (
        load_with(tmp_path, settings, BARE | {"t.py": TESTLIB_CHECKER}),
        settings.split(":")[0],
    )
    program = task.checker if role == "checker" else task.type.interactor
    assert (program.protocol.name, program.scores_out_of) == (protocol, out_of)
    assert (f"{role}_protocol" in task.assumed_keys) is is_assumed


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ("", (1, False, False)),
        ("processes: 1\nuser_io: fifo_io", (1, False, True)),
        ("processes: 2\nuser_io: std_io", (2, True, False)),
    ],
)
def test_the_manager_keys_set_how_solutions_are_started(settings, expected, tmp_path):
    task_type = load_with(tmp_path, f"manager: x.py\n{settings}").type
    assert (task_type.processes, task_type.numbered, task_type.by_name) == expected


@pytest.mark.parametrize("role", ["manager", "interactor", "grader"])
def test_none_turns_off_a_program_that_would_be_inferred(role, tmp_path):
    task = load_with(tmp_path, f"{role}: none", BARE | {f"{role}.cpp": "int main() {}"})
    assert (task.type.is_interactive, task.rules.needs_stub) == (False, False)


def test_the_name_title_grader_model_and_validator_keys(tmp_path):
    settings = "name: sum2\ntitle: Sum\ngrader: d.py\nmodel: m.py\nvalidator: x.py"
    task = load_with(tmp_path, settings, BARE | {"d.py": "import sum2", "m.py": RIGHT, "4.in": ""})
    assert (task.name, task.title, task.rules.needs_stub) == ("sum2", "Sum", True)
    assert [author.code.main.name for author in task.authors if author.is_model] == ["m.py"]
    assert [case.needs_answer for case in task.cases] == [False, False, False, True]
    assert {fact.key: fact.value for fact in list_task_settings(task)}["validator"] == "x.py"


@pytest.mark.parametrize("value", [True, False])
def test_the_output_only_key_applies_to_every_case(value, tmp_path):
    task = load_with(tmp_path, f"output_only: {value}")
    assert {(case.output_only, bool(case.output_names)) for case in task.cases} == {(value, value)}


@pytest.mark.parametrize(
    ("files", "settings", "answers"),
    [
        (
            cases("q/{}.txt", "r/{}.txt", "12"),
            "inputs: q/*.txt\nanswers: r/*.txt",
            "r/1.txt r/2.txt",
        ),
        (
            cases("{}.txt", "{}r.txt", "12"),
            "inputs: '*.txt'\nanswers: '*r.txt'",
            "add/1r.txt add/2r.txt",
        ),
        (BARE | cases("new/{}.in", "new/{}.out", "12"), "tests: new", "new/1.out new/2.out"),
        (BARE | {"init.yml": "test_cases: []"}, HALVES, "add/1.out add/2.out add/3.out"),
        (BARE | {"problem.yaml": "type: static"}, "tests: .", "add/1.out add/2.out add/3.out"),
        (ioi_export() | cases("x/{}.in", "x/{}.out"), "tests: x", "x/1.out x/2.out x/3.out"),
    ],
)
def test_the_task_file_chooses_the_tests(files, settings, answers, tmp_path):
    task = load_with(tmp_path, settings, files)
    assert ["/".join(case.answer.parts[-2:]) for case in task.cases] == answers.split()


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ("tolerance: 0.5", {"tolerance": 0.5, "ignore_line_breaks": True}),
        ("ignore_case: true", {"checker": "none", "ignore_case": True}),
        ("checker: x.py\nchecker_protocol: cms", {"checker": "x.py", "checker_protocol": "cms"}),
        ("manager: x.py\nprocesses: 2", {"manager": "x.py", "processes": 2, "user_io": "std_io"}),
        ("interactor: x.py", {"interactor": "x.py", "interactor_protocol": "testlib"}),
        (
            "input_file: a\noutput_file: b",
            {"checker": "none", "input_file": "a", "output_file": "b"},
        ),
    ],
)
def test_a_task_is_described_by_the_keys_that_set_it(settings, expected, tmp_path):
    values = {fact.key: fact.value for fact in list_task_settings(load_with(tmp_path, settings))}
    assert values == {"time_limit": 5, "memory_limit": 1024, "validator": "none"} | expected


WRITTEN_EARLIER = """\
# What dreaming understood of this task. Each key overrides only what it names.
# A line that starts with "#" has no effect; the download says so itself.
version: 1

# validator: "none"

# Assumed: No time limit is stated, so it is 5 s.
time_limit: 2

# Delete a word here once you have checked it. While any is left, a score is an
# estimate.
assumed: [time_limit]
"""


def test_a_task_file_with_the_comments_of_an_earlier_version_is_read(tmp_path):
    task = load_with(tmp_path, WRITTEN_EARLIER)
    assert (task.limits.cpu_seconds, task.provenance.warnings) == (2, ())
    assert task.provenance.assumptions[-1].value == ["time_limit"]


def test_an_archives_task_file_is_named_by_an_option(tmp_path):
    archive = zipped(tmp_path / "add.zip", cases("add/{}.in", "add/{}.out"))
    advice = dreaming("inspect", archive, "--write", cwd=tmp_path).stderr
    assert "--task-file dreaming.yaml" in advice
    write(tmp_path / "mine.py", CMS_CHECKER)
    task_file = write(tmp_path / "dreaming.yaml", "checker: mine.py")
    report = json.loads(dreaming("inspect", archive, "--task-file", task_file, "--json").stdout)
    assert report["settings"]["checker"]["value"] == "mine.py"


def test_an_option_overrides_the_task_file(tmp_path):
    folder = make(tmp_path / "add", BARE | {"dreaming.yaml": "tolerance: 0"})
    assert load_task(folder, tmp_path).checker.flags[-1] == "0.0"
    assert load_task(folder, tmp_path, tolerance=0.5).checker.flags[-1] == "0.5"


def test_a_checkers_points_become_a_fraction_when_the_cases_lose_their_points(tmp_path):
    task = load_with(tmp_path, "title: Add", FORMATS["Polygon"]())
    task = replace(
        task,
        checker=replace(task.checker, scores_out_of=0),
        cases=tuple(replace(case, worth=None) for case in task.cases),
    )
    settings = Field({"subtasks": [{"points": 100, "cases": "*"}]}, "dreaming.yaml")
    assert apply_task_file(task, TaskFile(settings)).checker.scores_out_of == 1


def test_a_blank_task_file_explains_the_error_and_sets_nothing(tmp_path):
    text = format_blank_task_file(GraderError("no tests", "add some"))
    assert text.startswith("# no tests; add some.\n")
    assert load_with(tmp_path, text) == load_with(tmp_path, "version: 1")
