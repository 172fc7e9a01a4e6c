"""Lemon's contests."""

import io
import json
import random
import shutil

import pytest

from grader.common.errors import GraderError
from grader.formats.lemon.cdf import MAX_CDF_BYTES
from grader.task.programs import CheckerProtocol
from grader.tasktypes.checkers import ComparisonChecker
from tests.grader.formats.loaded_tasks import score_with
from tests.grader.resolve.plans import describe, planning
from tests.lemon import CHECKER, binary_stream, compressed, group, lemon_task, make_contest
from tests.library import judge_each, judging_error, load_task
from tests.packages import NEARLY, RIGHT, SMALL_ONLY, TESTLIB_CHECKER, cases, make
from tests.support import MIB, dreaming, end_to_end, needs, refusal, slow, write

both_forms = pytest.mark.parametrize("is_binary", [False, True], ids=["JSON", "binary"])
WITH_CHECKER = {"comparisonMode": 4, "specialJudge": "add/spj.py"}


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def load(tmp_path):
    def load(task, path="", **options):
        return load_task(make_contest(tmp_path / "c", task, **options) / path, tmp_path)

    return load


def checker_file(source=CHECKER):
    return {"data/add/spj.py": source}


@both_forms
def test_names_points_and_limits_are_read(load, is_binary):
    groups = [group(7, 1), group(33, 2, 3), group(60, 4, milliseconds=3000, mebibytes=64)]
    settings = lemon_task(groups=groups, problemTitle="加法", standardInputCheck=False)
    task = load(settings, is_binary=is_binary)
    assert (task.name, task.title, task.provenance.assumptions) == ("add", "加法", ())
    assert (task.streams.input_places, task.streams.output_places) == ("add.in", "standard output")
    assert (task.limits.cpu_seconds, task.limits.memory_bytes) == (1.5, 128 * MIB)
    assert [case.limit_overrides for case in task.cases[2:]] == [{}, {"": (3, 64 * MIB)}]
    assert score_with(task, [1, 1, 0, 1]) == 67
    assert task.defines_online_judge is False


def test_groups_of_one_test_score_alone(load):
    task = load(lemon_task(groups=[group(5, 1), group(15, 2), group(20, 2)]))
    assert [case.name for case in task.cases] == ["1", "2", "2 (2)"]
    assert (len(task.subtasks), task.scoring.max_score, score_with(task, [1, 0, 1])) == (1, 40, 25)


CHAIN = [group(10, 1), group(25, 2, requires=[1]), group(40, 3, requires=[2]), group(25, 4)]


@both_forms
def test_a_failed_group_loses_the_groups_that_depend_on_it(load, is_binary):
    task = load(lemon_task(groups=CHAIN), is_binary=is_binary)
    assert [score_with(task, ends) for ends in ([0, 1, 1, 1], [1, 0, 1, 1])] == [25, 35]


def test_a_partial_score_limits_the_groups_that_depend_on_it(load):
    task = load(lemon_task(groups=CHAIN, **WITH_CHECKER), files=checker_file())
    assert score_with(task, [0.5, 1, 1, 1]) == 5 + 12 + 20 + 25
    assert [case.checker_arguments for case in task.cases] == [("10",), ("25",), ("40",), ("25",)]
    assert task.assumed_keys == {"subtasks"}


@pytest.mark.parametrize(
    ("mode", "answer", "output", "json_accepts", "binary_accepts"),
    [
        (0, "1 2\r\n", "1 2\n", True, True),
        (0, "1 2\n", "1  2\n", False, False),
        (0, "1 2\n", "1 2 \n", False, False),
        (0, "1 2\n", "1 2", False, False),
        (0, "1 2\n", "1 2\n\n", False, False),
        (0, "1 2", "1 2\n", True, False),
        (1, "1 2\n", " 1  2 \n\n", True, True),
        (1, "1 2\n", "1\n2\n", False, False),
        (1, "Yes\n", "YES\n", False, False),
        (2, "1 2\n", "1  2 \n", True, True),
        (3, "1 2\n", "1.0009\n2", True, True),
        (3, "1\n", "1.002", False, False),
        (3, "1000\n", "1000.5", True, False),
    ],
)
def test_comparison_modes(load, mode, answer, output, json_accepts, binary_accepts):
    for is_binary, expected in ((False, json_accepts), (True, binary_accepts)):
        files = {"data/add/1.ans": answer}
        task = load(lemon_task(comparisonMode=mode), is_binary=is_binary, files=files)
        result = ComparisonChecker(task.checker).check_output(
            task.cases[0], io.BytesIO(output.encode())
        )
        assert bool(result.fraction) == expected
        assert bool(task.provenance.assumptions) == (mode == 2)


