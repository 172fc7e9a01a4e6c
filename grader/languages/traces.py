"""Reading what runtimes write to standard error when a program dies."""

import re
from dataclasses import dataclass

PASCAL_ERRORS = {
    2: "file not found",
    3: "path not found",
    5: "file access denied",
    6: "invalid file handle",
    100: "read past the end of a file",
    101: "disk write error",
    102: "file not assigned",
    103: "file not open",
    104: "file not open for input",
    105: "file not open for output",
    106: "invalid numeric format",
    200: "division by zero",
    201: "range check error",
    202: "stack overflow",
    203: "heap overflow",
    204: "invalid pointer operation",
    205: "floating-point overflow",
    206: "floating-point underflow",
    207: "invalid floating-point operation",
    208: "floating-point division by zero",
    210: "object not initialized",
    211: "call to an abstract method",
    214: "bus error",
    215: "arithmetic overflow",
    216: "invalid memory access",
    217: "unhandled exception",
    219: "invalid typecast",
    227: "assertion failed",
}
# For runtimes whose whole report is one match. `what` may be a template over its groups.
ONE_MATCH_REPORTS = [
    (re.compile(pattern, re.MULTILINE), what)
    for pattern, what in (
        # The sanitizers
        (r"^(?P<file>.+?):(?P<line>\d{1,9}):\d+: runtime error: (?P<text>.*)", "{text}"),
        # Rust from 1.73, and before
        (
            r"^thread .* panicked at (?P<file>.+):(?P<line>\d{1,9}):\d+:\n(?P<text>.*)",
            "panic: {text}",
        ),
        (
            r"^thread .* panicked at '(?P<text>(?s:.){0,999}?)', "
            r"(?P<file>.+):(?P<line>\d{1,9}):\d+$",
            "panic: {text}",
        ),
        (r"^thread .* has overflowed its stack", "stack overflow"),
        (r"^(?P<text>memory allocation of \d+ bytes failed)", "{text}"),
        # assert() in glibc, and on macOS
        (
            r"^(?:[^:\n]*: )?(?P<file>[^:\n]+):(?P<line>\d{1,9}): "
            r".*Assertion .(?P<text>.*)' failed",
            "assertion failed: {text}",
        ),
        (
            r"^Assertion failed: \((?P<text>.*)\), function \S+ "
            r"file (?P<file>.+), line (?P<line>\d{1,9})",
            "assertion failed: {text}",
        ),
        # libstdc++, its debug mode, and libc++
        (
            r"^terminate called after throwing an instance of '(?P<type>.*)'\n"
            r" +what\(\): (?P<text>.*)",
            "uncaught {type}: {text}",
        ),
        (r"^terminate called after throwing an instance of '(?P<type>.*)'", "uncaught {type}"),
        (r"^Error: (?P<text>attempt to (?s:.){0,300}?)\.$", "{text}"),
        (r"terminating (?:with|due to) uncaught exception of type (?P<text>.*)", "uncaught {text}"),
        # glibc's own checks
        (
            r"^(?P<text>(?:(?:free|malloc|realloc|munmap_chunk)\(\): |double free|corrupted ).*)",
            "damaged heap: {text}",
        ),
        (r"^\*\*\* (?P<text>.* detected) \*\*\*", "{text}"),
    )
]
MAX_LINE_LENGTH = 1000


@dataclass(frozen=True)
class Frame:
    file: str
    line: int


@dataclass(frozen=True)
class Trace:
    """`frames` go from the innermost call outwards, and leave out the runtime's own library."""

    what: str
    frames: tuple[Frame, ...] = ()


def with_short_lines(stderr: str) -> str:
    """A program may print anything, and long lines would make the searches quadratic."""
    return "\n".join(line[:MAX_LINE_LENGTH] for line in stderr.splitlines()) + "\n"


def read_trace(stderr: str) -> Trace | None:
    text = with_short_lines(stderr)
    readers = (_python, _java, _pascal, _sanitizer, _one_match)
    return next(filter(None, (read(text) for read in readers)), None)


def _frames(pattern: str, text: str) -> list[Frame]:
    matches = re.finditer(pattern, text, re.MULTILINE)
    return [Frame(match["file"], int(match["line"])) for match in matches]


def _python(text: str) -> Trace | None:
    before, _, report = text.rpartition("Traceback (most recent call last):\n")
    first_frame = re.search(r'(?m)^  File ".*", line \d+', report)
    error = first_frame and re.search(r"(?m)^\S.*", report[first_frame.start() :])
    if not error:
        return None
    frames = _frames(r'^  File "(?P<file>.*)", line (?P<line>\d{1,9})', report)
    own = [frame for frame in frames if not re.search(r"^<|/lib/(python|pypy)\d", frame.file)]
    thread = ", in a thread" if re.search(r"(?m)^Exception in thread ", before) else ""
    return Trace(error[0] + thread, tuple(reversed(own)))


def _java(text: str) -> Trace | None:
    headings = re.finditer(
        r'(?m)^(?:Exception in thread "(?P<thread>.*?)" |Caused by: |(?=.*\n\tat ))(?P<what>\S.*)',
        text,
    )
    found = [
        heading for heading in headings if re.match(r"[\w$]+(\.[\w$]+)*(:|$)", heading["what"])
    ]
    if not (found and ("\n\tat " in text or found[-1]["thread"])):
        return None
    call = r"^\tat (?!(?:java|jdk|sun)\.)\S+\((?P<file>.+):(?P<line>\d{1,9})\)"
    # A cause leaves out the calls that it shares with the exception above it.
    frames = _frames(call, text[found[-1].end() :]) or _frames(call, text)
    in_thread = any(heading["thread"] not in (None, "main") for heading in found)
    return Trace(found[-1]["what"] + ", in a thread" * in_thread, tuple(frames))


def _pascal(text: str) -> Trace | None:
    frames = tuple(_frames(r"^  \$.* line (?P<line>\d{1,9}) of (?P<file>.+)", text))
    if exception := re.search(r"An unhandled exception occurred at \$\w+ ?:\n(.*)", text):
        return Trace(exception[1], frames)
    if error := re.search(r"Runtime error (\d{1,3}) at \$", text):
        words = PASCAL_ERRORS.get(int(error[1]))
        return Trace(f"runtime error {error[1]}" + (f", {words}" if words else ""), frames)
    return None


def _sanitizer(text: str) -> Trace | None:
    summary = re.search(r"(?m)^SUMMARY: (?!Undefined)\w+Sanitizer: .*", text)
    if not summary:
        return None
    frames = _frames(r"^ +#\d+ 0x\w+ in .*? (?P<file>/[^:\n]+|[^\s:]+):(?P<line>\d{1,9})", text)
    own = [frame for frame in frames if not re.match(r"/usr/|\.\./", frame.file)]
    return Trace(re.sub(r"(?<=[ (])\S*/", "", summary[0]), tuple(own))


def _one_match(text: str) -> Trace | None:
    for pattern, what in ONE_MATCH_REPORTS:
        if match := pattern.search(text):
            parts = match.groupdict()
            file = parts.get("file")
            is_own = file and not file.startswith(("/rustc/", "/usr/", "library/"))
            frames = (Frame(file, int(parts["line"])),) if file and is_own else ()
            return Trace(" ".join(what.format_map(parts).split()), frames)
    return None
