"""Of all that a compiler prints, the user gets the first error and the important warnings."""

import csv
import io
from pathlib import Path

import pytest

from grader.languages.compiler_messages import fault_warnings, trim_to_first_error
from tests.grader.languages.fake_builds import language_of
from tests.library import judge
from tests.support import dreaming, matrix, needs, slow, write

C_DECLARATION = "int travelTime(int N, int M, int L, int A[], int B[], int T[])"
NOISE = "".join(f"int noise{index}() {{ return 1 / 0; }}\n" for index in range(9))
VECTORS = "struct V {}; int travelTime(int N, int M, int L, V A, V B, V T) { return 0; }\n"
NO_RETURN = 'int visit(int n) { __builtin_printf("%d", n); }\nint main() { visit(17); }'

# The source, the start of the message, and a part of the advice.
ERRORS = {
    "noisy one.c": (NOISE + "int main() { oops; }", "noisy one.c:10:14: error: ", ""),
    "template.cpp": (
        "#include <list>\nstruct S {};\nvoid f(std::list<S> &all) { all.sort(); }",
        "template.cpp:3: in ",
        "",
    ),
    "link.c": ("void lost(void); int main() { lost(); }", "", ""),
    "vectors.cpp": (VECTORS, "vectors.cpp: error: travelTime's result or", C_DECLARATION),
    "clash.c": (
        '#include "dreaming.h"\nlong travelTime(long n) { return n; }',
        "clash.c:2:6: error: conflicting types",
        C_DECLARATION,
    ),
    "short.c": ("int travelTime(int n) { return n; }", "short.c: error: ", C_DECLARATION),
    "include.c": (
        '#include "helper.c"',
        "include.c:1:10: fatal error",
        "paste it into the solution",
    ),
    "pasted.c": ("int\u00a0main() {}", "pasted.c:1:4: error", "no-break space"),
    "windows.c": ("#include <conio.h>", "windows.c:1:10: fatal error", "remove that line"),
    "my one.pas": ("var n: longint;\nbegin writeln(n); oops end.", "my one.pas(2,19) Error", ""),
    "unit.pas": ("unit dreaming; interface implementation end.", "", "var A, B, T : array of"),
    "uses.pas": (
        "uses helper; begin end.",
        "uses.pas(1,6) Fatal: Can't find unit",
        "grade the folder",
    ),
    "my one.py": ("x = 1\ndef (", "my one.py:2: SyntaxError", ""),
    "my one.java": ("public class B { Helper h; }", "my one.java:1: error: ", "Helper.java"),
    "warned.rs": (
        "fn main() { while true {}\nlet v = vec![1]; drop(v); drop(v); }",
        "warned.rs:2:32: error[E0382]",
        "",
    ),
    "module.rs": ("mod helper; fn main() {}", "module.rs:1:1: error[E0583]", "grade the folder"),
}


@pytest.mark.parametrize(
    "name",
    matrix(ERRORS, quick=["noisy one.c", "clash.c", "my one.py"]),
)
def test_a_compile_error_leads_with_the_first_error(name, sample, tmp_path):
    source, start, advice = ERRORS[name]
    write(tmp_path / "Helper.java", "class Helper {}")
    message = judge(sample, write(tmp_path / name, source))["compile_error"]
    headline = message.partition("\n")[0]
    assert headline.startswith(start), message
    assert any(word in headline for word in ("rror", "Fatal", "undefined reference")), message
    assert advice in message.partition("\nTry: ")[2]


@slow
@needs("gcc")
def test_the_scoreboard_and_the_csv_show_the_error_and_the_warning(sample, tmp_path):
    broken = write(tmp_path / "a.c", NOISE + "int main() { oops; }")
    faulty = write(tmp_path / "b.c", 'int main() { int n; __builtin_printf("%d", n); }')
    shown = dreaming("grade", sample, broken, faulty, "--csv", tmp_path / "s.csv").stdout
    rows = csv.DictReader(io.StringIO((tmp_path / "s.csv").read_text("utf-8-sig")))
    for text in (" ".join(shown.split()), " ".join(row["detail"] for row in rows)):
        assert "a.c:10:14: error" in text
        assert "is used uninitialized" in text
    assert "is used uninitialized" in dreaming("stress", faulty, "--shrink-seconds", 0.1).stdout