def test_paths_from_windows_are_found(load):
    settings = lemon_task(comparisonMode=5, specialJudge="add\\SPJ.exe")
    files = {"data/add/1.in": None, "data/add/1.IN": "1 1", "data/add/spj.exe": "MZ"}
    task = load(settings, files=files | {"data/add/spj.cpp": "int main() {}"})
    assert (task.cases[0].input.name, task.checker.code.main.name) == ("1.IN", "spj.cpp")
    assert (task.checker.protocol, task.provenance.unused) == (CheckerProtocol.LEMON_TESTLIB, ())


def test_inputs_lose_the_cr_that_windows_would_drop(load):
    assert (
        load(lemon_task(), files={"data/add/1.in": "1\r\n1\r\n"}).cases[0].read_input() == b"1\n1\n"
    )


@both_forms
def test_a_task_with_a_grader(load, is_binary):
    paths = {"interactor": "add/lib.h", "grader": "add/main.cpp", "interactorName": "add.h"}
    files = {"data/add/lib.h": "header", "data/add/main.cpp": "driver"}
    task = load(lemon_task(taskType=2, **paths), is_binary=is_binary, files=files)
    assert task.rules.stubs[".cpp"].files == {"add.h": b"header", "grader.cpp": b"driver"}


def test_an_output_only_task_takes_lemons_file_names(load):
    task = load(lemon_task(taskType=1, answerFileExtension="res"))
    assert task.is_output_only and "200.res" in task.cases[1].output_names


def test_compiler_choices_are_obeyed_or_assumed(load):
    task = load(lemon_task(compilerConfiguration={"fpc": "disable", "g++": "O2", "x": "disable"}))
    assert "pascal" not in task.rules.languages and "cpp" in task.rules.languages
    flags, compiler = (assumption.text for assumption in task.provenance.assumptions)
    assert '"O2" for g++' in flags and "compiler x is turned off" in compiler


def test_inputs_that_no_task_lists_are_named(load):
    task = load(lemon_task(), files={"data/add/3.in": "", "data/mul/1.in": "", "data/add/a.py": ""})
    assert sorted(file.path.partition("/c/")[2] for file in task.provenance.unused) == [
        "data/add/3.in",
        "data/mul/1.in",
    ]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"taskType": 3, "sources": [("a", "b")], "graders": []}, "a communication task"),
        ({"comparisonMode": 2, "diffArguments": "-i"}, "diffArguments is '-i'"),
        ({"comparisonMode": 6}, "comparisonMode should be a number from 0 to 5"),
        ({"comparisonMode": 4}, "specialJudge is empty"),
        ({"comparisonMode": 4, "specialJudge": "a.exe"}, "add its source as data/a.cpp"),
        ({"comparisonMode": 4, "specialJudge": "../../a.py"}, "leads outside"),
        ({"testCases": []}, "should have from 1 to"),
        ({"testCases": [group(5, 1, requires=[1])]}, "not an earlier group"),
        ({"testCases": [group(5)]}, "has 0 inputs"),
        ({"testCases": [group(5, 1, milliseconds=0)]}, "timeLimit should be"),
        ({"sourceFileName": "ADD"}, "different for each task"),
        ({"standardInputCheck": False, "inputFileName": "../x"}, "plain file name"),
    ],
)
def test_only_the_task_that_we_cannot_follow_is_refused(tmp_path, fields, cause):
    tasks = lemon_task("add"), lemon_task("mul", **fields), lemon_task("sub")
    make_contest(
        tmp_path / "c",
        *tasks,
        is_binary=True,
        files={"source/ann/add.py": RIGHT, "data/a.exe": "MZ"},
    )
    with planning("grade c --class c/source") as plan:
        [error] = plan.errors.values()
        assert cause in error and len(plan.tasks) == 3


