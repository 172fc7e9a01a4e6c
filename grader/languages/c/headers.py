"""Finds the local headers that a C or C++ source includes. They are built and cached with it."""

import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import chain
from pathlib import Path

from grader.common.errors import GraderError
from grader.languages import SUFFIXES
from grader.languages.build_folder import read_source
from grader.task.programs import Code, Library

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


def read_sources_and_headers(code: Code, supplied: Collection[str]) -> dict[Path, bytes]:
    """Read the program's source files, and all the local files that they include, transitively.

    Each text is keyed by the path where the compiler will look for it. Names in `supplied` are
    skipped, because the task's own file takes precedence, as in CMS.
    """
    main = Path(os.path.abspath(code.main))
    companions = {_path_beside(main, name): path for name, path in code.companions.items()}
    parts = [_path_beside(main, name) for name in code.parts if name not in supplied]
    files = {main: read_source(code.main)} | {part: read_source(companions[part]) for part in parts}
    pending = list(files)
    while pending:
        includer = pending.pop()
        text = files[includer]
        for place, path in chain(
            _quoted_includes(text, includer, code, companions, supplied),
            _library_includes(text, main, code),
        ):
            if place not in files:
                files[place] = read_source(path)
                pending.append(place)
        if len(files) > MAX_HEADERS + len(parts) + 1:
            raise GraderError(f"it includes more than {MAX_HEADERS} local headers")
    return files


def _quoted_includes(
    text: bytes,
    includer: Path,
    code: Code,
    companions: Mapping[Path, Path],
    supplied: Collection[str],
) -> Iterator[tuple[Path, Path]]:
    """For each #include "name", yield the path that the compiler will try and the real file."""
    for name in dict.fromkeys(map(os.fsdecode, QUOTED_INCLUDE.findall(text))):
        if name in supplied or os.path.isabs(name):
            continue
        place = _path_beside(includer, name)
        if (
            path := companions.get(place)
            or includable_file(place, code)
            or _unique_companion_named(name, code)
        ):
            yield place, path


def _library_includes(text: bytes, main: Path, code: Code) -> Iterator[tuple[Path, Path]]:
    """Yield the includes, such as <atcoder/dsu.hpp>, that name a folder beside the user's source.

    Each is yielded as the path that the compiler will try, and the real file.
    """
    names = map(os.fsdecode, ANY_INCLUDE.findall(text)) if code.library else ()
    for name in dict.fromkeys(names):
        if "/" in name[1:] and not os.path.isabs(name):
            place = _path_beside(main, name)
            if path := includable_file(place, code):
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


def _path_beside(file: Path, name: str) -> Path:
    return Path(os.path.abspath(file.parent / name))


def includable_file(place: Path, code: Code) -> Path | None:
    """Return the real path of the file at `place`, or None if the program may not include it."""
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


def _belongs_to_another_solution(file: Path, main: Path, library: Library) -> bool:
    """Return whether `file` is in the folder of another solution that is graded in the same run."""
    folders = (path if path.is_dir() else path.parent for path in library.solution_paths)
    return any(
        file.is_relative_to(folder) and not main.is_relative_to(folder) for folder in folders
    )


def _unique_companion_named(name: str, code: Code) -> Path | None:
    """Return the program's only file called `name`, in any folder, as if -I named that folder."""
    matches = [
        path for relative, path in code.companions.items() if f"/{relative}".endswith(f"/{name}")
    ]
    return matches[0] if len(matches) == 1 and ".." not in name else None
