"""Parses the crash reports of the C and C++ standard libraries and of the sanitizers."""

from grader.languages.sanitizers import (
    SANITIZER_STACK_OVERFLOW,
    SYSTEM_LIBRARY,
    parse_sanitizer_frames,
    read_sanitizer_summary,
)
from grader.languages.traces import (
    CrashReport,
    describe_stack_overflow,
    parse_first_report,
    reword_report,
)

# Maps the pattern of a crash report to a message template, which uses the pattern's groups.
CRASH_REPORTS = {
    r"^(?P<file>.+?):(?P<line>\d{1,9}):\d+: runtime error: (?P<text>.*)": "{text}",
    # An assertion inside glibc's allocator, which is not the solution's own
    (
        r"^(?:Fatal glibc error: malloc|(?:[^:\n]*: )?malloc\.c:\d+: )"
    ): "damaged heap: a check inside malloc failed",
    # assert() in glibc, and on macOS
    (
        r"^(?:[^:\n]*: )?(?P<file>[^:\n]+):(?P<line>\d{1,9}): "
        r".*Assertion .(?P<text>.*)' failed"
    ): "assertion failed: {text}",
    (
        r"^Assertion failed: \((?P<text>.*)\), function \S+ "
        r"file (?P<file>.+), line (?P<line>\d{1,9})"
    ): "assertion failed: {text}",
    # assert() on Windows
    (
        r"^Assertion failed: (?P<text>.*), file (?P<file>.+), line (?P<line>\d{1,9})"
    ): "assertion failed: {text}",
    (
        r"^File: (?P<file>.+), Line (?P<line>\d{1,9})\s+Expression: (?P<text>.*)"
    ): "assertion failed: {text}",
    # libstdc++, its debug mode, and libc++
    (
        r"^terminate called after throwing an instance of '(?P<type>.*)'\n"
        r" +what\(\): (?P<text>.*)"
    ): "uncaught {type}: {text}",
    r"^terminate called after throwing an instance of '(?P<type>.*)'": "uncaught {type}",
    r"^Error: (?P<text>attempt to (?s:.){0,300}?)\.$": "{text}",
    r"terminating (?:with|due to) uncaught exception of type (?P<text>.*)": "uncaught {text}",
    # glibc's own checks
    (
        r"^(?P<text>(?:(?:free|malloc|realloc|munmap_chunk)\(\): "
        r"|double free|corrupted ).*)"
    ): "damaged heap: {text}",
    r"^\*\*\* (?P<text>.* detected) \*\*\*": "{text}",
}
CONTAINER_ASSERTION = (
    r"(?:std::(?:__cxx11::)?(?:basic_)?(?P<kind>\w+)<.*?>::(?P<call>[\w\[\]]+)\(.*)Assertion "
)
# Maps the pattern of a sanitizer's report to a plain description. The first match is used.
SANITIZER_WORDINGS = {
    (
        r"runtime error: index (?P<index>-?\d+) out of bounds for type "
        r"'(?P<type>.*?) ?(?P<size>\[.*?)'"
    ): "index {index} is outside {type}{size}",
    r"runtime error: signed integer overflow: (?P<sum>.*) cannot .* type '(?P<type>.*?)'": (
        "{sum} overflows {type}"
    ),
    r"runtime error: .*end of a value-returning function": "this function ends with no return",
    r"runtime error: .*null pointer": "it uses a null pointer",
    r"runtime error: \w+ .* with insufficient space": "an index is outside its array",
    r"runtime error: (?P<text>.*)": "{text}",
    CONTAINER_ASSERTION + r"'!(this->)?empty\(\)'": "{call}() on an empty {kind}",
    CONTAINER_ASSERTION + r"'__(n|pos) <=? ": "an index is outside its {kind}",
    r"(?m)^/.*/c\+\+/.*Assertion '(?P<text>.*)' failed": (
        "a check in the standard library failed: {text}"
    ),
    (
        r"(?s)Sanitizer: global-buffer-overflow.*?(?:right of|after) "
        r"global variable '(?P<name>.*?)'"
    ): "an index is outside {name}",
    r"Sanitizer: ([\w-]+-buffer-(over|under)flow|container-overflow)": (
        "an index or a pointer is outside its array"
    ),
    r"Sanitizer: heap-use-after-free": (
        "it uses memory that was freed, such as a reference into a vector that has grown"
    ),
    r"Sanitizer: stack-use-after": "it uses a local variable that no longer exists",
    r"Sanitizer: attempting (double-)?free": (
        "it frees memory twice, or memory that it did not allocate"
    ),
    r"Sanitizer: (requested allocation|alloc|out of memory)": "it asks for far too much memory",
    r"Sanitizer: negative-size-param": "it passes a negative size",
    r"Sanitizer: \w+-param-overlap": "it copies between ranges that overlap",
    r"Sanitizer: (SEGV|BUS)": "it uses an invalid address",
}


def parse_crash_report(text: str) -> CrashReport | None:
    """Parse the standard error of a C or C++ program. Return None if it has no crash report."""
    return read_sanitizer_summary(text) or parse_first_report(CRASH_REPORTS, text, SYSTEM_LIBRARY)


def parse_sanitized_crash_report(text: str) -> CrashReport | None:
    """Parse the standard error of a program built with sanitizers, and reword the fault plainly."""
    frames = parse_sanitizer_frames(text)
    if SANITIZER_STACK_OVERFLOW in text:
        return describe_stack_overflow(frames)
    # If the library reports an error and aborts, ignore the sanitizer's report of that abort.
    crash = parse_crash_report(text.partition("AddressSanitizer:DEADLYSIGNAL")[0]) or CrashReport(
        ""
    )
    description = reword_report(SANITIZER_WORDINGS, text) or crash.description
    return CrashReport(description, (*crash.frames, *frames)) if description else None
