"""Finds the local headers that a C or C++ source includes. They are built and cached with it."""

import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import chain
from pathlib import Path

from grader.common.errors import GraderError
from grader.languages import SUFFIXES
from grader.languages.build_folder import read_source
from grader.task.programs import ProgramFiles, UserBuildSettings

# A student's source may include only these kinds of file, so `#include "../bo/a.cpp"` fails.
HEADER_SUFFIXES = {".h", ".hh", ".hpp", ".hxx", ".h++", ".inc", ".inl", ".ipp", ".tcc", ".tpp"}
# The common header suffixes. Such files are read together with a package's programs.
HEADER_ENDINGS = (".h", ".hh", ".hpp")
MAX_HEADERS = 200
STANDARD_HEADERS = """
    algorithm any array atomic bit bitset cassert cctype cerrno cfenv cfloat charconv chrono
    cinttypes climits clocale cmath compare complex concepts condition_variable csetjmp csignal
    cstdarg cstddef cstdint cstdio cstdlib cstring ctime cwchar cwctype deque exception format
    forward_list fstream functional future initializer_list iomanip ios iosfwd iostream istream
    iterator limits list locale map memory mutex new numbers numeric optional ostream queue random
    ranges ratio regex set span sstream stack stdexcept streambuf string string_view system_error
    thread tuple type_traits typeindex typeinfo unordered_map unordered_set utility valarray
    variant vector
"""
MISSING_INCLUDE = re.compile(
    r"fatal error: (?:(.+): No such file or directory|'(.+)' file not found)"
)
QUOTED_INCLUDE = re.compile(rb'(?m)^[ \t]*#[ \t]*include[ \t]*"([^"\n\0]{1,255})"')
ANY_INCLUDE = re.compile(rb'(?m)^[ \t]*#[ \t]*include[ \t]*["<]([^">\n\0]{1,255})[">]')
MENTIONS_FILE = rb"include(?:_next)?\b|\b(?:import|embed)\b"


def read_sources_and_headers(code: ProgramFiles, supplied: Collection[str]) -> dict[Path, bytes]:
    """Read a program's source files, and all the local files that they include, transitively.

    Return each file's contents by the path where the compiler will look for that file. `supplied`
    names the files that the task provides, such as grader.h. The user's copies of those are
    skipped.
    """
    main = Path(os.path.abspath(code.main))
    companions = {_make_sibling_path(main, name): path for name, path in code.companions.items()}
    parts = [_make_sibling_path(main, name) for name in code.parts if name not in supplied]
    files = {main: read_source(code.main)} | {part: read_source(companions[part]) for part in parts}
    pending = list(files)
    while pending:
        includer = pending.pop()
        text = files[includer]
        for place, path in chain(
            _resolve_quoted_includes(text, includer, code, companions, supplied),
            _resolve_library_includes(text, main, code),
        ):
            if place not in files:
                files[place] = read_source(path)
                pending.append(place)
        if len(files) > MAX_HEADERS + len(parts) + 1:
            raise GraderError(
                f"the source includes more than {MAX_HEADERS} local headers",
                "include only the headers that it needs",
            )
    return files


def _resolve_quoted_includes(
    text: bytes,
    includer: Path,
    code: ProgramFiles,
    companions: Mapping[Path, Path],
    supplied: Collection[str],
) -> Iterator[tuple[Path, Path]]:
    """For each #include "name", yield where the compiler will look and where the file really is."""
    for name in dict.fromkeys(map(os.fsdecode, QUOTED_INCLUDE.findall(text))):
        if name in supplied or os.path.isabs(name):
            continue
        place = _make_sibling_path(includer, name)
        if (
            path := companions.get(place)
            or resolve_allowed_include(place, code)
            or _find_unique_header(name, code)
        ):
            yield place, path


def _resolve_library_includes(
    text: bytes, main: Path, code: ProgramFiles
) -> Iterator[tuple[Path, Path]]:
    """Find includes like <atcoder/dsu.hpp>, where the folder atcoder is beside the user's source.

    For each, yield where the compiler will look and where the file really is.
    """
    names = map(os.fsdecode, ANY_INCLUDE.findall(text)) if code.library else ()
    for name in dict.fromkeys(names):
        if "/" in name[1:] and not os.path.isabs(name):
            place = _make_sibling_path(main, name)
            if path := resolve_allowed_include(place, code):
                yield place, path


def includes_only_standard_headers(texts: Iterable[bytes], supplied: Collection[str]) -> bool:
    """Return whether the sources certainly include only standard headers and the task's files."""
    known = {*STANDARD_HEADERS.split(), *supplied}

    def is_known(name: str) -> bool:
        is_c_header = f"c{name.removesuffix('.h')}" in known
        return (
            name in known or is_c_header or bool(re.fullmatch(r"(bits|ext)(/[\w+]+)+\.\w+", name))
        )

    for text in texts:
        names = [os.fsdecode(name) for name in ANY_INCLUDE.findall(text)]
        if len(names) != len(re.findall(MENTIONS_FILE, text)) or not all(map(is_known, names)):
            return False
    return True


def _make_sibling_path(file: Path, name: str) -> Path:
    return Path(os.path.abspath(file.parent / name))


def resolve_allowed_include(place: Path, code: ProgramFiles) -> Path | None:
    """Return `place` with symlinks resolved, or None if it is missing or must not be #included.

    For example, a solution must not include a test's answer or another student's source.
    """
    real = Path(os.path.realpath(place))
    is_inside = not code.root or all(path.is_relative_to(code.root) for path in (place, real))
    if not (is_inside and os.path.isfile(real)):
        return None
    library, suffix = code.library, real.suffix.lower()
    if library and _belongs_to_another_solution(real, code.main.resolve(), library):
        return None
    if suffix in HEADER_SUFFIXES:
        return real
    if not (library and library.takes_any_file):
        return None
    may_be_a_test = suffix not in SUFFIXES and any(map(real.is_relative_to, library.test_paths))
    return None if may_be_a_test else real


def _belongs_to_another_solution(file: Path, main: Path, library: UserBuildSettings) -> bool:
    """Return whether `file` is in the folder of another solution that is graded in the same run."""
    folders = (path if path.is_dir() else path.parent for path in library.solution_paths)
    return any(
        file.is_relative_to(folder) and not main.is_relative_to(folder) for folder in folders
    )


def _find_unique_header(name: str, code: ProgramFiles) -> Path | None:
    """Find the header `name` in any folder of the program. Return None unless it is unique."""
    matches = [
        path for relative, path in code.companions.items() if f"/{relative}".endswith(f"/{name}")
    ]
    return matches[0] if len(matches) == 1 and ".." not in name else None
