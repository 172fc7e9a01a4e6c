"""Of all that a compiler prints, the user gets the first error and the telling warnings."""

import csv
import io

import pytest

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
    matrix(
        ERRORS,
        quick=[
            "noisy one.c",
            "link.c",
            "clash.c",
            "include.c",
            "my one.pas",
            "uses.pas",
            "my one.py",
            "module.rs",
        ],
    ),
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
    "reopen.c": (
        '#include <stdio.h>\nint main() {\nfreopen("input.txt", "r", stdin); }',
        "reopen.c:3: it reads input.txt, but the input is on standard input",
    ),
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
        "method.py:2: to be called by us",
    ),
    "is.py": ("print(input() is 12)", "is.py:1: SyntaxWarning"),
}


@pytest.mark.parametrize("name", matrix(WARNINGS))
def test_a_failed_solution_is_shown_its_warning(name, sample, tmp_path):
    source, words = WARNINGS[name]
    solution = judge(sample, write(tmp_path / name, source))
    [warning] = solution["warnings"]
    assert words in warning
    assert f"{warning}\nTry: fix what the first warning" in solution["cases"][0]["detail"]


@needs("gcc")
def test_warnings_are_few_and_only_for_a_failure(sample, tmp_path):
    def warnings(answer):
        reopen = '#ifdef LOCAL\nfreopen("input.txt", "r", stdin);\n#endif\n'
        source = f'{NOISE}int main() {{ int unused;\n{reopen}__builtin_puts("{answer}"); }}'
        return judge(sample, write(tmp_path / "a.c", source))["warnings"]

    assert warnings(18) == []
    assert [warning.split(": ")[-1] for warning in warnings(17)] == ["division by zero"] * 3
