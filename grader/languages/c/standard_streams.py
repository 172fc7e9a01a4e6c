"""Finds C and C++ code that leaves the standard streams for a file that the task does not use."""

import re
from collections import Counter
from collections.abc import Sequence

from grader.languages.build_folder import Build
from grader.languages.c.active_code import always_runs
from grader.languages.file_hints import FileHints
from grader.languages.hints import Hint, HintKind
from grader.languages.io_files import OUTPUT_NAME, candidate_input_names
from grader.languages.literals import StringLiteral, blank_literals, find_literals

# These patterns match code whose literals are blank, from the start of a call or a declaration.
REOPEN = r"\bfreopen\s*\(\s+,\s+,\s*std(?P<stream>in|out)\b"
OPEN_TO_READ = r"\bifstream\s+\w+\s*[({]\s+[)}]|\bfopen\s*\(\s+,\s+\)"
READS_STDIN = r"\b(scanf|getchar\w*|gets|stdin|cin)\b|\bread\s*\(\s*0"
MAX_CALLS = 10


def find_abandoned_streams(code: str, build: Build) -> list[Hint]:
    """Return hints if a program must use another file than a standard stream that the task offers.

    Such a call fails silently. Calls under a condition are passed over, because many programs
    open a file only if it exists. `code` is the source after preprocessing.
    """
    masked, literals = blank_literals(code), list(find_literals(code, "c"))
    counts = Counter(literal.value for literal in literals)
    names = _list_opened_files(masked, literals)
    hints = FileHints(build.display_name, "c", build.task.streams)
    return [
        hints.for_wrong_name(kind, opened[0])
        for kind, opened in names.items()
        if opened
        and not any(_is_allowed(kind, name.value, build) for name in opened)
        and counts[opened[0].value] == 1
        and always_runs(masked, opened[0].offset)
    ]


def _list_opened_files(
    masked: str, literals: Sequence[StringLiteral]
) -> dict[HintKind, list[StringLiteral]]:
    """Return the names of the files that a program uses in place of its standard streams."""
    has_own_cin = re.search(r"\bifstream\s+cin\b", masked)
    reads_stdin = re.search(READS_STDIN, re.sub(r"\bcin\b", "", masked) if has_own_cin else masked)
    pattern = REOPEN if reads_stdin else f"{REOPEN}|{OPEN_TO_READ}"
    names: dict[HintKind, list[StringLiteral]] = {HintKind.INPUT: [], HintKind.OUTPUT: []}
    for call in list(re.finditer(pattern, masked))[:MAX_CALLS]:
        arguments = [text for text in literals if call.start() < text.offset < call.end()]
        if call["stream"] == "out":
            names[HintKind.OUTPUT] += arguments[:1]
        elif all(mode.value.startswith("r") for mode in arguments[1:]):
            names[HintKind.INPUT] += arguments[:1]
    return names


def find_mismatched_reopen(code: str, source_name: str) -> list[Hint]:
    """Return a hint for a call such as freopen("a.out", "w", stdin), whose mode does not fit."""
    masked, literals = blank_literals(code), list(find_literals(code, "c"))
    for call in list(re.finditer(REOPEN, masked))[:MAX_CALLS]:
        arguments = [text for text in literals if call.start() < text.offset < call.end()]
        if len(arguments) != 2 or not always_runs(masked, call.start()):
            continue
        name, mode = arguments
        if "+" in mode.value or mode.value.startswith("r") == (call["stream"] == "in"):
            continue
        kind, verb, ending = HintKind.INPUT, "reads", '"r", stdin'
        if OUTPUT_NAME.fullmatch(name.value):
            kind, verb, ending = HintKind.OUTPUT, "writes", '"w", stdout'
        text = (
            f'it never {verb} {name.value}, because "{mode.value}" does not fit std{call["stream"]}'
        )
        return [Hint(kind, source_name, name.line, text, f"end the freopen with {ending}")]
    return []


def _is_allowed(kind: HintKind, name: str, build: Build) -> bool:
    """Return whether the file may work. A task that requires a file has hints of its own."""
    streams, name = build.task.streams, name.removeprefix("./")
    if name.startswith(("/dev/std", "/dev/fd/", "/proc/")):
        return True
    if kind is HintKind.OUTPUT:
        is_guessed = streams.takes_any_output and "/" not in name and OUTPUT_NAME.fullmatch(name)
        return not streams.stdout or name.lower() == streams.output_name.lower() or bool(is_guessed)
    provided = list(streams.input_names)
    if streams.takes_any_input:
        provided = candidate_input_names(build.files.values(), provided)
    fold = str.lower if build.ignores_letter_case else str
    return not streams.stdin or fold(name) in map(fold, provided)
