"""A package's own programs find all that they would on its judge."""

import shutil

import pytest

from tests.library import judge, judge_each, judging_error, verification_of
from tests.packages import RIGHT, WRONG, ioi_export, italian, kattis_new, make, polygon, scores
from tests.support import grade, matrix, needs, slow, write

# Each prints the number in table.txt, by way of a second source, whatever it is asked.
READS_THE_TABLE = {
    "checker.py": {
        "checker.py": "from lib.table import text\nprint(text)",
        "lib/table.py": "text = open('table.txt').read()",
    },
    "checker.c": {
        "checker.c": '#include "lib/table.c"\nint main() { show(); }',
        "lib/table.c": '#include "../../shared.h"\nvoid show() { char text[9];'
        ' puts(fgets(text, 9, fopen("table.txt", "r"))); }',
        "../shared.h": "#include <stdio.h>",
        "another_program.c": "int main() { return 1; }",
    },
    "checker.pas": {
        "checker.pas": "uses table; begin show end.",
        "table.pas": "unit table; interface procedure show; implementation procedure show;"
        " var f: text; s: string; begin assign(f, 'table.txt'); reset(f); readln(f, s); writeln(s)"
        " end; end.",
    },
    "checker.java": {
        "checker.java": "class checker { public static void main(String[] w) throws Exception {"
        " System.out.println(Table.text()); } }",
        "Table.java": "import java.nio.file.*; class Table { static String text() throws Exception"
        ' { return Files.readString(Path.of("table.txt")); } }',
        "Broken.java": "oops",
    },
    "checker.rs": {
        "checker.rs": 'mod table; fn main() { println!("{}", table::text()) }',
        "table.rs": 'pub fn text() -> String { std::fs::read_to_string("table.txt").unwrap() }',
    },
    "checker": {"checker": "#!/bin/sh\n./show.sh", "show.sh": "#!/bin/sh\ncat table.txt"},
}


@pytest.mark.parametrize("name", matrix(READS_THE_TABLE, quick=["checker.py"]))
def test_a_checker_has_its_neighbours(name, tmp_path):
    files = {f"check/{file}": text for file, text in READS_THE_TABLE[name].items()}
    folder = make(tmp_path / "package", italian() | files | {"check/table.txt": "0.5"})
    source = write(tmp_path / "a.py", WRONG)
    assert judge(folder, source)["score"] == 50
    write(folder / "check/table.txt", "0.2")
    assert judge(folder, source)["score"] == 20


def test_a_module_of_a_polygon_checker_is_found_among_the_resources(tmp_path):
    files = polygon() | {"files/check.py": "import rules", "files/rules.py": "exit(0)"}
    folder = make(tmp_path / "package", files)
    (folder / "files/dangling").symlink_to("nowhere")
    (folder / "files/outside").symlink_to(tmp_path)
    assert judge(folder, write(tmp_path / "a.py", WRONG))["score"] == 100


@needs("gcc")
def test_a_checker_includes_nothing_from_outside_the_package(tmp_path):
    write(tmp_path / "private.h", "")
    checker = {"check/checker.c": '#include "../../private.h"\nint main() {}'}
    folder = make(tmp_path / "package", italian() | checker)
    assert "private.h, which is missing" in judging_error(folder, write(tmp_path / "a.py", RIGHT))


@pytest.mark.parametrize("kind", matrix(["folder", "zip"], quick=["zip"]))
def test_execute_bits_are_kept(kind, tmp_path):
    scripts = {"run": 'exec sh -c "$(dirname "$0")/more"', "more": "exit 42"}
    files = {f"output_validator/{name}": text for name, text in scripts.items()}
    folder = make(tmp_path / "package", kattis_new() | files)
    (folder / "output_validator/more").chmod(0o755)
    source = write(tmp_path / "a.py", WRONG)
    archive = shutil.make_archive(folder, "zip", folder)
    assert judge(folder if kind == "folder" else tmp_path / archive, source)["score"] == 100


SOLUTION_FOLDERS = {
    "main.py": {
        "main.py": "import lib.add",
        "lib/add.py": "print(sum(map(int, input().split())) + int(open('zero.txt').read()))",
    },
    "main.c": {
        "src/main.c": '#include "add.h"\nint main() { add(); }',
        "include/add.h": "#include <stdio.h>\nvoid add();",
        "lib/add.c": '#include "../include/add.h"\n'
        'void add() { int a, b; scanf("%d%d", &a, &b); printf("%d", a + b); }',
    },
    "Main.java": {
        "app/Main.java": "package app; public class Main { public static void main(String[] w) {"
        " lib.Add.go(); } }",
        "lib/Add.java": "package lib; public class Add { public static void go() { var in ="
        " new java.util.Scanner(System.in); System.out.print(in.nextInt() + in.nextInt()); } }",
    },
    "sum.pas": {
        "sum.pas": "uses add; begin go end.",
        "add.pas": "unit add; interface procedure go; implementation procedure go;"
        " var a, b: longint; begin read(a, b); writeln(a + b) end; end.",
    },
    "main.rs": {
        "main.rs": "mod add; fn main() { add::go() }",
        "add.rs": "pub fn go() { let s = std::io::read_to_string(std::io::stdin()).unwrap();"
        ' print!("{}", s.split_whitespace().map(|x| x.parse::<i32>().unwrap()).sum::<i32>()) }',
    },
}


