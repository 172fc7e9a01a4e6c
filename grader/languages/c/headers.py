"""The local headers of a C or C++ source, which are built and cached along with it."""

import os
import re
from collections.abc import Collection, Iterable
from pathlib import Path

from grader.common.errors import GraderError
from grader.languages import SUFFIXES
from grader.languages.build_folder import read_source
from grader.languages.c.compilers import STANDARD_HEADERS
from grader.task.programs import Code, Library

# Of other people's sources, only these: `#include "../bo/a.cpp"` must find nothing.
HEADER_SUFFIXES = {".h", ".hh", ".hpp", ".hxx", ".h++", ".inc", ".inl", ".ipp", ".tcc", ".tpp"}
# The usual ones, which are taken along with a package's programs.
HEADER_ENDINGS = (".h", ".hh", ".hpp")
MAX_HEADERS = 200
MISSING_INCLUDE = re.compile(
    r"fatal error: (?:(.+): No such file or directory|'(.+)' file not found)"
)
QUOTED_INCLUDE = re.compile(rb'(?m)^[ \t]*#[ \t]*include[ \t]*"([^"\n\0]{1,255})"')
ANY_INCLUDE = re.compile(rb'(?m)^[ \t]*#[ \t]*include[ \t]*["<]([^">\n\0]{1,255})[">]')
MENTIONS_FILE = re.compile(rb"include(?:_next)?\b|\b(?:import|embed)\b")


def sources_and_headers(code: Code, supplied: Collection[str]) -> dict[Path, bytes]:
    """Read the main file, its parts, and every file that they include, however indirectly.

    Each is keyed by the place where the compiler will look for it. A name in `supplied` is skipped:
    the task's own file wins, as it does in CMS.
    """
    main = Path(os.path.abspath(code.main))
    companions = {_path_beside(main, name): path for name, path in code.companions.items()}
    parts = [_path_beside(main, name) for name in code.parts if name not in supplied]
    files = {main: read_source(code.main)} | {at: read_source(companions[at]) for at in parts}
    pending = list(files)
    while pending:
        includer = pending.pop()
        for name in map(os.fsdecode, QUOTED_INCLUDE.findall(files[includer])):
            place = _path_beside(includer, name)
            if name in supplied or os.path.isabs(name) or place in files:
                continue
            if (
                path := companions.get(place)
                or includable_file(place, code)
                or _unique_companion_named(name, code)
            ):
                files[place] = read_source(path)
                pending.append(place)
        # A library beside the source names its own files from there, as in <atcoder/dsu.hpp>.
        for name in map(os.fsdecode, ANY_INCLUDE.findall(files[includer]) if code.library else ()):
            is_new = "/" in name[1:] and (place := _path_beside(main, name)) not in files
            if is_new and not os.path.isabs(name) and (path := includable_file(place, code)):
                files[place] = read_source(path)
                pending.append(place)
        if len(files) > MAX_HEADERS + len(parts) + 1:
            raise GraderError(f"it includes more than {MAX_HEADERS} local headers")
    return files


def includes_only_standard_headers(texts: Iterable[bytes], supplied: Collection[str]) -> bool:
    """Tell whether it is certain that the texts need no file but the compiler's and the task's."""
    known = {*STANDARD_HEADERS.split(), *supplied}

    def is_known(name: str) -> bool:
        is_c_header = f"c{name.removesuffix('.h')}" in known
        return (
            name in known or is_c_header or bool(re.fullmatch(r"(bits|ext)(/[\w+]+)+\.\w+", name))
        )

    for text in texts:
        names = [os.fsdecode(name) for name in ANY_INCLUDE.findall(text)]
        if len(names) != len(MENTIONS_FILE.findall(text)) or not all(map(is_known, names)):
            return False
    return True


def _path_beside(file: Path, name: str) -> Path:
    return Path(os.path.abspath(file.parent / name))


def includable_file(place: Path, code: Code) -> Path | None:
    """Return the file at that place, if the program may include it."""
    real = Path(os.path.realpath(place))
    is_inside = not code.root or all(each.is_relative_to(code.root) for each in (place, real))
    if not (is_inside and os.path.isfile(real)):
        return None
    library, suffix = code.library, real.suffix.lower()
    if library and _belongs_to_another_solution(real, code.main.resolve(), library):
        return None
    if suffix in HEADER_SUFFIXES:
        return real
    if not (library and library.takes_any_file):
        return None
    may_be_a_test = suffix not in SUFFIXES and any(map(real.is_relative_to, library.tests))
    return None if may_be_a_test else real


def _belongs_to_another_solution(file: Path, main: Path, library: Library) -> bool:
    """Tell whether a file lies in the folder of another solution that is graded with this one."""
    folders = (each if each.is_dir() else each.parent for each in library.others)
    return any(file.is_relative_to(each) and not main.is_relative_to(each) for each in folders)


def _unique_companion_named(name: str, code: Code) -> Path | None:
    """Find the one companion with that name in another folder, as a project's -I would."""
    found = [path for own, path in code.companions.items() if f"/{own}".endswith(f"/{name}")]
    return found[0] if len(found) == 1 and ".." not in name else None
