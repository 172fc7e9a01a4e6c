"""Where we accept more than CMS does, a note says so, and --strict refuses the solution."""

import pytest

from tests.library import judge, judge_each
from tests.support import (
    c_program,
    dreaming,
    matrix,
    needs,
    slow,
    verdicts,
    write,
)

HEADER = '#include "dreaming.h"\n'
FUNCTION = "int travelTime(int N, int M, int L, int A[], int B[], int T[]) { return 18; }\n"
JAVA = "class A { public static void main(String[] a) { %s; System.out.println(18); } }"
RUST = 'fn main() { %s; println!("18"); }'
IDLE = "void *idle(void *unused) { return 0; }"
BRIEF_THREAD = c_program("pthread_t t; pthread_create(&t, 0, idle, 0); pthread_join(t, 0)", IDLE)

# The source, a part of its note, and its verdict under --strict.
FORGIVEN = {
    "no-header.cpp": ('// #include "dreaming.h"\n' + FUNCTION, "dreaming.h", "CE"),
    "angle.c": ("#include <dreaming.h>\n" + FUNCTION, "dreaming.h", "CE"),
    "demo.c": (HEADER + FUNCTION + "int main() {}", "main", "CE"),
    "old.cpp": (HEADER + "int requires;\n" + FUNCTION, "gnu++17", "CE"),
    "two-files.c": ('#include "my helper.h"\n' + FUNCTION, "my helper.h", "CE"),
    "only-c.C": (HEADER + "int class;\n" + FUNCTION, "its name says C++", "CE"),
    "macro.c": (f"#ifdef ONLINE_JUDGE\n{FUNCTION}#endif", "ONLINE_JUDGE", "CE"),
    "macro.pas": ("begin {$IFDEF ONLINE_JUDGE} writeln(18) {$ENDIF} end.", "ONLINE_JUDGE", "WA"),
    "macro.java": (JAVA % 'System.getProperty("ONLINE_JUDGE").length()', "ONLINE_JUDGE", "RE"),
    "heap.java": (JAVA % "byte[] all = new byte[50 << 20]", "whole JVM", "MLE"),
    "edition.rs": (RUST % "u8::try_from(1u32).unwrap()", "edition 2021", "CE"),
    "wide.dpr": ("var x: Integer; begin x := 90000; writeln(x div 5000) end.", "delphi", "WA"),
    "long.py": (f"print(18) #{'x' * 100_000}", "100 KB", "CE"),
    "utf16.py": ("print(18)".encode("utf-16"), "UTF-16", "CE"),
    "legacy.py": (b"print(18) # \xe9", "encoding", "CE"),
    "thread.py": (
        "import threading as t; t.Thread(target=print, args=[18]).start()",
        "thread",
        "RE",
    ),
}


@pytest.mark.parametrize(
    "name", matrix(FORGIVEN, quick=["demo.c", "macro.pas", "legacy.py", "thread.py"])
)
def test_what_is_forgiven_is_noted_and_strict_refuses_it(name, sample, tmp_path):
    source, words, strict_verdict = FORGIVEN[name]
    write(tmp_path / "my helper.h", "")
    path = write(tmp_path / name, source)
    lenient = judge(sample, path)
    assert lenient["verdict"] == "AC", lenient
    assert [note for note in lenient["notes"] if words in note and "CMS" in note], lenient["notes"]
    assert judge(sample, path, strict=True)["verdict"] == strict_verdict


@slow
@needs("gcc")
@pytest.mark.parametrize("sandbox", ["auto", "off"])
def test_even_the_briefest_thread_or_child_is_seen(sandbox, sample):
    sources = {
        "thread.c": BRIEF_THREAD,
        "child.c": c_program("if (!fork()) _exit(0); wait(0)"),
        "neither.c": c_program("spin(0.02)"),
    }
    assert verdicts(judge_each(sample, sources, strict=True, sandbox=sandbox)) == [
        "RE",
        "RE",
        "AC",
    ]


@slow
@needs("g++", "fpc", "rustc", "javac")
def test_what_cms_takes_gets_no_note_and_passes_strict(sample, tmp_path):
    write(tmp_path / "debug.h", "")
    unused = '#ifdef LOCAL\n#include "debug.h"\n#endif\n'
    unused += "#if !defined EVAL && !defined ONLINE_JUDGE\n#error\n#endif\n"
    sources = {
        "a.cpp": HEADER + unused + FUNCTION,
        "b.cpp": f'extern "C" {FUNCTION}',
        "c.c": FUNCTION,  # C links by name, so it needs no header
        "d.pas": "begin writeln(18) end.",
        "e.rs": RUST % "",
        "f.py": "def travelTime(*all): return 18\nif __name__ == '__main__': print(42)",
    }
    assert [solution["notes"] for solution in judge_each(sample, sources).values()] == [[]] * 6
    sources["g.java"] = JAVA % ""
    assert verdicts(judge_each(sample, sources, strict=True)) == ["AC"] * 7


@needs("gcc")
@slow
def test_stress_notes_and_refuses_alike(sample, tmp_path):
    source, start = write(tmp_path / "a.c", BRIEF_THREAD), ("--from", sample / "sample.in")
    assert "RE in CMS: it starts threads" in dreaming("stress", source, *start).stdout
    assert dreaming("grade", sample, source, "--strict").stdout.endswith(" --strict\n")
    assert "CMS forbids" in dreaming("stress", source, *start, "--strict").stdout
