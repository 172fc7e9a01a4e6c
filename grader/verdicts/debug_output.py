"""Separates a solution's debug output on stderr from a crash report, such as a stack trace."""

import re

from grader.verdicts.verdict import CaseResult, Verdict

KEPT_BYTES = 8000
# The first words of each runtime's crash report. Some follow debug output on the same line.
CRASH_REPORT_START = re.compile(
    rb"""
    Traceback\ \(most\ recent\ call\ last\): | Exception\ in\ thread\   # Python and Java
    | ^.*\n\tat\ \S+\(
    | ^thread\ .{0,200}\ (?:panicked\ at|has\ overflowed) | ^memory\ allocation\ of\ \d  # Rust
    | An\ unhandled\ exception\ occurred | Runtime\ error\ \d+\ at\ \$  # Pascal
    | terminate\ called\ | ^libc\+\+abi | ^Assertion\ failed:  # C and C++
    | ^.{0,1000}Assertion\ [`'] | ^.{0,300}:\d+:\nIn\ function:
    | ^(?:free|malloc|realloc|munmap_chunk)\(\):\ | ^double\ free | ^corrupted\ (?:size|top|double)
    | \*\*\*\ [a-z ]+\ detected\ \*\*\*
    | (?<!\S)\S+:\d+:\d+:\ runtime\ error:  # the sanitizers
    | (?<!=)={65}\n==\d+== | \b\w+Sanitizer:DEADLYSIGNAL
    """,
    re.MULTILINE | re.VERBOSE,
)


def extract_debug_output(failure: CaseResult, stderr: bytes) -> bytes:
    """Return the last few kilobytes of a failed solution's debug output on `stderr`.

    If the run crashed, the stack trace is removed, because the failure's message already covers it.
    """
    if failure.verdict is Verdict.RE or ", after " in failure.cause:
        stderr = without_crash_report(stderr)
    stderr = stderr.rstrip()
    if len(stderr) <= KEPT_BYTES:
        return stderr
    end = stderr[-KEPT_BYTES:]
    # Start at a whole line if possible, and otherwise at a whole UTF-8 character.
    return end.partition(b"\n")[2] or end.lstrip(bytes(range(0x80, 0xC0)))


def without_crash_report(stderr: bytes) -> bytes:
    report = CRASH_REPORT_START.search(stderr)
    return stderr[: report.start()] if report else stderr
