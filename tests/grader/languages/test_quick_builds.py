"""The precompiled header, and the standards that are not tried, must change no verdict."""

import os
import shutil
import time

import pytest

from tests.packages import ioi_export, make
from tests.support import (
    dreaming,
    end_to_end,
    grade,
    grade_each,
    matrix,
    needs,
    processes_naming,
    refusal,
    slow,
    verdicts,
    write,
    write_script,
)

pytestmark = needs("g++")
STDCXX = "#include <bits/stdc++.h>\n"
MAIN = "int main() { std::cout << ANSWER; }\n"


@pytest.fixture
def logged(tmp_path):
    """An environment whose g++ logs each compilation of a solution, and its flags."""
    log = write(tmp_path / "log", "")
    script = f'case " $* " in *" -c "*) echo "$*" >> {log};; esac\nexec {shutil.which("g++")} "$@"'
    return {"CXX": write_script(tmp_path / "bin" / "g++", f"#!/bin/sh\n{script}\n")}, log


@slow
def test_the_header_is_precompiled_only_where_it_changes_no_meaning(sample, tmp_path, logged):
    env, log = logged
    env |= {"XDG_CACHE_HOME": tmp_path / "cache"}
    write(tmp_path / "mine.h", "#define NDEBUG\n")
    asserting = 'int main() { assert(false); puts("18"); }\n'
    sources = {
        "plain.cpp": f'// mine\n#include "dreaming.h"\n{STDCXX}#define ANSWER 18\n{MAIN}',
        "debug.cpp": f"#define _GLIBCXX_DEBUG\n{STDCXX}"
        f"#define ANSWER (sizeof(std::vector<int>) > 24) * 18\n{MAIN}",
        "local.cpp": f'#include "mine.h"\n{STDCXX}{asserting}',
    }
    first = write(tmp_path / "first.cpp", f"{STDCXX}#define ANSWER 18\n{MAIN}")
    assert grade(sample, first, "--sandbox", "off", env=env)["verdict"] == "AC"
    assert "everything.h" not in log.read_text()  # the verdict came first
    deadline = time.monotonic() + 300
    while not list(env["XDG_CACHE_HOME"].glob(f"dreaming/headers/{'?' * 40}/out/*.gch")):
        assert time.monotonic() < deadline
        time.sleep(0.1)

    assert verdicts(grade_each(sample, sources, "--sandbox", "off", env=env)) == ["AC"] * 3
    quick = [line for line in log.read_text().splitlines() if "everything.h" in line]
    assert ["plain.cpp" in line for line in quick] == [True]

    # A damaged one is done without.
    [compiled] = env["XDG_CACHE_HOME"].glob("dreaming/headers/*/out/everything.h.gch")
    size = compiled.stat().st_size
    os.truncate(compiled, 4096)
    os.truncate(compiled, size)
    edited = write(tmp_path / "edited.cpp", f"{STDCXX}#define ANSWER 9 + 9\n{MAIN}")
    assert grade(sample, edited, "--sandbox", "off", env=env)["verdict"] == "AC"


@pytest.mark.parametrize(
    "typo",
    matrix(["int x = 1", "return y;", "int x; x[1] = 2;", 'puts("18);'], quick=["return y;"]),
)
def test_a_typo_is_compiled_once(typo, sample, tmp_path, logged):
    env, log = logged
    source = write(tmp_path / "a.cpp", f"#include <cstdio>\nint main() {{ {typo} }}\n")
    assert grade(sample, source, "--sandbox", "off", env=env)["verdict"] == "CE"
    assert len(log.read_text().splitlines()) == 1


@slow
def test_what_another_standard_cures_still_builds(sample):
    bodies = {
        "keyword": ("cstdio", "", "int concept = 1;"),
        "removed": ("memory", "", "std::allocator<int> a; int x; a.construct(&x, 1);"),
        "clash": ("iterator", "using namespace std; int ssize;", "ssize = 1;"),
        "literal": ("cstdio", "", 'const char *text = u8"x";'),
        "member": ("string", "", 'std::string("a").contains("a");'),
        "added": ("utility", "", "if (false) std::unreachable();"),
        "subscript": ("cstdio", "struct G { int operator[](int, int) { return 0; } };", ""),
    }
    sources = {
        f"{name}.cpp": f"#include <{header}>\n#include <cstdio>\n{top}\n"
        f'int main() {{ {body}\nputs("18"); }}'
        for name, (header, top, body) in bodies.items()
    }
    assert set(verdicts(grade_each(sample, sources))) == {"AC"}


@end_to_end
def test_a_faulty_folder_is_refused_without_waiting_for_the_build(sample, tmp_path):
    script = f'case " $* " in *" -c "*) sleep 9999;; esac\nexec {shutil.which("g++")} "$@"'
    env = {"CXX": write_script(tmp_path / "bin" / "g++", f"#!/bin/sh\n{script}\n")}
    write(sample / "sample.in", "0 0 0")
    arguments = (write(tmp_path / "a.cpp", ""), "--compile-time-limit=3600", "--sandbox=off")
    assert "N is 0" in refusal("grade", sample, *arguments, env=env)
    assert processes_naming(tmp_path) == []


@slow
def test_verify_does_not_precompile_for_one_solution(tmp_path):
    source = f"{STDCXX}int main() {{ int a, b; std::cin >> a >> b; std::cout << a + b; }}"
    package = make(tmp_path / "add", ioi_export() | {"solutions/model_solution/a.cpp": source})
    assert dreaming("verify", package, env={"XDG_CACHE_HOME": tmp_path}).returncode == 0
    assert list(tmp_path.rglob("*.gch")) == []


@slow
def test_many_solutions_get_the_header_at_once(sample, tmp_path, logged):
    env, log = logged
    sources = {f"{n}.cpp": f"{STDCXX}#define ANSWER {n} + {18 - n}\n{MAIN}" for n in range(5)}
    assert set(verdicts(grade_each(sample, sources, "--sandbox", "off", env=env))) == {"AC"}
    assert log.read_text().count("everything.h") == 5
