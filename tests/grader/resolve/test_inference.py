"""Inferring a task from tests without a manifest, and refusing when that is not possible."""

import json
import random
import re

import pytest

from grader.common.errors import GraderError
from grader.resolve.bare_tests.inference import find_handout_places
from grader.resolve.task_file.writing import format_task_file
from tests.classes import zipped
from tests.downloads import assumed_values, load, pairs
from tests.library import judge_each, loader_for
from tests.packages import (
    CMS_CHECKER,
    INTERACTIVE_VALIDATOR,
    MANAGER,
    NEARLY,
    RIGHT,
    SMALL_ONLY,
    cases,
    make,
    scores,
)
from tests.support import dreaming, end_to_end, grade, matrix, needs, refusal, slow, write


def seeds(count, quick):
    return [pytest.param(seed, marks=[slow] * (seed >= quick)) for seed in range(count)]


@pytest.mark.parametrize("seed", seeds(30, quick=1))
def test_subtasks_are_recovered_from_any_usual_naming(seed, tmp_path):
    rng = random.Random(seed)
    name = rng.choice(["", "road", "a*b [x]", "zadanie_", "路", "oi2020-"])
    style = rng.choice(
        ["{0}-{1:02}", "{0}_{1}", "{0}.{1}", "{0}{2}", "-subtask{0}-{1}", "sub{0}/{1}"]
    )
    input_name, answer_name = rng.choice(
        [("{}.in", "{}.out"), ("{}.inp", "{}.ans"), ("{}.IN", "{}.OUT")]
    )
    folder = rng.choice(["", "tests/", "x/y/data/"])
    sizes = [rng.randint(2, 12) for _ in range(rng.randint(2, 11))]
    files = {}
    for subtask, size in enumerate(sizes, 1):
        for case in range(1, size + 1):
            stem = ("" if "/" in style else name) + style.format(subtask, case, chr(96 + case))
            files |= dict.fromkeys(
                (folder + input_name.format(stem), folder + answer_name.format(stem)), str(subtask)
            )
    task = load(tmp_path, files)
    assert sorted((int(case.input.read_text()), *case.subtasks) for case in task.cases) == [
        (number, number) for number, size in enumerate(sizes, 1) for _ in range(size)
    ]
    assert task.scoring.max_score == 100
    assert load(tmp_path, {"dreaming.yaml": format_task_file(task)}) == task


@pytest.mark.parametrize("seed", seeds(40, quick=6))
def test_any_files_give_a_sound_task_or_an_error(seed, tmp_path):
    rng = random.Random(seed)
    words = [
        "1",
        "02",
        "a",
        "s",
        "sub1",
        "sample",
        "t",
        "-",
        "_",
        ".",
        "0",
        "x/",
        "tests/",
        "in/",
        "[",
        "'",
    ]
    stems = (
        "".join(rng.choices(words, k=rng.randint(1, 4))) + "7" for _ in range(rng.randint(1, 8))
    )
    files = {stem + end: "1" for stem in stems for end in (".in", ".out") if rng.random() < 0.95}
    try:
        task = load(tmp_path, files)
    except GraderError as error:
        assert str(tmp_path) in str(error)
        return
    assert task.scoring.max_score == 100
    assert all(
        case.subtasks and (case.missing_file_error or case.answer.is_file()) for case in task.cases
    )
    assert load(tmp_path, {"dreaming.yaml": format_task_file(task)}) == task


DRIVER = '#include "add.h"\nint main() {}'


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (pairs("a/1 a/2 b/1 b/2"), r"holds 2 tasks; name one: \S+/a, \S+/b\. If they are parts"),
        (pairs("1 2") | {"sample_grader.cpp": DRIVER}, "only the sample grader"),
        (pairs("1 2") | {"checker.exe": "MZ"}, "checker.exe seems to be the task's checker"),
        ({"gen/GEN": "", "gen/1.in": "", "gen/2.in": ""}, "no test cases found"),
        ({"gen.cc": "", "solution.cc": ""}, "if gen.cc generates the tests, run it first"),
        ({"task.yaml": "max_score: 10", "managers/checker.py": ""}, "Terry's manifest"),
        (
            pairs("1 2") | {"init.yml": "test_cases: []"},
            "DMOJ's manifest.* --write to create a dreaming",
        ),
        ({"spec.cpp": "#include <tcframe/spec.hpp>"}, "tcframe's.*with that format's tool"),
    ],
)
def test_an_unusable_download_is_refused_with_advice(files, words, tmp_path):
    with pytest.raises(GraderError, match=words):
        load(tmp_path, files)


