"""A debug build finds the faulty line of a failed solution."""

import pytest

from grader.diagnosis.diagnoser import add_diagnoses
from grader.judge.selection import EVERY_CASE
from grader.resolve.named_solutions import NamedSolutions
from grader.submissions.solutions import as_participants
from tests import packages
from tests.library import session_for
from tests.support import (
    SAMPLE,
    copy_cases,
    dreaming,
    end_to_end,
    grade,
    matrix,
    needs,
    slow,
    write,
    write_script,
)

C = "#include <stdio.h>\n#include <stdlib.h>\n{top}\nint main() {{ "
C += 'int n; scanf("%d", &n);\n{body}\n}}'
CPP = "#include <vector>\n#include <queue>\n{top}\nint main() {{ int n = 12; \n{body}\n}}"
PASCAL = "var n, i: LongInt;\na: array[0..3] of LongInt;\n{top}\nbegin Read(n);\n{body}\nend."
RUST = "fn main() {{\nlet n = std::io::stdin().lines().count() as i32 + 3;\n{top}\n\n{body}\n}}"
FRAMES = {"c": C, "cpp": CPP, "pas": PASCAL, "rs": RUST}
# The third line, the fifth, and what is reported.
FAULTS = {
    "index.c": (
        "static int a[4];",
        "for (int i = 0; i < n; i++) a[i] = i;",
        "5: index 4 is outside int[4]",
    ),
    "sum.c": ("", 'printf("%d", n + 2147483640);', "5: 12 + 2147483640 overflows int"),
    "heap.c": ("", "int *p = malloc(n); p += n / 4;; *p = 1;", "5: an index"),
    "deep.c": (
        "int dive(int n) { volatile int here = n; return n ? dive(n + 1) + here : 0; }",
        "return dive(n);",
        "3: stack overflow in dive",
    ),
    "vector.cpp": ("", "std::vector<int> v(n); v[n] = 1;", "5: an index is outside its vector"),
    "empty.cpp": ("", "std::queue<int> q; n = q.front();", "5: front() on an empty queue"),
    "thrown.cpp": ("", "std::vector<int>(3).at(n);", "5: uncaught std::out_of_range"),
    "moved.cpp": (
        "",
        "std::vector<int> v(1); int &r = v[0]; v.resize(n); r = 1;",
        "5: it uses memory that was freed",
    ),
    "index.pas": ("", "for i := 0 to n - 8 do a[i] := 7;", "5: an index or a value is outside"),
    "deep.pas": (
        "function dive(k: LongInt): LongInt; begin dive := dive(k + 1) xor dive(k) end;",
        "WriteLn(dive(n));",
        "3: stack overflow in DIVE",
    ),
    "product.rs": ("", 'println!("{}", n * 1000000000);', "5: attempt to multiply with overflow"),
    "deep.rs": (
        "fn dive(n: i32) -> i32 { if n == 0 { 0 } else { dive(n + 1) * 3 + dive(n + 2) } }",
        'println!("{}", dive(n));',
        "3: stack overflow in dive",
    ),
}


def faulty(folder, name):
    top, body, _ = FAULTS[name]
    return write(folder / name, FRAMES[name.partition(".")[2]].format(top=top, body=body))


@pytest.mark.parametrize("name", matrix(FAULTS, quick=["index.c", "index.pas"]))
def test_the_line_is_found(name, tmp_path):
    source, (*_, report) = faulty(tmp_path, name), FAULTS[name]
    done = dreaming("run", source)
    shown = " ".join(
        done.stdout.partition("With extra checks on, sample shows this error:\n")[2].split()
    )
    assert shown.startswith(f"{name}:{report}"), done.stdout
    line = source.read_text().split("\n")[int(report[0]) - 1]
    assert shown.endswith(line if len(line) <= 76 else f"{line[:73]}...")  # cut to 80 columns


@slow
@needs("gcc")
def test_grade_looks_at_the_smallest_failure_after_the_score(tmp_path):
    cases = copy_cases(
        tmp_path / "cases", "sample.*", "forest-third-is-lone.*", "size-3000-pairs-only.*"
    )
    source = faulty(tmp_path, "index.c")
    write(source, source.read_text().replace("a[i] = i;", "if (i < 5) a[i] = i;"))
    after_the_score = dreaming("grade", cases, source).stdout.partition("Score: 0/100  WA")[2]
    smallest = min(cases.glob("*.in"), key=lambda path: path.stat().st_size).stem
    assert (
        f"on, {smallest} shows this error:\nindex.c:5: index 4 is outside int[4]\n"
        in after_the_score
    )
    assert "outside" not in str(grade(cases, source))


