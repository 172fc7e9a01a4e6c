"""The languages that solutions may be written in."""

from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from grader.common.cache import cache_key
from grader.languages.traces import Trace, truncate_lines

if TYPE_CHECKING:
    from grader.languages.language import Language

# Each language's class and suffixes, the usual one first. A module is imported only when needed.
CLASSES = {
    "c.c_family.Cpp": (".cpp", ".cc", ".cxx", ".c++"),
    "c.c_family.C": (".c",),
    "pascal.Pascal": (".pas", ".pp", ".dpr", ".lpr"),
    "python.Python": (".py", ".py3"),
    "java.Java": (".java",),
    "rust.Rust": (".rs",),
}
SUFFIXES = {each for suffixes in CLASSES.values() for each in suffixes}
# Of languages that we do not build.
OTHER_SUFFIXES = {
    *(".cs", ".fs", ".vb", ".bas", ".go", ".kt", ".kts", ".scala", ".swift", ".js", ".ts", ".rb"),
    *(
        ".php",
        ".pl",
        ".lua",
        ".hs",
        ".ml",
        ".jl",
        ".nim",
        ".zig",
        ".dart",
        ".f90",
        ".ipynb",
        ".pyw",
    ),
}


def has_source_suffix(path: Path) -> bool:
    """Tell whether a file is named as a source, even in a language that we do not build."""
    return path.suffix.lower() in SUFFIXES or path.suffix.lower() in OTHER_SUFFIXES


@cache
def _language(path: str) -> "Language":
    module, _, name = path.rpartition(".")
    language: Language = getattr(import_module(f"{__name__}.{module}"), name)(CLASSES[path])
    return language


def all_languages() -> "list[Language]":
    return list(map(_language, CLASSES))


def fastest_first() -> "list[Language]":
    return sorted(all_languages(), key=lambda language: language.output_kind)


@cache
def source_suffixes() -> tuple[str, ...]:
    """List the suffixes that a package's own programs are looked for under, in that order."""
    return tuple(each for language in fastest_first() for each in language.package_suffixes)


def languages_for(source: Path) -> "list[Language]":
    """List the languages that a file may be in, in the order to try them."""
    # ".C" is C++ to CMS and gcc, but C to a disk that has only capitals.
    suffixes = {".cpp", ".c"} if source.suffix == ".C" else {source.suffix.lower()}
    return [_language(path) for path, own in CLASSES.items() if suffixes.intersection(own)]


def read_trace(stderr: str) -> Trace | None:
    """Read the report of whichever language's runtime wrote to `stderr`."""
    text = truncate_lines(stderr)
    # C's comes last, since its library lies under the other runtimes too.
    traces = (language.read_trace(text) for language in reversed(fastest_first() if text else []))
    return next(filter(None, traces), None)


@cache
def build_code_digest() -> str:
    """Digest this package's source, so that a change to any flag or build step shows."""
    return cache_key(*(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))))
