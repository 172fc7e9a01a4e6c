"""Picking the telling lines out of what compilers print."""

import re
from collections.abc import Collection
from pathlib import Path

from grader.text import shortened

MAX_MESSAGE_LENGTH = 1 << 16
MAX_WARNINGS = 3
WARNING_LENGTH = 200

ERROR = re.compile(
    # A source line that a compiler quotes is indented, or follows a line number and a bar.
    r"(?!\s|\d+ +\|)(?:.*?[:)] )?(?:fatal error|error(?:\[E\d+\])?|\w*Error|Fatal): "
    r"|.*(?:undefined reference to|multiple definition of|relocation truncated|Undefined symbols)"
)
RUST_PLACE = re.compile(r"(?m)^((?:error|warning)(?:\[E\d+\])?: .*)\n +--> (.*)$")
# Gravest first. Lints about style are left out: a failed solution needs leads, not chores.
FAULTS = [
    re.compile(pattern)
    for pattern in (
        r"\[-Wreturn-type\]|Function result does not seem to be set",
        r"\[-W(array-bounds|aggressive-loop|stringop-overflow|fortify-source)|range check error",
        r"\[-W(sometimes-)?uninitialized\]|Warning: .* does not seem to be initialized",
        r"\[-W(overflow|constant-conversion|integer-overflow|shift-count|div|literal-conversion)",
        r"\[-Wformat=?\]|\[-W(int-conversion|incompatible-pointer|sizeof-|memset-)",
        r"\[-W(return-local-addr|return-stack-address|dangling-pointer|use-after-free)",
        r"\[-W(sequence-point|unsequenced|infinite-recursion)|cannot return without recursing",
        r"assignment (used as truth value|as a condition)|\[-Wbool-compare\]",
        r"SyntaxWarning: (?!invalid escape)",
        r"\[-Wmaybe-uninitialized\]",
    )
]
MISSING_INCLUDE = re.compile(
    r"fatal error: (?:(.+): No such file or directory|'(.+)' file not found)"
)
WINDOWS_HEADERS = {"conio.h", "windows.h", "intrin.h", "io.h", "tchar.h", "stdafx.h", "pch.h"}
ADVICE = [
    (re.compile(pattern), advice)
    for pattern, advice in (
        (
            r"Can't find unit|Cannot open include file|file not found for module",
            "a solution is one file; paste that code into it",
        ),
        (
            r"can't find crate|undeclared crate|unlinked crate|missing crate|might be missing",
            "only the standard library is there; do without that crate",
        ),
        (r"error: package \S+ does not exist", "only the standard library is there"),
        (r"`main` function not found", "add a main that reads the input and prints the answer"),
        (
            r"stray .\\302|U\+00A0|\\u00a0|illegal character .*\$C2",
            "retype that line: it may hold a no-break space, as text from a web page does",
        ),
        (r"relocation truncated", "make its global arrays smaller: they come to over 2 GiB"),
    )
]


def with_places_first(output: str) -> str:
    """rustc names the place on a second line; the others start with it."""
    return RUST_PLACE.sub(r"\2: \1", output)


def from_first_error(output: str, own_name: str) -> str:
    """`output` from its first error on. If that lies in a library, the user's line is added."""
    lines = output.split("\n")
    first = next((index for index, line in enumerate(lines) if ERROR.match(line[:2000])), 0)
    headline, *rest = lines[first:]
    if own_name not in headline:
        own_line = rf"{re.escape(own_name)}:\d+"
        before, after = "\n".join(lines[:first]), "\n".join(rest)
        callers = re.findall(rf"({own_line}):\d+: +(?:required|inlined) from", before)[-1:]
        callers += re.findall(rf"({own_line}):\d+: note: in instantiation", after)[:1]
        headline = f"{callers[0]}: in {headline}" if callers else headline
    return "\n".join([headline, *rest])[:MAX_MESSAGE_LENGTH]


def fault_warnings(output: str, own_names: Collection[str]) -> list[str]:
    """The few warnings about the user's own files that usually mean a fault."""
    lines = [line for line in output.split("\n") if line.startswith(tuple(own_names))]
    faults = [line for fault in FAULTS for line in lines if fault.search(line)]
    plain = (shortened(re.sub(r" \[-W[^\]]*\]$", "", line), WARNING_LENGTH) for line in faults)
    return list(dict.fromkeys(plain))[:MAX_WARNINGS]


def advice_for(message: str, source: Path) -> str:
    """A way out of the first error, where the compiler's words give none."""
    headline = message.partition("\n")[0]
    if include := MISSING_INCLUDE.search(headline):
        name = include[1] or include[2]
        if name.lower() in WINDOWS_HEADERS:
            return f"remove that line: {name} belongs to Windows or Visual Studio"
        return (
            f"paste {name} into the solution; of your other files we take only headers"
            ' (.h, .hpp), included as "name" by a relative path'
        )
    java_class = re.match(r".*cannot find symbol\n.*\n.*\n *symbol: +\w+ (\w{1,100})\n", message)
    if java_class and source.with_name(f"{java_class[1]}.java").is_file():
        return f"a solution is one file; paste {java_class[1]}.java into it, without `public`"
    return next((advice for pattern, advice in ADVICE if pattern.search(headline)), "")
