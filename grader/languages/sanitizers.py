"""Configures the sanitizers of GCC and clang, and parses their reports, for any native language."""

import re

from grader.languages.traces import CrashReport, StackFrame, find_frames

# An unusual exit code reveals a failed check even if the program has redirected standard error.
SANITIZER_EXIT_CODE = 86
SANITIZER_ENVIRONMENT = (
    "ASAN_OPTIONS=detect_leaks=0:handle_abort=1:handle_sigill=1:handle_sigtrap=1:allow_addr2line=1"
    ":alloc_dealloc_mismatch=0:detect_stack_use_after_return=0:verify_asan_link_order=0"
    f":print_legend=0:quarantine_size_mb=64:exitcode={SANITIZER_EXIT_CODE}",
    f"UBSAN_OPTIONS=print_stacktrace=1:allow_addr2line=1:exitcode={SANITIZER_EXIT_CODE}",
)
SANITIZER_STACK_OVERFLOW = "Sanitizer: stack-overflow"
SANITIZER_FRAME = r"^ +#\d+ 0x\w+ in (?P<function>.*?) (?P<file>/[^:\n]+|[^\s:]+):(?P<line>\d{1,9})"
SYSTEM_LIBRARY = r"/usr/|\.\./|.*/include/c\+\+/|.*(sysdeps|csu|nptl|stdlib|assert)/"


def parse_sanitizer_frames(text: str, library: str = SYSTEM_LIBRARY) -> tuple[StackFrame, ...]:
    """Return the stack frames in the user's code that led to the fault in a sanitizer's report."""
    # The frames after these words show where the memory was allocated or freed, not misused.
    return find_frames(SANITIZER_FRAME, re.split(r"\n.* is located |\nfreed by ", text)[0], library)


def read_sanitizer_summary(text: str) -> CrashReport | None:
    summary = re.search(r"(?m)^SUMMARY: (?!Undefined)\w+Sanitizer: .*", text)
    if not summary:
        return None
    return CrashReport(re.sub(r"(?<=[ (])\S*/", "", summary[0]), parse_sanitizer_frames(text))