@pytest.mark.parametrize("name", matrix(SOLUTION_FOLDERS, quick=["main.c"]))
def test_an_authors_solution_may_be_a_folder(name, tmp_path):
    files = SOLUTION_FOLDERS[name] | {"zero.txt": "0"}
    for package, place in (
        (kattis_new(), "submissions/accepted"),
        (ioi_export(), "solutions/correct"),
    ):
        solution_files = {f"{place}/mine/{file}": text for file, text in files.items()}
        [solution] = verification_of(make(tmp_path / place, package | solution_files))["solutions"]
        assert solution["score"] == 100


@slow
@pytest.mark.parametrize("driver", ["__main__.py", "Main.py"])
def test_an_included_driver_calls_the_solution(driver, tmp_path):
    files = {f"include/python3/{driver}": "import mine\nprint(mine.add(input().split()))"}
    source = write(tmp_path / "mine.py", "def add(words): return sum(map(int, words))")
    assert judge(make(tmp_path / "package", kattis_new() | files), source)["score"] == 100


@slow
@needs("gcc")
def test_included_files_lie_in_the_working_folder(tmp_path):
    files = {
        "include/default/a.txt": "7",
        "include/default/b.txt": "0",
        "include/python3/b.txt": "7",
    }
    sources = {
        "a.py": "print(open('a.txt').read() and open('b.txt').read())",
        "a.c": '#include <stdio.h>\nint main() { putchar(fgetc(fopen("a.txt", "r"))); }',
        "a.sh": "#!/bin/sh\ncat a.txt",
    }
    folder = make(tmp_path / "package", kattis_new() | files)
    write(tmp_path / "a.sh", "").chmod(0o755)
    assert scores(judge_each(folder, sources)) == [("WA", 35)] * 3


def test_a_hidden_link_among_a_cases_files_is_not_followed(tmp_path):
    folder = make(tmp_path / "package", kattis_new() | {"data/secret/vast/3.files/a": ""})
    (folder / "data/secret/vast/3.files/.b").symlink_to(write(tmp_path / "private", ""))
    source = write(tmp_path / "a.py", f"import os\nassert '.b' not in os.listdir()\n{RIGHT}")
    assert judge(folder, source)["score"] == 100


def with_testlib_message(words, exit_code):
    return polygon(policy="each-test") | {
        "files/check.py": f"import sys\nsys.stderr.write({words!r})\nsys.exit({exit_code})"
    }


@slow
@pytest.mark.parametrize(
    ("words", "exit_code", "score", "message"),
    [
        ("1 query read\npoints 8 good\n", 7, 24, "points 8 good"),
        (
            "points 1 so far\npoints 8 of 9 points 2 go\nand more\n",
            7,
            24,
            "points 8 of 9 points 2 go",
        ),
        ("1 query readpoints 8\n", 7, 24, "points 8"),
        ("partially correct so far\nok fine\n", 0, 100, "ok fine"),
        ("points 8\nwrong answer it is odd\n", 1, 0, "wrong answer it is odd"),
    ],
)
def test_a_testlib_checker_is_read_by_its_ruling(words, exit_code, score, message, tmp_path):
    folder = make(tmp_path / "package", with_testlib_message(words, exit_code))
    solution = judge(folder, write(tmp_path / "a.py", WRONG))
    assert (solution["score"], solution["cases"][0]["message"]) == (score, message)


@slow
@pytest.mark.parametrize(
    ("files", "words"),
    [
        (with_testlib_message("1 query read", 7), "'1 query read', not a number"),
        (with_testlib_message("read\npartially correct (1) so so", 1), "_pc()"),
        (with_testlib_message("read\nFAIL the jury is wrong", 3), "FAIL the jury is wrong"),
        (
            italian()
            | {"check/checker.py": "import sys; print(0); sys.stderr.write('a\\nJudge Failure')"},
            "Judge Failure",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_checkers_failure_shows_after_other_words_too(files, words, tmp_path):
    assert words in judging_error(
        make(tmp_path / "package", files), write(tmp_path / "a.py", WRONG)
    )


@slow
def test_a_slow_checker_is_told_of_its_limit_and_how_to_raise_it(tmp_path):
    files = kattis_new(validation_time=0.2)
    files["output_validator/v.py"] = "import time\ntime.sleep(2)\nexit(42)"
    folder, source = make(tmp_path / "package", files), write(tmp_path / "a.py", WRONG)
    error = judging_error(folder, source)
    assert "0.2 s. To give it more time, use --checker-time-limit" in error
    assert grade(folder, source, "--checker-time-limit", 20)["score"] == 100


def test_a_testlib_verdict_is_found_after_other_output(tmp_path):
    checker = """import sys
messages = {
    "3": ("partially correct so far\\nok fine\\n", 0),
    "7": ("points 1 so far\\npoints 8 good\\nand more\\n", 7),
    "1100": ("points 8\\nwrong answer it is odd\\n", 1),
}
message, exit_code = messages[open(sys.argv[3]).read().strip()]
sys.stderr.write(message)
sys.exit(exit_code)"""
    folder = make(tmp_path / "package", polygon(policy="each-test") | {"files/check.py": checker})
    solution = judge(folder, write(tmp_path / "a.py", WRONG))
    messages = [case["message"] for case in solution["cases"]]
    assert messages == ["ok fine", "points 8 good", "wrong answer it is odd"]
    assert solution["score"] == 15 + 8