def test_a_case_that_lacks_a_file_is_not_dropped(tmp_path):
    task = load(
        tmp_path, pairs("1 2 3 4") | {"2.in": None, "3.out": None, "my.in": "", "a.out": ""}
    )
    assert [
        re.findall(r"file (\S+) is absent", case.missing_file_error) for case in task.cases
    ] == [
        [],
        ["2.in"],
        ["3.out"],
        [],
    ]


def test_an_absent_answer_is_named_as_the_others_are(tmp_path):
    task = load(tmp_path, pairs("1a 1b", "t.in.{}", "t.out.{}") | {"t.in.2a": ""})
    assert "t.out.2a is absent" in task.cases[-1].missing_file_error


def test_a_points_file_that_does_not_fit_is_reported(tmp_path):
    task = load(tmp_path, pairs("1 2") | {"subtasks.txt": "[[100, 3]]"})
    assert any("We ignore subtasks.txt" in guess.text for guess in task.provenance.assumptions)


def test_a_task_of_a_contest_gets_its_own_files(tmp_path):
    files = pairs("tests/q1_a/1 tests/q1_a/2 tests/q2_b/3 tests/q2_b/4") | {
        "checkers/q1_a/checker.py": CMS_CHECKER,
        "cms.txt": "q1: [[10, 1], [90, 1]]\nq2: [[100, 2]]",
    }
    first, second = (load(tmp_path, files, name) for name in ("q1_a", "q2_b"))
    assert (assumed_values(first)["checker"], assumed_values(second)["checker"]) == (
        "checkers/q1_a/checker.py",
        "none",
    )
    assert [[case.worth for case in task.cases] for task in (first, second)] == [
        [10, 90],
        [None, None],
    ]
    with pytest.raises(GraderError, match="no such file or folder"):
        load(tmp_path, {}, "q3")


@pytest.mark.parametrize(
    ("inside", "advice"), [("a", "set it as checker"), ("tests/a", "the folder that has")]
)
def test_a_checker_outside_the_task_is_suggested(inside, advice, tmp_path):
    files = pairs("tests/a/1 tests/a/2 tests/b/1 tests/b/2") | {"checker.py": CMS_CHECKER}
    guess = load(tmp_path, files, inside).provenance.assumptions[-1]
    assert guess.value == "none" and "checker.py is its checker" in guess.text
    assert advice in guess.text


def test_a_comment_does_not_change_how_a_checker_is_called(tmp_path):
    checker = "ifstream output(argv[3]);\n// ifstream settings(argv[4]);"
    assert (
        assumed_values(load(tmp_path, pairs("1 2") | {"chk.cpp": checker}))["checker"] == "chk.cpp"
    )


@slow
def test_a_task_is_named_inside_an_archive(tmp_path):
    archive = zipped(
        tmp_path / "day.zip", cases("day/add/{}.in", "day/add/{}.out") | pairs("day/b/1 day/b/2")
    )
    source = write(tmp_path / "a.py", SMALL_ONLY)
    assert f"name one: {archive}/day/add, {archive}/day/b" in refusal("grade", archive, source)
    assert grade(source, archive / "add")["score"] == 66.67


@end_to_end
def test_tests_in_an_inner_archive_use_the_points_file_outside(tmp_path):
    folder = make(tmp_path / "add", {"src/add.py": RIGHT, "tests/scores.txt": "1 10\n2 20\n3 70"})
    zipped(folder / "tests/add.zip", cases("{}.in", "{}.out"))
    assert grade(folder, write(tmp_path / "a.py", SMALL_ONLY))["score"] == 30


def test_every_guess_is_reported_until_it_is_corrected(tmp_path):
    folder, source = (
        make(tmp_path / "add", cases("{}.in", "{}.out", "1")),
        write(tmp_path / "a.py", RIGHT),
    )
    shown = dreaming("grade", folder, source, "--report", tmp_path / "pages").stdout
    assert all(
        words in shown for words in ("Estimated score: 100/100", "so it is 5 s", "inspect --write")
    )
    assert "so it is 5 s" in (tmp_path / "pages/index.html").read_text()
    write(folder / "dreaming.yaml", "checker: none\npoints: [50]")
    report = json.loads(dreaming("grade", folder, source, "--time-limit", 1, "--json").stdout)
    assert report["assumptions"] == ["No memory limit is stated, so it is 1024 MiB."]


