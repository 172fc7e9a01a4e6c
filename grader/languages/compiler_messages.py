"""Extracts the first error and the important warnings from a compiler's output."""

import re
from collections.abc import Collection, Mapping, Sequence

from grader.common.text import truncate
from grader.system.host import system

MAX_MESSAGE_LENGTH = 1 << 16
MAX_WARNINGS = 3
MAX_WARNING_LENGTH = 200
MAX_SEARCHED_LENGTH = 500

ERROR_LINE = (
    # A source line that a compiler quotes is indented, or follows a line number and a bar.
    r"(?!\s|\d+ +\|)(?:.*?[:)] )?(?:fatal error|error(?:\[E\d+\])?|\w*Error|Fatal): "
    r"|.*(?:undefined reference to|multiple definition of|relocation truncated|Undefined symbols)"
)

# Matches warnings about code that does what its author meant.
HARMLESS_WARNING = (
    r"type .char ?\*.+type .char ?\(\*\)\["  # scanf("%s", &text)
    r"|type .(unsigned )?int.[, ].*(size_t|size_type|difference_type)"  # printf("%d", v.size())
    r'|Warning: Variable "'  # Pascal's global variables start as zero
)
if system.is_unix:  # where long and long long are equally wide
    HARMLESS_WARNING += (
        r"|type .(unsigned )?long(?! double)[a-z ]*(?P<pointer>\*?).[, ].*"
        r"(type|aka) .(unsigned )?long(?! double)[a-z ]*(?P=pointer)[^a-z *]"
    )

# Advice for errors in any language, keyed by the error's pattern.
COMMON_ADVICE = {
    r"stray .\\302|U\+00A0|\\u00a0|illegal character .*\$C2": (
        "retype that line: it may contain a no-break space, copied from a web page"
    ),
    r"relocation truncated": "make the global arrays smaller: together they take more than 2 GiB",
}
MISSING_MODULE_ADVICE = (
    "paste the missing code into the solution, or grade the folder that holds both files"
)
MISSING_MAIN_ADVICE = "add a main that reads the input and prints the answer"


def is_error_line(line: str) -> bool:
    return bool(re.match(ERROR_LINE, line[:2000]))


def trim_to_first_error(output: str, display_name: str) -> str:
    """Drop everything before the first error in a compiler's output.

    If the error is inside a library header, start with the user's line that caused it, as in
    "a.cpp:12: in ...".
    """
    lines = output.split("\n")
    first = next((index for index, line in enumerate(lines) if is_error_line(line)), 0)
    headline, *rest = lines[first:]
    if display_name not in headline:
        user_location = rf"{re.escape(display_name)}:\d+"
        before, after = "\n".join(lines[:first]), "\n".join(rest)
        callers = re.findall(rf"({user_location}):\d+: +(?:required|inlined) from", before)[-1:]
        callers += re.findall(rf"({user_location}):\d+: note: in instantiation", after)[:1]
        headline = f"{callers[0]}: in {headline}" if callers else headline
    return "\n".join([headline, *rest])[:MAX_MESSAGE_LENGTH]


def fault_warnings(
    output: str, user_file_names: Collection[str], patterns: Sequence[str]
) -> list[str]:
    """Return a few compiler warnings about the user's files that probably point to a bug.

    `patterns` match such warnings. Those that match an earlier pattern come first.
    """
    lines = [line for line in output.split("\n") if line.startswith(tuple(user_file_names))]
    lines = [line for line in lines if not re.search(HARMLESS_WARNING, line[:MAX_SEARCHED_LENGTH])]
    faults = [line for pattern in patterns for line in lines if re.search(pattern, line)]
    plain = (truncate(re.sub(r" \[-W[^\]]*\]$", "", line), MAX_WARNING_LENGTH) for line in faults)
    return list(dict.fromkeys(plain))[:MAX_WARNINGS]


def advice_for_error(message: str, language_advice: Mapping[str, str]) -> str:
    """Return the advice for the first pattern that matches the error's first line, or ""."""
    headline = message.partition("\n")[0]
    table = {**language_advice, **COMMON_ADVICE}
    return next((advice for pattern, advice in table.items() if re.search(pattern, headline)), "")
