"""Decides how `dreaming bundle` treats each of the user's compiler flags, such as -DLOCAL.

The online judge compiles without them, so each is dropped or turned into a directive.
"""

import os
import re
from collections.abc import Iterator, Sequence

from grader.common.frozen import frozen

FOLDER_FLAGS = ("-I", "-isystem", "-iquote", "-idirafter")
FILE_FLAGS = ("-include", "-imacros")
MACRO_FLAGS = ("-D", "-U")
# Flags such as -fwrapv and -mavx2 change the program. Checks and diagnostics do not.
CHANGES_PROGRAM = r"-m|-f(?!(no-)?(sanitize|diagnostics|max-errors|stack-protector|omit-frame))"


def is_debug_macro(name: str) -> bool:
    """Return whether a macro is meant only for the user's computer, as LOCAL and _DEBUG are."""
    return bool(re.search(r"(?i)(?<![a-z])(LOCAL|DEBUG)(?![a-z])", name))


@frozen
class ClassifiedFlags:
    """The user's compiler flags, grouped by how they are treated in a single-file submission."""

    for_source: tuple[str, ...]  # all but those in `left_out`
    for_compiler: tuple[str, ...]  # those that name no macro, header or include folder
    left_out: tuple[str, ...]  # those that turn on debugging code
    written: tuple[str, ...]  # the other -D and -U flags, which `prelude` replaces
    prelude: bytes  # the directives that start the bundle

    @property
    def language_standard_flags(self) -> tuple[str, ...]:
        return tuple(flag for flag in self.for_compiler if flag.startswith("-std="))

    @property
    def left_out_notes(self) -> list[str]:
        note = f"Built without {' '.join(self.left_out)}, as on the judge."
        if self.left_out != ("-DLOCAL",):  # any other name is only our guess
            note += " If the program needs such a macro, #define it in the source."
        return [note] if self.left_out else []

    @property
    def irreplaceable_flags(self) -> list[str]:
        """Flags such as -fwrapv, which change the program but cannot be written in the source."""
        return [flag for flag in self.for_compiler if re.match(CHANGES_PROGRAM, flag)]


def classify_flags(flags: Sequence[str]) -> ClassifiedFlags:
    """Sort compiler flags by what a bundle does with them: keep, drop, or write as #define."""
    for_source: list[str] = []
    for_compiler, left_out, written, macros, includes = [], [], [], [], []
    for flag, argument in _pair_flags_with_arguments(flags):
        if flag in MACRO_FLAGS:
            name, equals, value = argument.partition("=")
            if is_debug_macro(name.partition("(")[0]) or flag + name == "-UONLINE_JUDGE":
                left_out.append(flag + argument)
                continue
            written.append(flag + argument)
            macros.append(
                f"#undef {name}" if flag == "-U" else f"#define {name} {value if equals else 1}"
            )
        elif flag in FILE_FLAGS:
            includes.append(f'#include "{argument}"')
        elif flag not in FOLDER_FLAGS:
            for_compiler.append(flag)
        for_source += filter(None, [flag, argument])
    prelude = os.fsencode("\n".join([*macros, *includes]))
    return ClassifiedFlags(
        tuple(for_source), tuple(for_compiler), tuple(left_out), tuple(written), prelude
    )


def _pair_flags_with_arguments(flags: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Yield (flag, argument) pairs, such as ("-D", "N=5"). Other flags, like -O2, get ""."""
    rest = iter(flags)
    for flag in rest:
        if flag in (*FOLDER_FLAGS, *FILE_FLAGS, *MACRO_FLAGS):
            yield flag, next(rest, "")
        else:
            yield (flag[:2], flag[2:]) if flag.startswith(MACRO_FLAGS) else (flag, "")