def test_a_solution_may_open_files_under_any_name(tmp_path):
    add = "print(sum(map(int, open({}).read().split())), file=open({}, 'w'))"
    sources = {
        "stream.py": RIGHT + "\nopen('log.out', 'w').write('x')",
        "own.py": add.format("'cow.in'", "'cow.out'") + "\nprint('debug')",
        "joined.py": "name = 'moo'\n" + add.format("name + '.in'", "f'{name}.out'"),
        "usual.py": add.format("'input.txt'", "'output.txt'"),
    }
    assert (
        scores(judge_each(make(tmp_path / "t", cases("{}.in", "{}.out", "1")), sources))
        == [("AC", 100)] * 4
    )


@slow
@pytest.mark.parametrize(
    ("files", "expected"),
    [
        (cases("{}.in", "{}.out") | {"checker/checker.py": CMS_CHECKER + " # argv[3]"}, 83.33),
        (
            cases("{}.in", "{}.out")
            | {"validate.py": "import sys; sys.argv[1:]", "check.py": "import subprocess"},
            66.67,
        ),
        (cases("{}.in", "{}.out") | {"cms/manager.py": MANAGER}, 66.67),
    ],
)
def test_the_programs_beside_the_tests_are_used(files, expected, tmp_path):
    assert judge_each(make(tmp_path / "t", files), {"a.py": NEARLY})["a.py"]["score"] == expected


@slow
def test_a_validator_without_answers_is_run_as_an_interactor(tmp_path):
    validator = INTERACTIVE_VALIDATOR.replace("open(sys.argv[2]).read().split()", "['3']")
    files = {
        "data/secret/1.in": "1 2\n",
        "data/secret/2.in": "2 2\n",
        "output_validator/v.py": validator,
    }
    assert judge_each(make(tmp_path / "t", files), {"a.py": RIGHT})["a.py"]["score"] == 50


@slow
@needs("g++")
def test_the_real_grader_is_taken_and_the_kit_is_handed_out(tmp_path):
    main = """#include <cstdio>
#include "add.h"
int main() { int a, b; scanf("%d%d", &a, &b); printf("%d", add(a, b)); }"""
    files = cases("tests/{}.in", "tests/{}.out") | {
        "graders/grader.cpp": main,
        "attachments/grader.cpp": DRIVER,
        "attachments/add.h": "int add(int, int);",
        "solutions/correct/x.cpp": "int add(int a, int b) { return a + b; }",
        "statement.pdf": "",
        "editorial.pdf": "",
    }
    folder = make(tmp_path / "t", files)
    assert "agrees" in dreaming("verify", folder).stdout
    dreaming("init", tmp_path / "mine", "--from", folder)
    assert sorted(path.name for path in (tmp_path / "mine").iterdir()) == [
        "add.cpp",
        "add.h",
        "dreaming.yaml",
        "grader.cpp",
        "statement.pdf",
    ]
    assert (tmp_path / "mine/grader.cpp").read_text() == DRIVER


@pytest.mark.parametrize("suffix", matrix([".c", ".cpp"], quick=[]))
@needs("g++")
def test_a_grader_may_include_a_source_beside_it(suffix, tmp_path):
    files = cases("tests/{}.in", "tests/{}.out") | {
        "graders/add.h": "int add(int, int);",
        "graders/graderlib.c": '#include <stdio.h>\nint next() {int n; scanf("%d", &n); return n;}',
        f"graders/grader{suffix}": '#include "add.h"\n#include "graderlib.c"\n'
        'int main() { printf("%d", add(next(), next())); }',
    }
    source = {f"a{suffix}": '#include "add.h"\nint add(int a, int b) { return a + b; }'}
    assert scores(judge_each(make(tmp_path / "t", files), source)) == [("AC", 100)]


