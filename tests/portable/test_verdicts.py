"""Each verdict for C++ and for Python, and what a failure is told as."""

import os

import pytest

from tests.packages import INTERACTIVE_VALIDATOR, MANAGER, RIGHT, ioi_export, kattis_new, make
from tests.support import MIB, dreaming, grade, grade_each, needs, slow, verdicts, write

pytestmark = [slow, needs("g++")]

IS_WINDOWS = os.name == "nt"
CPP = """#include <bits/stdc++.h>
using namespace std;
volatile int zero;
volatile char big[300 << 20];
void touch(int mebibytes) {
    volatile char *block = new char[mebibytes << 20];
    for (int i = 0; i < mebibytes << 20; i += 4096) block[i] = 1;
}
int dive(int levels) {
    volatile char frame[1000];
    frame[0] = 1;
    return levels ? dive(levels - 1) + frame[0] : 0;
}
int main() {
    BODY;
    cout << 18 << endl;
}"""
# The verdict, a part of the detail, and the program.
PROGRAMS = {
    "right.cpp": ("AC", "", "big[5] = 1; touch(30)"),
    "deep.cpp": ("AC", "", "dive(30000)"),
    "formats.cpp": ("AC", "", 'printf("%lld%.0Lf", 1LL, 8.0L); return 0'),
    "noisy.cpp": ("AC", "", "cerr << string(3 << 20, 'x')"),
    "wrong.cpp": ("WA", "expected 18", "cout << 1"),
    "loop.cpp": ("TLE", "CPU time over 1 s", "while (!zero)"),
    "hog.cpp": ("MLE", "memory over 64 MiB", "for (;;) touch(1)"),
    "recursion.cpp": ("MLE", "", "dive(-1)"),
    "flood.cpp": ("OLE", "output over 16 MiB", "for (;;) cout << string(9999, '1')"),
    "null.cpp": ("RE", "invalid memory access", "*(volatile int *)(size_t)zero = 1"),
    "assert.cpp": ("RE", "assertion failed: zero == 1 at assert.cpp:15", "assert(zero == 1)"),
    "throw.cpp": ("RE", "uncaught std::out_of_range", "vector<int>().at(3)"),
    "exit.cpp": ("RE", "exit code 7", "return 7"),
    "right.py": ("AC", "", "print(18)"),
    "file.py": ("AC", "", "open('dreaming.in').read(); print(18, file=open('dreaming.out', 'w'))"),
    "accent.py": ("AC", "", "import sys; print('\u010d\u6f22', file=sys.stderr); print(18)"),
    "wrong.py": ("WA", "expected 18", "print(17)"),
    "loop.py": ("TLE", "CPU time over 1 s", "while True: pass"),
    "sleep.py": ("TLE", "wall time over 3 s", "import time; time.sleep(99)"),
    "hog.py": ("MLE", "memory over 64 MiB", "a = []\nwhile True: a.append(b'x' * 99999)"),
    "flood.py": ("OLE", "output over 16 MiB", "while True: print('1' * 9999)"),
    "raise.py": ("RE", "ZeroDivisionError: division by zero at raise.py:2", "a = 0\n1 / a"),
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_verdict(name, sample, tmp_path):
    verdict, detail, text = PROGRAMS[name]
    source = write(tmp_path / name, CPP.replace("BODY", text) if name.endswith("cpp") else text)
    [case] = grade(sample, source)["cases"]
    assert case["verdict"] == verdict, case
    assert detail in case["detail"]
    assert case["memory_bytes"] < 512 * MIB


@pytest.mark.parametrize("name", ["typo.cpp", "typo.py"])
def test_a_compile_error_leads_with_its_place(name, sample, tmp_path):
    solution = grade(sample, write(tmp_path / name, "\nint main() { oops }\n"))
    assert (solution["verdict"], solution["compile_error"][: len(name) + 2]) == ("CE", f"{name}:2")


def test_line_ends_are_the_judges(tmp_path):
    exact = {"output_validator_args": ["space_change_sensitive"]}
    sources = {"a.py": RIGHT, "b.py": RIGHT.replace("flush", "end='\\r\\n', flush")}
    folder = make(tmp_path / "add", kattis_new(small=exact, vast=exact))
    assert verdicts(grade_each(folder, sources)) == ["AC", "WA"]


def test_an_interactor_rules_on_the_standard_streams(tmp_path):
    files = kattis_new(["interactive"]) | {"output_validator/v.py": INTERACTIVE_VALIDATOR}
    folder = make(tmp_path / "add", files)
    sources = {
        "right.cpp": CPP.replace(
            "BODY", "int a, b; cin >> a >> b; cout << a + b << endl; return 0"
        ),
        "right.py": RIGHT,
        "wrong.py": "print(0, flush=True); input(); input()",
        "crash.py": "1 / 0",
        "chatty.py": f"{RIGHT}\nprint('x' * 200_000)",
        "stall.py": "input(); input()",
    }
    solutions = grade_each(folder, sources, "--case", "1")
    assert verdicts(solutions) == ["AC", "AC", "WA", "RE", "AC", "TLE"]
    shown = dreaming("run", "right.py", "3", "--tests", folder).stdout
    assert shown.index("500 600\n") < shown.index("1100\n")


def test_a_cms_manager_is_judged_or_refused_by_name(tmp_path):
    files = ioi_export("Communication", [1, "alone", "std_io"]) | {"graders/manager.py": MANAGER}
    done = dreaming("grade", make(tmp_path / "add", files), write(tmp_path / "a.py", RIGHT))
    assert done.returncode == (2 if IS_WINDOWS else 0)
    assert ("a CMS manager" in done.stderr and "WSL" in done.stderr) == IS_WINDOWS
