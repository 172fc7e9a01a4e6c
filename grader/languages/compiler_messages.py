"""Picking the telling lines out of what compilers print."""

import re
from collections.abc import Collection, Mapping, Sequence

from grader.common.text import shortened

MAX_MESSAGE_LENGTH = 1 << 16
MAX_WARNINGS = 3
WARNING_LENGTH = 200

ERROR = re.compile(
    # A source line that a compiler quotes is indented, or follows a line number and a bar.
    r"(?!\s|\d+ +\|)(?:.*?[:)] )?(?:fatal error|error(?:\[E\d+\])?|\w*Error|Fatal): "
    r"|.*(?:undefined reference to|multiple definition of|relocation truncated|Undefined symbols)"
)


# For the errors that any compiler or linker may give.
COMMON_ADVICE = {
    r"stray .\\302|U\+00A0|\\u00a0|illegal character .*\$C2": (
        "retype that line: it may hold a no-break space, as text from a web page does"
    ),
    r"relocation truncated": "make its global arrays smaller: they come to over 2 GiB",
}
MISSING_MODULE_ADVICE = "paste that code into it, or grade the folder that holds both files"
MISSING_MAIN_ADVICE = "add a main that reads the input and prints the answer"


def trim_to_first_error(output: str, display_name: str) -> str:
    """Cut `output` to its first error on. If that lies in a library, add the user's line."""
    lines = output.split("\n")
    first = next((index for index, line in enumerate(lines) if ERROR.match(line[:2000])), 0)
    headline, *rest = lines[first:]
    if display_name not in headline:
        own_line = rf"{re.escape(display_name)}:\d+"
        before, after = "\n".join(lines[:first]), "\n".join(rest)
        callers = re.findall(rf"({own_line}):\d+: +(?:required|inlined) from", before)[-1:]
        callers += re.findall(rf"({own_line}):\d+: note: in instantiation", after)[:1]
        headline = f"{callers[0]}: in {headline}" if callers else headline
    return "\n".join([headline, *rest])[:MAX_MESSAGE_LENGTH]


def fault_warnings(
    output: str, user_file_names: Collection[str], patterns: Sequence[str]
) -> list[str]:
    """Pick the few warnings about the user's own files that match `patterns`, in their order."""
    lines = [line for line in output.split("\n") if line.startswith(tuple(user_file_names))]
    faults = [line for pattern in patterns for line in lines if re.search(pattern, line)]
    plain = (shortened(re.sub(r" \[-W[^\]]*\]$", "", line), WARNING_LENGTH) for line in faults)
    return list(dict.fromkeys(plain))[:MAX_WARNINGS]


def advice_for_error(message: str, own_advice: Mapping[str, str]) -> str:
    """Return the advice of the first pattern that the message's first line matches, or ""."""
    headline = message.partition("\n")[0]
    table = {**own_advice, **COMMON_ADVICE}
    return next((advice for pattern, advice in table.items() if re.search(pattern, headline)), "")