WARNINGS = {
    "my one.cpp": (NO_RETURN, "my one.cpp:1:47: warning: no return statement"),
    "demo.cpp": (VECTORS + "int main() {}", C_DECLARATION),
    "result.pas": (
        "function f: longint; begin end;\nbegin writeln(f mod 2) end.",
        "result.pas(1,10) Warning: Function result",
    ),
    "short.pas": (
        "{ integer }\nvar x: Integer; begin x := 30000; x := x + x + x; writeln(x div 5000) end.",
        "short.pas:2: Integer ends at 32767",
    ),
    "method.py": (
        "class Solution:\n    def travelTime(self, N, M, L, A, B, T): return 18",
        "method.py:2: we cannot call travelTime",
    ),
    "is.py": ("print(input() is 12)", "is.py:1: SyntaxWarning"),
}


@pytest.mark.parametrize("name", matrix(WARNINGS, quick=["method.py"]))
def test_a_failed_solution_is_shown_its_warning(name, sample, tmp_path):
    source, words = WARNINGS[name]
    solution = judge(sample, write(tmp_path / name, source))
    [warning] = solution["warnings"]
    assert words in warning
    is_pointed_to = f"{warning}\nTry: fix what the first warning" in solution["cases"][0]["detail"]
    assert is_pointed_to == (name != "short.pas")  # the sample has only small numbers


@slow
@needs("gcc")
def test_warnings_are_few_and_only_for_a_failure(sample, tmp_path):
    def warnings(answer):
        reopen = '#ifdef LOCAL\nfreopen("input.txt", "r", stdin);\n#endif\n'
        source = f'{NOISE}int main() {{ int unused;\n{reopen}__builtin_puts("{answer}"); }}'
        return judge(sample, write(tmp_path / "a.c", source))["warnings"]

    assert warnings(18) == []
    assert [warning.split(": ")[-1] for warning in warnings(17)] == ["division by zero"] * 3


@needs("fpc")
def test_an_accepted_solution_is_shown_no_warning(sample, tmp_path):
    source = write(tmp_path / "a.pas", "var x: Integer; begin x := 18; writeln(x) end.")
    assert judge(sample, source)["warnings"] == []


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ("a.c:1:1: warning: w\na.c:2:1: error: e\nmore", "a.c:2:1: error: e\nmore"),
        ("  1 | // error: quoted\na.c:2:1: error: e", "a.c:2:1: error: e"),
        ("ld: in main:\nundefined reference to f", "undefined reference to f"),
        (
            "a.c:1:1: required from x\na.c:3:1: required from here\nv.h:9:1: error: e",
            "a.c:3: in v.h:9:1: error: e",
        ),
        (
            "v.h:9:1: error: e\na.c:3:1: note: in instantiation",
            "a.c:3: in v.h:9:1: error: e\na.c:3:1: note: in instantiation",
        ),
        ("something\nelse", "something\nelse"),
    ],
)
def test_the_output_is_trimmed_to_the_first_error(output, expected):
    assert trim_to_first_error(output, "a.c") == expected


def test_the_three_most_serious_warnings_in_the_users_files_are_kept():
    lines = [
        "a.c:1: maybe unset [-Wmaybe-uninitialized]",
        "a.c:2: by zero [-Wdiv-by-zero]",
        "a.c:2: by zero [-Wdiv-by-zero]",
        "a.c:3: style [-Wparentheses]",
        "a.c:4: declaration of main with no type [-Wreturn-type]",
        "grader.c:5: no return [-Wreturn-type]",
        "a.c:6: outside [-Warray-bounds]",
        "a.c:7: no return [-Wreturn-type]",
    ]
    warnings = fault_warnings("\n".join(lines), ["a.c"], language_of("a.c").fault_warnings)
    assert warnings == ["a.c:7: no return", "a.c:6: outside", "a.c:2: by zero"]


@pytest.mark.parametrize(
    ("name", "message", "advice"),
    [
        ("a.c", "fatal error: Conio.h: No such file or directory", "remove that line"),
        ("a.c", "fatal error: 'kit.h' file not found", "if kit.h is in your own library"),
        ("a.c", "error: stray '\\302' in program", "retype that line"),
        ("a.c", "error: oops\nrelocation truncated", ""),
        ("a.rs", "error: `main` function not found", "add a main"),
        ("a.java", "error: package x does not exist", "remove that import"),
    ],
)
def test_the_advice_fits_the_first_error(name, message, advice):
    result = language_of(name).advise_on_compile_error(message, Path(name))
    assert (result.startswith(advice), bool(result)) == (True, bool(advice))


def test_a_rust_error_starts_with_its_location():
    output = language_of("a.rs").move_locations_to_line_start(
        "error[E0382]: moved\n --> a.rs:2:32\n  |"
    )
    assert output == "a.rs:2:32: error[E0382]: moved\n  |"