def test_no_solution_sees_cr_lf_in_bare_tests(tmp_path):
    tests = make(
        tmp_path / "t", {"01": "ab cd\r\n", "01.a": "5\r\n", "02": "a\r\n", "02.a": "1\r\n"}
    )
    assert judge_each(tests, {"a.py": "print(len(input()))"})["a.py"]["score"] == 100


@pytest.mark.parametrize(
    "source", matrix(["sys.stdin", "open('input.txt')", "open('add.in')"], quick=["sys.stdin"])
)
def test_a_scratch_file_does_not_empty_the_input(source, tmp_path):
    tests = make(tmp_path / "add", {"1.in": "1", "1.out": "1", "2.in": "2", "2.out": "2"})
    text = f"import sys; open('debug.dat', 'w'), open('copy.in', 'w'); print({source}.read())"
    assert judge_each(tests, {"a.py": text})["a.py"]["score"] == 100


def inferred_value(tmp_path, files, key):
    return assumed_values(load(tmp_path, files)).get(key)


THREE_FILES = "int main(int, char** argv) { open(argv[3]); }"


@pytest.mark.parametrize(
    ("files", "checker"),
    [
        ({"checker/checker.py": CMS_CHECKER + " # argv[3]"}, "checker/checker.py"),
        ({"compare.cpp": THREE_FILES}, "compare.cpp"),
        ({"spj/x.cpp": THREE_FILES}, "spj/x.cpp"),
        ({"chk.cpp": THREE_FILES, "compare.cpp": THREE_FILES + "int x;"}, "chk.cpp"),
        ({"checker.cpp": "int main() { registerTestlibCmd(argc, argv); }"}, "checker.cpp"),
        ({"checker": "#!/bin/sh\n"}, "checker"),
        ({"grader.cpp": THREE_FILES}, "grader.cpp"),
        ({"checker": "only text"}, "none"),
        ({"attachments/checker.cpp": THREE_FILES}, "none"),
        ({"checker.cpp": "int main() { registerValidation(); }"}, "none"),
        ({"compare.cpp": THREE_FILES.replace("}", "open(argv[4]); }")}, "none"),
        ({"validate.py": "import sys; sys.argv[1:]", "check.py": "import subprocess"}, "none"),
        ({"manager.py": MANAGER, "checker.cpp": THREE_FILES}, None),
    ],
)
def test_a_checker_is_found_by_its_name_and_code(files, checker, tmp_path):
    assert inferred_value(tmp_path, pairs("1 2") | files, "checker") == checker


@pytest.mark.parametrize(
    ("files", "graders"),
    [
        ({"graders/grader.cpp": DRIVER, "attachments/grader.cpp": ""}, ["graders/grader.cpp"]),
        ({"grader.cpp": DRIVER, "x/grader.cpp": "// Sample grader"}, ["grader.cpp"]),
        ({"grader.cpp": DRIVER, "grader.py": "import add"}, ["grader.cpp", "grader.py"]),
        ({"grader.cpp": DRIVER, "stub.cpp": DRIVER + " "}, ["grader.cpp"]),
        ({"grader.cpp": DRIVER, "stub.cpp": DRIVER + " ", "manager.py": MANAGER}, ["stub.cpp"]),
        ({"stub.cpp": DRIVER}, ["stub.cpp"]),
        ({"grader.py": "import subprocess"}, None),
    ],
)
def test_the_real_grader_is_chosen_for_each_language(files, graders, tmp_path):
    assert inferred_value(tmp_path, pairs("1 2") | files, "grader") == graders


def test_a_grader_brings_the_files_that_it_includes_and_names_the_task(tmp_path):
    files = {"graders/grader.cpp": '#include "add.h"\n#include "lib.c"\nint main() {}'}
    task = load(tmp_path, pairs("t/1 t/2") | files | {"graders/add.h": "", "graders/lib.c": ""})
    assert {name for stub in task.rules.stubs.values() for name in stub.files} == {
        "add.h",
        "grader.cpp",
        "lib.c",
    }
    assert task.name == "add"


@pytest.mark.parametrize(
    ("names", "task_name"), [("road1 road2", "road"), ("1 2", "task"), ("max1 min1", "task")]
)
def test_the_task_is_named_after_its_tests_or_else_its_folder(names, task_name, tmp_path):
    assert load(tmp_path, pairs(names)).name == task_name


