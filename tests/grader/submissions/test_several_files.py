"""A class is graded as it was handed in: with each student's own files, and all of them."""

import unicodedata

import pytest

from dreaming_cli.task.definition import make_task
from grader.judge.selection import EVERY_CASE
from tests.classes import zipped
from tests.library import judge, load_package, read_class, session_for
from tests.packages import READ, RIGHT, ioi_export, italian, make
from tests.support import SAMPLE, matrix, needs, needs_sandbox, slow, write

C_MAIN = """#include <stdio.h>
%s
int main() { int a, b; scanf("%%d %%d", &a, &b); printf("%%d", %s); }"""
JAVA_MAIN = """public class Main { public static void main(String[] words) {
    var in = new java.util.Scanner(System.in); System.out.println(%s); } }"""
PROJECTS = {
    "main.py": {
        "main.py": f"from maths.sums import add\n{READ}print(add(a, b))",
        "maths/__init__.py": "",
        "maths/sums.py": b"# \xb6\xc1\nimport one\ndef add(a, b): return a + b * one.ONE",
        "one.py": "ONE = 1",
    },
    "main.c": {
        "main.c": C_MAIN % ("int add(int, int); extern int one[];", "add(a, b) * one[0]"),
        "add.c": "/* int main() {} */ static int n; int add(int a, int b) { return a + b + n; }",
        "table.c": "static int n; int one[] = {1};",
    },
    "src/main.cpp": {
        "src/main.cpp": C_MAIN % ('#include "sum.h"\n#include "id.cpp"', "id(m::Sum(a, b).value)"),
        "src/id.cpp": "int id(int n) { return n; }",
        "include/sum.h": "namespace m { struct Sum { int value; Sum(int, int); }; }",
        "lib/sum.cpp": '#include "sum.h"\nnamespace m { Sum::Sum(int a, int b) : value(a + b) {} }',
    },
    "Main.java": {
        "Main.java": JAVA_MAIN % "new Sum().of(in.nextInt(), in.nextInt())",
        "Sum.java": "public class Sum { int of(int a, int b) { return a + b * Units.ONE; } }",
        "Units.java": "interface Units { int ONE = 1; }",
    },
    "main.pas": {
        "main.pas": "uses Sums; var a, b: longint; begin read(a, b); writeln(add(a, b)) end.",
        "sums.pas": "unit sums; interface function add(a, b: longint): longint; implementation"
        " function add(a, b: longint): longint; begin add := a + b end; end.",
    },
    "main.rs": {
        "main.rs": 'mod sums; fn main() { println!("{}", sums::read()); }',
        "sums.rs": "pub fn read() -> i32 { std::io::stdin().lines().next().unwrap().unwrap()"
        ".split(' ').map(|word| word.parse::<i32>().unwrap()).sum() }",
    },
}


@pytest.fixture
def task(tmp_path):
    return make(tmp_path / "add", italian())


def students_of(files, task, tmp_path):
    archive = zipped(tmp_path / "class.zip", files)
    return read_class(archive, task, tmp_path)


def attempts_of(files, tmp_path, task=None):
    """Describe one student's attempts, each as its files, and then the row's remarks."""
    files = {f"ann/{name}": text for name, text in files.items()} | {"bo/a.py": ""}
    ann = students_of(files, task or make_task(), tmp_path)[0]
    return [
        *(" ".join([attempt.name, *sorted(attempt.companions)]) for attempt in ann.attempts),
        *ann.remarks,
    ]


def scores_of(files, task, tmp_path):
    """Grade a class, and give the score of each attempt of each student."""
    with session_for(task) as session:
        rows = session.grade_participants(
            students_of(files, session.task, tmp_path), EVERY_CASE
        ).rows
    return [[attempt.score for attempt in standing.attempts] for standing in rows]


@pytest.mark.parametrize("main", matrix(PROJECTS, quick=["main.py", "main.c"]))
def test_a_project_is_built_together(main, task, tmp_path):
    files = PROJECTS[main]
    helpers = sorted(name for name in files if name != main and not name.endswith(".h"))
    assert attempts_of(files, tmp_path) == [" ".join([main, *helpers])]
    solution = judge(task, make(tmp_path / "project", files))
    assert (solution["score"], "CE in CMS: it is built with" in solution["notes"][0]) == (
        100,
        True,
    )


F, USES_F = "int f() { return 1; }", "int f(); int main() { f(); }"