STREAM = binary_stream([lemon_task()])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "neither JSON nor"),
        (b'{"tasks": [', "not valid JSON"),
        (b'{"tasks": 3}', "should be a list"),
        (b'{"version": "2.0"}', "version should be one of 1.0"),
        (compressed(STREAM)[:-9], "its end is missing"),
        (compressed(STREAM)[:-1] + b"?", "cannot be decompressed"),
        (compressed(STREAM[:-30]), "incomplete"),
        (compressed(bytes(4) + b"\x7f\0\0\0" + bytes(MIB)), "more than 200,000 values"),
        (compressed(bytes(MAX_CDF_BYTES + 1)), "over the limit of 32 MiB"),
    ],
    ids=range(9),
)
def test_a_damaged_file_is_an_error_for_every_path(tmp_path, content, cause):
    make_contest(tmp_path / "c", lemon_task(), files={"week.cdf": content, "source/ann/add.py": ""})
    for path in ("c", "c/add", "c/data/add")[: 1 if len(content) > 1000 else 3]:
        [line] = describe(f"grade {path} --class c/source")
        assert line.startswith("error: c/week.cdf") and cause in line


def test_changed_bytes_give_a_task_or_a_clear_error(load):
    generator, outcomes = random.Random(1), set()
    for _ in range(60):
        stream = bytearray(STREAM)
        stream[generator.randrange(len(stream))] = generator.choice([0, 1, 47, 216, 255])
        try:
            outcomes.add(
                load(lemon_task(), files={"week.cdf": compressed(stream)}).provenance.format
            )
        except GraderError:
            outcomes.add("error")
    assert outcomes >= {"Lemon", "error"}


@pytest.fixture
def contest(tmp_path):
    sources = {
        "source/ann/add.py": RIGHT,
        "source/ann/mul.py": SMALL_ONLY,
        "source/bob/mul.py": RIGHT,
    }
    return make_contest(
        tmp_path / "c", lemon_task("mul"), lemon_task("add"), is_binary=True, files=sources
    )


@pytest.mark.parametrize("path", ["c", "c/data", "c/week.cdf", "c.zip", "c.zip/c/data", "."])
def test_a_contest_keeps_its_order_under_any_path(contest, path):
    if "zip" in path:
        shutil.make_archive("c", "zip", ".", "c")
    lines = describe(f"grade {path} --class c/source")
    assert [line for line in lines if not line.startswith(" ")] == [
        "task Mul: Lemon",
        "task Add: Lemon",
        "student ann: mul=mul.py; add=add.py",
        "student bob: mul=mul.py; add=-",
    ]


@pytest.mark.parametrize("path", ["c/add", "c/data/add", "c/week.cdf/add"])
def test_one_task_is_chosen_by_its_name_or_its_tests(contest, path):
    assert describe(f"grade {path} --class c/source")[:4] == [
        "task Add: Lemon",
        "  subtask 1, 100 points: 1=35 200=65",
        "student ann: add.py",
        "student bob: -",
    ]
    with planning(f"grade {path} c/source/ann/add.py") as plan:
        assert [path.name for path in plan.task.hidden_paths] == ["c"]


def test_two_contest_files_are_a_question(contest):
    shutil.copy(contest / "week.cdf", contest / "old.cdf")
    assert "grade c/old.cdf --class c/source" in refusal("grade", "c", "--class", "c/source")
    assert describe("grade c/old.cdf --class c/source")[0] == "task Mul: Lemon"


def test_a_contest_file_with_no_task_leaves_bare_tests(contest):
    write(contest / "week.cdf", compressed(binary_stream([])))
    lines = describe("grade c --class c/source")
    assert (lines[0], lines[-1]) == ("task add: bare tests", "unused: c/week.cdf")
    assert describe("grade c/week.cdf --class c/source") == ["error: c: week.cdf lists no task"]