@pytest.mark.parametrize(
    ("manager", "stub", "processes", "user_io"),
    [
        ("int main() {}", DRIVER, 1, "std_io"),
        ("int main() { f(argv[1], argv[4]); }", DRIVER, 2, "std_io"),
        ("int main() { f(argv[3]); } // argv[4]", DRIVER, 1, "std_io"),
        (
            'registerManager("x", 3, argc, argv);',
            "int main() { fopen(argv[1]); fopen(argv[2]); }",
            3,
            "fifo_io",
        ),
    ],
)
def test_a_managers_code_shows_how_it_is_run(manager, stub, processes, user_io, tmp_path):
    values = assumed_values(
        load(tmp_path, pairs("1 2") | {"manager.cpp": manager, "stub.cpp": stub})
    )
    assert (values["processes"], values["user_io"]) == (processes, user_io)


@pytest.mark.parametrize(
    ("files", "interactor"),
    [
        (pairs("1 2") | {"interactor.cpp": ""}, "interactor.cpp"),
        (pairs("1 2") | {"x.cpp": "registerInteraction(argc, argv);"}, "x.cpp"),
        ({"1.in": "", "2.in": "", "output_validator/v.cpp": THREE_FILES}, "output_validator/v.cpp"),
        (pairs("1 2") | {"output_validator/v.cpp": THREE_FILES}, None),
    ],
)
def test_an_interactor_is_found_by_its_name_its_code_or_missing_answers(
    files, interactor, tmp_path
):
    task = load(tmp_path, files)
    assert assumed_values(task).get("interactor") == interactor
    assert not any(case.missing_file_error for case in task.cases)


@pytest.mark.parametrize(("source", "is_manager"), [("print(1)", False), (MANAGER, True)])
def test_a_solution_to_a_task_called_manager_is_not_a_manager(source, is_manager, tmp_path):
    files = pairs("manager/1 manager/2") | {"manager/manager.py": source}
    assert ("manager" in assumed_values(load(tmp_path, files, "manager"))) is is_manager


def test_an_input_validator_is_used_only_if_there_is_one(tmp_path):
    def validators(files):
        task = load(tmp_path, files)
        return [call.code.main.name for call in task.toolkit.input_validators(task.cases[0], 1)]

    assert validators(pairs("1 2") | {"a.cpp": "int main() {}"}) == []
    assert validators({"v.cpp": "registerValidation(argc, argv);"}) == ["v.cpp"]
    with pytest.raises(GraderError, match=r"validator: input_validators/w.py, v.cpp; choose one"):
        validators({"input_validators/w.py": ""})


@pytest.mark.parametrize(
    ("files", "keys"),
    [
        (pairs("1 2") | {"1.out": "0.25"}, {"checker"}),
        (pairs("1 2") | {"1.out": "0.333"}, {"tolerance"}),
        (pairs("01 02", "{}", "{}.a"), {"checker", "ignore_line_breaks"}),
    ],
)
def test_the_answers_decide_what_is_assumed_about_comparing(files, keys, tmp_path):
    assumed = assumed_values(load(tmp_path, files)).keys()
    assert assumed & {"checker", "tolerance", "ignore_line_breaks"} == keys


@pytest.mark.parametrize(
    ("names", "statements"),
    [
        ("x.pdf", ("x.pdf",)),
        ("x.pdf y.pdf", ()),
        ("editorial.pdf statement.md task.pdf", ("task.pdf", "statement.md")),
    ],
)
def test_only_a_sure_statement_and_the_kit_are_handed_out(names, statements, tmp_path):
    files = pairs("tests/1 tests/2") | dict.fromkeys([*names.split(), "attachments/a.h"], "")
    places = find_handout_places(loader_for(make(tmp_path / "t", files), tmp_path).located)
    assert (places.statements, places.kits) == (statements, ("attachments",))


@pytest.mark.parametrize(("answer", "case_count"), [("same", 4), ("different", 5)])
def test_a_test_that_is_copied_into_two_subtasks_is_one_case(answer, case_count, tmp_path):
    files = pairs("sub1/1 sub2/2 sub2/3") | dict.fromkeys(("sub1/9.in", "sub2/9.in"), "9")
    task = load(tmp_path, files | {"sub1/9.out": "same", "sub2/9.out": answer})
    assert len(task.cases) == case_count
    assert task.cases[1].subtasks == ((1, 2) if answer == "same" else (1,))