@slow
@needs("gcc")
def test_nothing_is_reported_if_the_checks_find_no_fault(sample, tmp_path):
    harmless = 'int m = n - 12, none[m]; printf("%d", (n - 11) << 31); malloc(9);'
    greedy = "volatile char *p = malloc(1 << 27); for (n = 0; n < 1 << 27; n += 999) p[n] = 1;"
    for body in (harmless, greedy):
        done = dreaming("grade", sample, write(tmp_path / "a.c", C.format(top="", body=body)))
        assert (done.returncode, "checks on" in done.stdout, done.stderr) == (1, False, "")


@slow
@needs("gcc")
def test_a_compiler_without_sanitizers_costs_only_the_line(sample, tmp_path):
    script = '#!/bin/sh\ncase "$*" in *-fsanitize*) echo no libasan; exit 1;; esac\nexec gcc "$@"'
    env = {"CC": write_script(tmp_path / "bin" / "cc", script)}
    done = dreaming("grade", sample, faulty(tmp_path, "sum.c"), env=env)
    assert (done.returncode, "checks on" in done.stdout, done.stderr) == (1, False, "")


@needs("gcc")
@slow
def test_the_line_is_found_in_a_dialogue_too(tmp_path):
    files = packages.ioi_export("Communication", [2, "alone", "std_io"])
    package = packages.make(tmp_path / "add", files | {"graders/manager.py": packages.MANAGER})
    source = write(tmp_path / "a.c", C.format(top="", body='printf("%d\\n", n + 2147483647);'))
    assert "a.c:5: 1 + 2147483647 overflows int" in dreaming("grade", package, source).stdout


@slow
@needs("fpc")
def test_a_recursion_that_fits_is_not_blamed_for_the_heap(tmp_path):
    top = "function dive(k: LongInt): LongInt; begin if k = 0 then dive := 0 else"
    top += " dive := dive(k - 1) xor k end;"
    body = "WriteLn(dive(n * 30000)); FillChar(GetMem(1 shl 27)^, 1 shl 27, 1);"
    text = dreaming("run", write(tmp_path / "a.pas", PASCAL.format(top=top, body=body))).stdout
    assert ("MLE" in text, "stack" in text) == (True, False)


@needs("gcc")
@slow
def test_a_fault_that_the_smallest_failure_does_not_reach_is_found_on_a_larger(tmp_path):
    cases = copy_cases(tmp_path / "cases", "sample.*", "edge-four-lone.*")
    shown = dreaming("grade", cases, faulty(tmp_path, "index.c")).stdout
    assert "sample shows this error:\nindex.c:5" in shown
    text = dreaming("stress", tmp_path / "index.c", "--from", "sample").stdout
    assert "the input before shrinking shows this error:\nindex.c:5" in text


@needs("fpc")
def test_a_diagnosis_has_the_faulty_line_and_a_smaller_failing_input(sample, tmp_path):
    text = PASCAL.format(top="small: Byte;", body="small := n + 300; WriteLn(-1 - small);")
    with session_for(sample) as session:
        [solution] = NamedSolutions([write(tmp_path / "a.pas", text)]).make_solutions_for(
            session.task
        )
        scoreboard = session.grade_participants(as_participants([solution]), EVERY_CASE)
        [result] = add_diagnoses(session, scoreboard).results
    fault, example = result.diagnosis.fault, result.diagnosis.example
    assert (fault.case, fault.place) == ("sample", "a.pas:5")
    assert (example.verdict, len(example.input) < len(SAMPLE)) == ("WA", True)


@end_to_end
def test_keep_saves_the_input_the_answer_and_a_script(sample, tmp_path):
    dreaming("grade", sample, "--cmd", "echo 17", "--keep", tmp_path / "kept")
    [folder] = (tmp_path / "kept").iterdir()
    assert ((folder / "input").read_bytes(), (folder / "answer").read_text()) == (SAMPLE, "18\n")
    assert "# WA on sample: expected 18, got 17" in (folder / "repeat.sh").read_text()