@pytest.mark.parametrize("place", ["data/add/dreaming.yaml", "add.dreaming.yaml"])
def test_a_task_file_corrects_one_task(contest, place):
    write(contest / place, "time_limit: 4")
    with planning("grade c --class c/source") as plan:
        assert [task.limits.cpu_seconds for task in plan.loaded_tasks.values()] == [1.5, 4]


@pytest.mark.parametrize("unread", ["data", "data/add"])
def test_a_task_file_that_is_not_read_is_named(contest, unread):
    make(contest, {"add.dreaming.yaml": "time_limit: 4", f"{unread}/dreaming.yaml": "title: x"})
    assert f"c/{unread}/dreaming.yaml is not read" in dreaming("inspect", "c/add").stderr


@pytest.mark.parametrize("path", ["c", "c/Data/mul"])
def test_the_data_folder_may_have_capitals(contest, path):
    (contest / "data").rename(contest / "Data")
    assert describe(f"grade {path} --class c/source")[:2] == [
        "task Mul: Lemon",
        "  subtask 1, 100 points: 1=35 200=65",
    ]


def test_a_damaged_list_of_inputs_stops_only_its_task(tmp_path):
    damaged = lemon_task("mul", [group(5, 1) | {"inputFiles": [None]}])
    make_contest(tmp_path / "c", lemon_task(), damaged, files={"source/ann/add.py": RIGHT})
    with planning("grade c --class c/source") as plan:
        assert list(plan.errors) == ["mul"]


def test_a_task_file_that_names_the_tests_replaces_the_cdf(contest):
    write(contest / "data/add/dreaming.yaml", "tests: 1.in")
    assert describe("grade c/data/add --class c/source")[1] == "  subtask 1, 100 points: 1"
    assert "settings of c/week.cdf/add" in " ".join(dreaming("inspect", "c").stderr.split())


@pytest.mark.parametrize(
    ("in_subfolder", "files", "graded", "remark"),
    [
        (False, "add.py add2.py old/add.py", "add.py", "skipped add2.py, old/add.py"),
        (True, "add.py add/add.py add/brute.py", "add/add.py", "only add/add.*"),
        (False, "ADD.py", "ADD.py", ""),
        (False, "add_final.py", "", "skipped add_final.py"),
        (False, "add/add.py", "add/add.py", "although Lemon looks only for add.*"),
        (False, "add.c add.py", "add.c add.py", "only one of them"),
    ],
)
def test_only_lemons_source_name_is_graded(tmp_path, in_subfolder, files, graded, remark):
    sources = {
        f"source/ann/{name}": "int main() {}" if name[-1] == "c" else RIGHT
        for name in files.split()
    }
    sources["source/bob/add.py"] = RIGHT
    make_contest(
        tmp_path / "c", lemon_task(subFolderCheck=in_subfolder), is_binary=True, files=sources
    )
    with planning("grade c --class c/source") as plan:
        ann = plan.school_class.participants_of("c")[0]
    assert " ".join(attempt.name for attempt in ann.attempts) == graded
    assert remark in "".join(ann.remarks) and bool(ann.remarks) == bool(remark)


def test_a_file_for_each_student_needs_no_task_name(tmp_path):
    make_contest(tmp_path / "c", lemon_task())
    write(tmp_path / "class/ann.py", RIGHT)
    assert describe("grade c --class class")[-1] == "student ann: ann.py"


@pytest.mark.parametrize("path", ["c", "c/data", "c/data/add"])
def test_cenas_file_is_named(tmp_path, path):
    files = cases("data/add/add{}.in", "data/add/add{}.out") | cases(
        "data/mul/mul{}.in", "data/mul/mul{}.out"
    )
    make(tmp_path / "c", files | {"data/dataconf.xml": '<cena><datacase timelimit="1"/></cena>'})
    write(tmp_path / "class/ann/add.py", RIGHT)
    assert describe(f"grade {path} --class class")[-1] == "unused: c/data/dataconf.xml"


