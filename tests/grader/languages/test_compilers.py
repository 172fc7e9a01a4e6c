"""What CMS's GCC builds is built by clang too, by later GCCs, and on a Mac."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import (
    grade,
    grade_each,
    matrix,
    needs,
    refusal,
    slow,
    verdicts,
    write,
    write_script,
)

pytestmark = slow
FUNCTION = "int travelTime(int N, int M, int L, int A[], int B[], int T[]) { return %s; }\n"
STDCXX = "#include <bits/stdc++.h>\nusing namespace std;\n"
OLD_C = """skip(n) { if (n) return; }
compare(int *a, int *b) { return *a - *b; }
void qsort(void *, unsigned long, unsigned long, int (*)(const void *, const void *));
main() {
    int all[2] = {18, 19}; long *mismatch = all; char *number = 5;
    qsort(all, 2, sizeof(int), compare); // a comment that C89 with no extensions would refuse
    for (int i = 0; i < 1; i++) printf("%d", all[i]);
}"""
LIBCXX = {"CXX": "clang++ -stdlib=libc++", "CC": "clang"}


def has_libcxx():
    command = [*LIBCXX["CXX"].split(), "-xc++", "-E", "-include", "cstddef", os.devnull]
    return shutil.which("clang++") and not subprocess.run(command, capture_output=True).returncode


needs_libcxx = pytest.mark.skipif(not has_libcxx(), reason="clang has no libc++")


@needs_libcxx
def test_both_forms_build_with_clang_and_its_own_library(sample):
    checks_library = "#ifndef _LIBCPP_VERSION\n#error\n#endif\n"
    sources = {
        "whole.cpp": f"{STDCXX}{checks_library}int main() {{ cout << __gcd(36, 54); }}",
        "function.cpp": STDCXX + FUNCTION % "vector<int>{N + 3}[0] + __lg(M)",
        "demo.cpp": FUNCTION % 18 + "int main() { register long n = 1; char c[] = {n}; }",
        "demo.c": FUNCTION % 18 + "int main() { return 1; }",
    }
    solutions = grade_each(sample, sources, env=LIBCXX)
    assert verdicts(solutions) == ["AC"] * 4, solutions
    assert {solution["toolchain"].split()[0] for solution in solutions.values()} == {"clang"}


@needs_libcxx
def test_what_only_gccs_library_has_is_no_compile_error(sample, tmp_path):
    source = write(tmp_path / "a.cpp", "#include <ext/pb_ds/assoc_container.hpp>\nint main() {}")
    assert "only GCC's library has" in refusal("grade", sample, source, env=LIBCXX)


@needs("clang-16")
def test_old_c_builds_with_a_compiler_that_has_made_errors_of_it(sample, tmp_path):
    source = write(tmp_path / "a.c", OLD_C)
    plain = subprocess.run(["clang-16", "-std=gnu11", "-fsyntax-only", source], capture_output=True)
    assert plain.returncode == 1
    solution = grade(sample, source, env={"CC": "clang-16"})
    assert (solution["verdict"], solution["language"]) == ("AC", "C (gnu11)")


@needs("gcc")
def test_old_c_builds_with_gcc_14s_errors_turned_on(sample, tmp_path):
    errors = "implicit-int implicit-function-declaration int-conversion incompatible-pointer-types"
    compiler = " ".join(["gcc", *(f"-Werror={name}" for name in errors.split())])
    solution = grade(sample, write(tmp_path / "a.c", OLD_C), env={"CC": compiler})
    assert (solution["verdict"], solution["language"]) == ("AC", "C (gnu11)")


@needs("gcc")
def test_cc_may_hold_arguments_and_a_change_builds_again(sample, tmp_path):
    source = write(tmp_path / "a.c", FUNCTION % "ANSWER")
    assert grade(sample, source, env={"CC": "ccache gcc -DANSWER=18"})["verdict"] == "AC"
    assert grade(sample, source, env={"CC": "gcc -DANSWER=17"})["verdict"] == "WA"
    assert "compiler no-such-cc" in refusal("grade", sample, source, env={"CC": "no-such-cc"})


ON_A_MAC = {
    "a.c": FUNCTION % 18,
    "a.pas": "begin writeln(18) end.",
    "a.rs": 'fn main() { println!("18"); }',
}


@pytest.mark.parametrize("name", matrix(ON_A_MAC))
def test_a_macs_linker_is_given_the_stack_size(name, sample, tmp_path):
    pretend = """
import sys
from grader.system import host
from grader.system import unix
host.system = unix.Mac()
from dreaming_cli.commands import group
sys.exit(group.run())
"""
    # Stands in for each tool that links: notes the option, which ours would refuse, and drops it.
    for tool in ("gcc", "cc", "fpc"):
        write_script(
            tmp_path / "bin" / tool,
            f"""#!/bin/sh
for word; do
    shift
    case $word in *-stack_size*|*0x20000000) echo "$word" >> {tmp_path}/log;;
    *) set -- "$@" "$word";; esac
done
exec {shutil.which(tool)} "$@"
""",
        )
    env = {"PATH": f"{tmp_path}/bin:{os.environ['PATH']}", "XDG_CACHE_HOME": f"{tmp_path}/cache"}
    source = write(tmp_path / name, ON_A_MAC[name])
    command = [sys.executable, "-c", pretend, "grade", sample, source]
    done = subprocess.run(command, env=os.environ | env, capture_output=True)
    assert done.returncode == 0, done
    linker_options = (tmp_path / "log").read_text()
    assert "-stack_size" in linker_options
    assert "0x20000000" in linker_options


def test_a_compiler_that_crashes_in_silence_has_its_signal_named(sample, tmp_path):
    compiler = write_script(tmp_path / "bin/gcc", "#!/bin/sh\nkill -SEGV $$\n")
    message = refusal("grade", sample, write(tmp_path / "a.c", ""), env={"CC": compiler})
    assert "gcc does not work: SIGSEGV: invalid memory access" in message


@needs("g++")
def test_old_code_that_calls_gets_builds_as_gnu_11(sample, tmp_path):
    text = '#include <cstdio>\nchar line[99];\nint main() { gets(line); puts("18"); }'
    solution = grade(sample, write(tmp_path / "a.cpp", text))
    assert (solution["verdict"], solution["language"]) == ("AC", "C++ (gnu++11)")


@needs_libcxx
def test_gcd_takes_any_integer_type_with_clangs_library(sample, tmp_path):
    calls = "__gcd<long long>(12, 18LL) + std::__gcd<int>(6, 0) + (int) __gcd(big * 6, big * 0 + 6)"
    text = f"{STDCXX}int main() {{ __int128 big = __int128(1) << 90; cout << {calls}; }}"
    solution = grade(sample, write(tmp_path / "a.cpp", text), env=LIBCXX)
    assert solution["verdict"] == "AC", solution["compile_error"]
