"""Parsing what each runtime and sanitizer prints when a program crashes, on made-up text."""

import pytest

from grader.languages import read_trace
from grader.languages.traces import StackFrame, describe_stack_overflow
from tests.grader.languages.fake_builds import language_of

TRACEBACK = """Traceback (most recent call last):
  File "/b/a.py", line 9, in <module>
  File "/b/a.py", line 3, in f
  File "/usr/lib/python3.11/json/decoder.py", line 337, in decode
KeyError: 5
"""
JAVA_FRAMES = "\tat java.base/java.lang.Integer.parseInt(Integer.java:668)\n\tat A.f(A.java:4)\n"
ASAN_FRAMES = """    #0 0x1 in memset ../../src/interceptors.inc:7
    #1 0x2 in f(int) /b/a.c:5
    #2 0x3 in main /b/a.c:8
0x4 is located 0 bytes to the right of global variable 'table' defined in 'a.c'
    #0 0x5 in main /b/a.c:2
"""
PASCAL_FRAME = "  $0000000000401100  DIVE,  line 3 of program.pas\n"


@pytest.mark.parametrize(
    ("stderr", "description", "lines"),
    [
        (TRACEBACK, "KeyError: 5", [3, 9]),
        (f"Exception in thread Thread-1:\n{TRACEBACK}", "KeyError: 5, in a thread", [3, 9]),
        (f'Exception in thread "main" a.Error: x\n{JAVA_FRAMES}', "a.Error: x", [4]),
        (f'Exception in thread "T" a.Error\n{JAVA_FRAMES}', "a.Error, in a thread", [4]),
        (
            'Exception in thread "main" a.Outer\n\tat A.g(A.java:9)\n'
            f"Caused by: a.Inner\n{JAVA_FRAMES}",
            "a.Inner",
            [4],
        ),
        ("thread 'main' panicked at a.rs:2:5:\nno way\n", "panic: no way", [2]),
        ("thread 'main' panicked at /rustc/1/library/a.rs:2:5:\nno way\n", "panic: no way", []),
        ("thread 'main' has overflowed its stack\n", "stack overflow", []),
        (f"Runtime error 200 at $01\n{PASCAL_FRAME}", "runtime error 200, division by zero", [3]),
        ("Runtime error 99 at $01\n", "runtime error 99", []),
        (f"An unhandled exception occurred at $01:\nEMine: x\n{PASCAL_FRAME}", "EMine: x", [3]),
        ("a: a.c:2: main: Assertion `n == 2' failed.\n", "assertion failed: n == 2", [2]),
        ("Assertion failed: n > 0, file a.c, line 7\n", "assertion failed: n > 0", [7]),
        ("terminate called after throwing an instance of 'int'\n", "uncaught int", []),
        (
            "terminate called after throwing an instance of 'std::out_of_range'\n  what():  at\n",
            "uncaught std::out_of_range: at",
            [],
        ),
        (
            "Fatal glibc error: malloc assertion failure in sysmalloc: (old_size == 0)\n",
            "damaged heap: a check inside malloc failed",
            [],
        ),
        (
            "a: malloc.c:2379: sysmalloc: Assertion `(old_size == 0)' failed.\n",
            "damaged heap: a check inside malloc failed",
            [],
        ),
        ("free(): invalid pointer\n", "damaged heap: free(): invalid pointer", []),
        ("a.c:6:1: runtime error: signed integer overflow\n", "signed integer overflow", [6]),
        (
            f"{ASAN_FRAMES}SUMMARY: AddressSanitizer: SEGV /b/a.c:5 in f\n",
            "SUMMARY: AddressSanitizer: SEGV a.c:5 in f",
            [5, 8],
        ),
    ],
)
def test_a_crash_report_gives_the_error_and_the_users_lines(stderr, description, lines):
    trace = read_trace(stderr)
    assert (trace.description, [frame.line for frame in trace.frames]) == (description, lines)


@pytest.mark.parametrize(
    ("name", "stderr", "description", "line"),
    [
        (
            "a.c",
            "a.c:5:1: runtime error: index 4 out of bounds for type 'int [4]'",
            "index 4 is outside int[4]",
            5,
        ),
        (
            "a.c",
            f"Sanitizer: global-buffer-overflow\n{ASAN_FRAMES}",
            "an index is outside table",
            5,
        ),
        ("a.c", f"Sanitizer: stack-overflow\n{ASAN_FRAMES}", "stack overflow in f", 5),
        (
            "a.cpp",
            "/usr/include/c++/12/q.h:1: std::queue<int>::front(): "
            f"Assertion '!this->empty()' failed.\n{ASAN_FRAMES}",
            "front() on an empty queue",
            5,
        ),
        (
            "a.cpp",
            "/usr/include/c++/12/s.h:1: std::__cxx11::basic_string<char>::operator[](size_type): "
            f"Assertion '__pos <= size()' failed.\n{ASAN_FRAMES}",
            "an index is outside its string",
            5,
        ),
        (
            "a.pas",
            f"Runtime error 215 at $01\n{PASCAL_FRAME}",
            "a result overflows its integer type",
            3,
        ),
        ("a.pas", f"Runtime error 202 at $01\n{PASCAL_FRAME}", "stack overflow in DIVE", 3),
        ("a.rs", f"Sanitizer: stack-overflow\n{ASAN_FRAMES}", "stack overflow in f", 5),
        (
            "a.rs",
            "thread 'main' panicked at library/v.rs:2:5:\nno way\n   at ./a.rs:7:1\n",
            "no way",
            7,
        ),
    ],
)
def test_the_report_of_a_debug_build_is_reworded(name, stderr, description, line):
    trace = language_of(name).parse_debug_crash_report(stderr)
    assert (trace.description, trace.frames[0].line) == (description, line)


@pytest.mark.parametrize("name", ["a.c", "a.pas", "a.rs"])
def test_a_debug_build_that_reports_nothing_has_no_trace(name):
    assert language_of(name).parse_debug_crash_report("debug: 5\n") is None


def test_a_stack_overflow_blames_the_most_frequent_function_and_line():
    calls = [(1, "leaf"), (2, "ns::dive(int)"), (3, "ns::dive(int)"), (3, "ns::dive(int)")]
    trace = describe_stack_overflow(
        [StackFrame("a.cpp", line, function) for line, function in calls]
    )
    assert (trace.description, trace.frames) == (
        "stack overflow in dive",
        (StackFrame("a.cpp", 3),),
    )