def test_lemons_checker_gives_whole_points(tmp_path):
    make_contest(tmp_path / "c", lemon_task(**WITH_CHECKER), files=checker_file())
    [solution] = judge_each(tmp_path / "c", {"a.py": NEARLY}).values()
    assert (solution["score"], solution["cases"][1]["message"]) == (35 + 32, "off by 1 of 65")


@pytest.mark.parametrize(
    ("settings", "score"),
    [
        ("checker_protocol: lemon\nsubtasks: [{points: 9, cases: '*'}]", 4),
        pytest.param("subtasks: [{points: 9, cases: '*'}]", 4, marks=slow),
        pytest.param("checker_protocol: lemon\nchecker_out_of: 5", 40, marks=slow),
    ],
)
def test_a_task_file_can_use_lemons_protocol(tmp_path, settings, score):
    files = {"1.in": "200 1", "1.out": "201", "spj.py": CHECKER}
    tests = make(tmp_path / "t", files | {"dreaming.yaml": f"checker: spj.py\n{settings}"})
    assert judge_each(tests, {"a.py": NEARLY})["a.py"]["score"] == score


def writing(score):
    return f"import sys; open(sys.argv[5], 'w').write({score!r})"


@pytest.mark.parametrize(
    ("mode", "source", "score"),
    [
        (4, writing("7.9\n"), 14),
        pytest.param(4, writing(""), 0, marks=slow),
        pytest.param(5, TESTLIB_CHECKER.replace("HALF", "0.999"), 35 + 64, marks=slow),
        (5, "import sys; sys.exit('partially correct (50) close')", 17 + 32),
    ],
)
def test_a_checkers_score_is_rounded_down(tmp_path, mode, source, score):
    settings = lemon_task(**WITH_CHECKER | {"comparisonMode": mode})
    make_contest(tmp_path / "c", settings, files=checker_file(source))
    assert judge_each(tmp_path / "c", {"a.py": NEARLY})["a.py"]["score"] == score


@pytest.mark.parametrize(
    ("source", "cause"), [("pass", "wrote no score"), (writing("99"), "not a number from 0 to")]
)
def test_a_checker_without_a_valid_score_is_an_error(tmp_path, source, cause):
    make_contest(tmp_path / "c", lemon_task(**WITH_CHECKER), files=checker_file(source))
    assert cause in judging_error(tmp_path / "c", write(tmp_path / "a.py", RIGHT))


@needs("gcc")
def test_flags_cannot_show_tests_that_we_copied_to_convert_their_line_ends(tmp_path):
    files = {f"data/add/1.{end}": "1\r\n" for end in ("in", "ans")} | {"source/ann/add.c": ""}
    make_contest(tmp_path / "c", lemon_task(groups=[group(5, 1)]), files=files)
    assert "must not read" in refusal(
        "grade", "c", "--class", "c/source", "--flags", "-Ic/data/add"
    )


def test_a_lemon_checker_is_not_exported(tmp_path):
    make_contest(tmp_path / "c", lemon_task(**WITH_CHECKER), files=checker_file())
    assert "only Lemon knows" in refusal("export", "c", "--format", "cms", "-o", "out")


@slow
@needs("g++")
def test_the_source_of_an_exe_checker_is_built(tmp_path):
    source = '#include <cstdio>\nint main(int, char **v) { fputs("3", fopen(v[5], "w")); }'
    files = {"data/add/spj.exe": "MZ", "data/add/spj.cpp": source}
    make_contest(
        tmp_path / "c", lemon_task(comparisonMode=4, specialJudge="add/spj.exe"), files=files
    )
    assert judge_each(tmp_path / "c", {"a.py": RIGHT})["a.py"]["score"] == 6


@end_to_end
def test_a_contest_is_graded_as_it_lies_on_disk(contest):
    done = dreaming("grade", "c", "--class", "c/source", "--json")
    assert [student["score"] for student in json.loads(done.stdout)["students"]] == [135, 100]