@pytest.mark.parametrize(
    ("files", "attempts"),
    [
        ({"1.c": F + "int main() {}", "2.c": F + "int main() { f(); }"}, ["1.c", "2.c"]),
        ({"1.c": USES_F, "2.c": USES_F, "f.c": F}, ["1.c f.c", "2.c f.c"]),
        (
            {"v1/a.c": USES_F, "v1/f.c": F, "v2/a.c": USES_F, "v2/f.c": F},
            ["v1/a.c v1/f.c", "v2/a.c v2/f.c"],
        ),
        ({"a.c": "int main() {}", "unused.c": F}, ["unused.c", "a.c"]),
        ({"1.c": "int main() {}", "2.c": "#define GO main\nint GO() {}"}, ["1.c", "2.c"]),
        ({"1.py": "print(0)", "2.py": "import os\nos.write(1, b'1')"}, ["1.py", "2.py"]),
        ({"a.py": "import random\nprint(1)", "random.py": "print(1)"}, ["a.py", "random.py"]),
        ({"a.py": "import b\nprint(1)", "b.py": "print(1)"}, ["b.py", "a.py b.py"]),
        (
            {
                name: f"class {name[0]} {{ void main() {{ int[] A, B; A[B.length] = 0; }} }}"
                for name in ("A.java", "B.java")
            },
            ["A.java", "B.java"],
        ),
        ({"a.py": "print(1)", "b.txt": "print(2)", "c.txt": SAMPLE}, ["b.txt", "a.py"]),
        (
            {"a.py": "print(1)", "b.kt": "", "grader.py": ""},
            [
                "a.py",
                "we skipped grader.py, because the task has its own main program",
                "we skipped b.kt, because the language is not supported",
            ],
        ),
    ],
)
def test_each_source_is_in_an_attempt_or_in_a_remark(files, attempts, tmp_path):
    assert attempts_of(files, tmp_path) == attempts


def test_the_tasks_functions_may_lie_in_two_files(tmp_path):
    package = ioi_export("Batch", ["grader", ["", ""], "diff"])
    package["graders/grader.cpp"] = "int main() { decode(encode()); }"
    task = load_package(make(tmp_path / "task", package), tmp_path)
    files = {"decoder.cpp": "void decode(int) {}", "encoder.cpp": "int encode() { return 1; }"}
    assert attempts_of(files, tmp_path, task) == ["encoder.cpp decoder.cpp"]


@needs("gcc")
def test_a_source_that_only_seems_to_need_another_is_built_alone(task, tmp_path):
    macro = "#define MAKE(name) int name(int n) { return n; }\nMAKE(id);"
    files = {"a.c": C_MAIN % (macro, "id(a + b)"), "b.c": "int id(int n) { return 0; }"}
    solution = judge(task, make(tmp_path / "project", files))
    assert (solution["score"], "Built alone" in solution["notes"][0]) == (100, True)


@slow
@needs("gcc")
@needs_sandbox
def test_no_path_leads_to_a_classmates_header(task, tmp_path):
    header = write(tmp_path / "class/ann/add.h", "#define SUM a + b")
    paths = ["add.h", "../ann/add.h", str(header), "../" * 20 + str(header)]
    files = {"ann/add.h": header.read_text(), "ann/a.c": C_MAIN % ('#include "add.h"', "SUM")}
    for number, path in enumerate(paths):
        files[f"bo/{number}.c"] = C_MAIN % (f'#include "{path}"', "SUM")
    assert scores_of(files, task, tmp_path) == [[100], [0] * len(paths)]


def test_the_last_upload_gets_the_newest_helper_and_others_get_the_nearest(tmp_path):
    files = dict.fromkeys(("ann_7_100_main.py", "ann_7_200_main-1.py"), "import sums\nprint(1)")
    helpers = ("ann_7_101_sums.py", "ann_7_201_sums-1.py", "ann_7_300_sums-2.py")
    [ann] = students_of(files | dict.fromkeys(helpers, "ONE = 1"), make_task(), tmp_path)
    assert [(attempt.name, *attempt.companions) for attempt in ann.attempts] == [
        ("sums-1.py",),
        ("main.py", "sums.py"),
        ("main-1.py", "sums-2.py"),
    ]


@slow
def test_each_upload_to_canvas_gets_the_helper_that_came_with_it(task, tmp_path):
    main = f"from sums import add\n{READ}print(add(a, b))"
    files = {
        "ann_7_100_main.py": main,
        "ann_7_101_sums.py": "add = lambda a, b: a + b",
        "ann_7_200_main-1.py": main,
        "ann_7_201_sums-1.py": "add = lambda a, b: 0",
        "ann_7_300_sums-2.py": "add = lambda a, b: (a + b) % 100",
    }
    [scores] = scores_of(files, task, tmp_path)
    assert scores == [0, 100, 35]  # the first is sums-1.py, which no upload of main.py gets


@needs("gcc")
def test_a_header_from_canvas_goes_by_either_name(task, tmp_path):
    files = {
        "ann_7_1_a-1.c": C_MAIN % ('#include "sum.h"\n#include "part-2.h"', "SUM * ONE"),
        "ann_7_2_sum-1.h": "#define SUM (a + b)",
        "ann_7_3_part-2.h": "#define ONE 1",
    }
    assert scores_of(files, task, tmp_path) == [[100]]


def test_an_output_that_is_uploaded_again_replaces_the_first(tmp_path):
    task = make(tmp_path / "add", italian(output_only=True))
    files = {"ann_7_1_output2.txt": "0", "ann_7_2_output2-1.txt": "1100"}
    assert scores_of(files, task, tmp_path) == [[65]]


@pytest.mark.parametrize("name", ["छात्रएक", "สมศักดิ์", "josé"])
def test_combining_marks_split_no_row(name, tmp_path):
    spellings = (unicodedata.normalize(form, name) for form in ("NFC", "NFD", "NFD"))
    files = {f"{spelling}_13_{order}_a.py": RIGHT for order, spelling in enumerate(spellings)}
    [student] = students_of(files, make_task(), tmp_path)
    assert (student.name, student.id, len(student.attempts)) == (name, "13", 3)
