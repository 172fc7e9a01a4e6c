"""The option --debug of `grade`, `run` and `stress`."""

import json
import resource

import pytest

from tests.support import (
    SAMPLE,
    c_program,
    dreaming,
    end_to_end,
    grade,
    matrix,
    needs,
    refusal,
    slow,
    under_ulimit,
    write,
    write_script,
)

# Each prints its input, which is 3, and has a fault on line 2 that only a debug build finds.
FAULTY = {
    "a.c": '#include <stdio.h>\nint a[3], n; int main() { scanf("%d", &n); a[n] = n;\nputs("3"); }',
    "a.cpp": "#include <bits/stdc++.h>\nint main() { int n; std::cin >> n; std::vector<int> a(n);"
    " a[n] = 1;\nstd::cout << n; }",
    "a.pas": "var a: array[0..2] of longint; n: longint;\nbegin read(n); a[n] := n;\nwrite(3) end.",
    "a.rs": "fn main() { let n = std::env::args().count() as i32;\nlet _ = i32::MAX + n;\n"
    'println!("3"); }',
    "a.java": "class A { public static void main(String[] words) {\nassert words.length > 0;\n"
    "System.out.println(3); } }",
    "a.py": "import os\nassert 'LOCAL' not in os.environ\nprint(3)",
}
ECHO = "import os\nprint(input(), os.environ.get('LOCAL', ''))"


@pytest.fixture
def folder(tmp_path):
    write(tmp_path / "round/a_1.in", "3\n")
    return write(tmp_path / "round/a_1.ans", "3\n").parent


@end_to_end
@needs("gcc")
def test_a_fault_on_a_passing_sample_fails_with_its_line(folder):
    write(folder / "a.c", FAULTY["a.c"])
    done = dreaming("grade", "a.c", "--debug", cwd=folder)
    assert done.returncode == 1
    assert done.stdout.count("index 3 is outside int[3]") == 1
    assert "at a.c:2" in done.stdout and "Debug build: sanitizers are on" in done.stdout


@pytest.mark.parametrize("name", matrix(FAULTY, quick=[]))
def test_each_language_has_a_debug_build_beside_its_normal_one(name, folder):
    source = write(folder / name, FAULTY[name])
    normal, debug = grade(source), grade(source, "--debug")
    assert (normal["verdict"], debug["verdict"], grade(source)["verdict"]) == ("AC", "RE", "AC")
    assert f" at {name}:2" in debug["cases"][0]["detail"]
    assert debug["notes"][0].startswith("Debug build:")


def test_stress_debugs_only_the_solution_and_repeats_the_option(folder):
    write(folder / "a.py", ECHO), write(folder / "right.py", ECHO + " ")
    start = write(folder.parent / "other/start.txt", "7\n")
    arguments = ("a.py", "--from", start, "--reference", "right.py", "--debug")
    done = dreaming("stress", *arguments, "--shrink-seconds", "0.01", cwd=folder)
    assert done.returncode == 1 and "Debug build:" in done.stdout
    assert "--debug" in done.stdout.partition("To repeat:")[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("grade a.py --strict", "either --debug or --strict"),
        ("grade --cmd cat", "needs a source file"),
        ("grade .", "needs a source file"),
        ("run --cmd cat a_1.in", "needs a source file"),
        ("grade . --class .", "does not work with --class"),
        ("grade a.py --csv scores.csv", "for real scores"),
        ("verify .", "No such option"),
    ],
)
def test_what_cannot_be_debugged_is_refused(arguments, message, folder):
    if "a.py" in arguments:
        write(folder / "a.py", "print(3)")
    assert message in refusal(*arguments.split(), "--debug", cwd=folder)


@slow
def test_an_executable_is_refused_and_a_folder_is_built(sample, tmp_path):
    script = write_script(tmp_path / "mine", "#!/bin/sh\necho 18\n")
    assert "needs a source file" in refusal("grade", sample, script, "--debug")
    source = write(tmp_path / "ann/dreaming.py", FAULTY["a.py"])
    assert grade(sample, source.parent, "--debug")["verdict"] == "RE"


@slow
def test_a_kept_case_is_repeated_with_the_option(folder):
    write(folder / "a.py", FAULTY["a.py"])
    dreaming("run", "a.py", "--debug", "--keep", "kept", cwd=folder)
    [kept] = (folder / "kept").iterdir()
    assert "--debug" in (kept / "repeat.sh").read_text()
    assert "AssertionError" in (kept / "stderr").read_text()


@slow
@needs("gcc")
def test_a_right_solution_passes_although_its_debug_build_breaks_both_limits(sample, tmp_path):
    body = "touch(40);\n#ifdef LOCAL\ntouch(100); spin(0.8);\n#endif\n"
    source = write(tmp_path / "a.c", c_program(body))
    solution = grade(sample, source, "--debug", "--time-limit", "0.5")
    assert (solution["verdict"], solution["notes"][1:]) == ("AC", [])
    assert solution["cases"][0]["memory_bytes"] < 64 << 20


@slow
@needs("gcc")
def test_a_personal_header_and_local_files_work(folder):
    write(folder / "../lib/debug.h", '#define show(x) fprintf(stderr, #x " = %d\\n", x)\n')
    text = """#include <stdio.h>
#ifdef LOCAL
#include "debug.h"
#endif
int main() { int n;
#ifndef ONLINE_JUDGE
freopen("in.txt", "r", stdin); freopen("out.txt", "w", stdout);
#endif
scanf("%d", &n); show(n); printf("%d", n); }"""
    write(folder / "a.c", text)
    done = dreaming("run", "a.c", "--debug", "--flags=-I../lib", cwd=folder)
    assert (done.returncode, "n = 3" in done.stdout) == (0, True)
    error = grade(folder / "a.c", "--debug")["compile_error"]
    assert "-I FOLDER" in error and "--debug defines LOCAL" in error


@slow
@needs("g++")
@pytest.mark.parametrize("obstacle", ["no library", "ulimit"])
def test_without_sanitizers_the_librarys_assertions_find_the_fault(obstacle, folder, tmp_path):
    script = '#!/bin/sh\ncase "$*" in *-fsanitize*) echo no libasan; exit 1;; esac\nexec g++ "$@"'
    options = {"env": {"CXX": write_script(tmp_path / "bin/compiler", script)}}
    if obstacle == "ulimit":
        options = under_ulimit(resource.RLIMIT_AS, 16 << 30)
    solution = grade(write(folder / "a.cpp", FAULTY["a.cpp"]), "--debug", **options)
    assert solution["cases"][0]["detail"].startswith("an index is outside its vector")
    assert "only the library's assertions are on" in solution["notes"][0]


@slow
@needs("g++")
def test_stress_finds_a_fault_in_a_function_that_gives_the_right_answer(tmp_path):
    text = "int seen[5];\nint travelTime(int N, int M, int L, int A[], int B[], int T[]) {\n"
    source = write(tmp_path / "a.cpp", f'#include "dreaming.h"\n{text}seen[N] = 1; return 18; }}')
    start = write(tmp_path / "in/sample.in", SAMPLE)
    done = dreaming("stress", source, "--from", start, "--debug", "--json")
    assert "is outside int[5] at a.cpp:4" in json.dumps(json.loads(done.stdout)["failure"])
