"""Putting what the sanitizers and the languages' own checks report into plain words."""

import re
from collections import Counter

from grader.languages.traces import Frame, Trace, read_trace, with_short_lines

STACK_OVERFLOW = "stack overflow"
CALL = re.compile(
    r"(?m)^ +#\d+ 0x\w+ in (?P<function>.*?) (?P<file>/[^:\n]+|[^\s:]+):(?P<line>\d{1,9})"
    r"|^  \$\w+ +(?P<routine>\w+), +line (?P<at>\d{1,9}) of (?P<unit>.+)"
)
RUST_CALL = re.compile(r"(?m)^ +at (?:\./)?(?P<file>.+):(?P<line>\d{1,9}):\d+$")
LIBRARY = re.compile(r"/usr/|/rustc/|\.\./|.*/include/c\+\+/|.*(sysdeps|csu|nptl|stdlib|assert)/")
ASSERTION = (
    r"(?:std::(?:__cxx11::)?(?:basic_)?(?P<kind>\w+)<.*?>::(?P<call>[\w\[\]]+)\(.*)Assertion "
)
# The first that matches gives the words, as a template over its groups.
WORDINGS = [
    (re.compile(pattern), words)
    for pattern, words in (
        (
            r"runtime error: index (?P<index>-?\d+) out of bounds for type "
            r"'(?P<type>.*?) ?(?P<size>\[.*?)'",
            "index {index} is outside {type}{size}",
        ),
        (
            r"runtime error: signed integer overflow: (?P<sum>.*) cannot .* type '(?P<type>.*?)'",
            "{sum} overflows {type}",
        ),
        (
            r"runtime error: .*end of a value-returning function",
            "this function ends with no return",
        ),
        (r"runtime error: .*null pointer", "it uses a null pointer"),
        (r"runtime error: \w+ .* with insufficient space", "an index is outside its array"),
        (r"runtime error: (?P<text>.*)", "{text}"),
        (ASSERTION + r"'!(this->)?empty\(\)'", "{call}() on an empty {kind}"),
        (ASSERTION + r"'__(n|pos) <=? ", "an index is outside its {kind}"),
        (r"(?m)^/.*/c\+\+/.*Assertion '(?P<text>.*)' failed", "the library demands {text}"),
        (
            r"(?s)Sanitizer: global-buffer-overflow.*?(?:right of|after) "
            r"global variable '(?P<name>.*?)'",
            "an index is outside {name}",
        ),
        (
            r"Sanitizer: ([\w-]+-buffer-(over|under)flow|container-overflow)",
            "an index or a pointer is outside its array",
        ),
        (
            r"Sanitizer: heap-use-after-free",
            "it uses memory that was freed, as when a vector grows under a reference",
        ),
        (r"Sanitizer: stack-use-after", "it uses a local variable that no longer exists"),
        (r"Sanitizer: attempting (double-)?free", "it frees memory that is not its to free"),
        (
            r"Sanitizer: (requested allocation|alloc|out of memory)",
            "it asks for far too much memory",
        ),
        (r"Sanitizer: negative-size-param", "it passes a negative size"),
        (r"Sanitizer: \w+-param-overlap", "it copies between ranges that overlap"),
        (r"Sanitizer: (SEGV|BUS)", "it uses an invalid address"),
        (r"Runtime error 201 |ERangeError", "an index or a value is outside its range"),
        (r"Runtime error 215 |EIntOverflow", "a result overflows its integer type"),
    )
]
FULL_STACK = re.compile(r"Sanitizer: stack-overflow|Runtime error 202 |EStackOverflow")


def read_checked_run(stderr: str) -> Trace | None:
    text = with_short_lines(stderr)
    # The calls that follow these words tell where memory was made, not where it was misused.
    calls = _calls(re.split(r"\n.* is located |\nfreed by ", text)[0])
    if FULL_STACK.search(text):
        functions = Counter(function for function, _ in calls)
        if not functions:
            return None
        [(function, _)] = functions.most_common(1)
        lines = Counter(frame for its, frame in calls if its == function)
        name = re.sub(r"\(.*|<.*>|::h[0-9a-f]{16}$", "", function).rpartition("::")[2]
        name = "a lambda" if name in ("operator", "") else name.rpartition(" ")[2]
        return Trace(f"{STACK_OVERFLOW} in {name}", (lines.most_common(1)[0][0],))
    frames = [frame for _, frame in calls]
    frames += (Frame(call["file"], int(call["line"])) for call in RUST_CALL.finditer(text))
    # An abort only ends what a runtime has just told of.
    trace = read_trace(text.partition("AddressSanitizer:DEADLYSIGNAL")[0])
    own = tuple(frame for frame in (*(trace.frames if trace else ()), *frames) if _is_own(frame))
    for pattern, words in WORDINGS:
        if match := pattern.search(text):
            return Trace(words.format_map(match.groupdict()), own)
    return Trace(trace.what.removeprefix("panic: "), own) if trace else None


def _calls(text: str) -> list[tuple[str, Frame]]:
    calls = (
        (
            call["function"] or call["routine"],
            Frame(call["file"] or call["unit"], int(call["line"] or call["at"])),
        )
        for call in CALL.finditer(text)
    )
    return [(function, frame) for function, frame in calls if _is_own(frame)]


def _is_own(frame: Frame) -> bool:
    return not LIBRARY.match(frame.file)
