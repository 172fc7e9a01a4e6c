"""The registry of the languages that solutions may be written in."""

from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from grader.common.cache import cache_key
from grader.languages.traces import CrashReport, truncate_lines

if TYPE_CHECKING:
    from grader.languages.language import Language

# Maps each language's class to its suffixes, the usual one first. The modules are imported lazily.
CLASSES = {
    "c.c_family.Cpp": (".cpp", ".cc", ".cxx", ".c++"),
    "c.c_family.C": (".c",),
    "pascal.Pascal": (".pas", ".pp", ".dpr", ".lpr"),
    "python.Python": (".py", ".py3"),
    "java.Java": (".java",),
    "rust.Rust": (".rs",),
}
SUFFIXES = {suffix for suffixes in CLASSES.values() for suffix in suffixes}
# The suffixes of languages that we cannot build.
OTHER_SUFFIXES = {
    *(".cs", ".fs", ".vb", ".bas", ".go", ".kt", ".kts", ".scala", ".swift", ".js", ".ts", ".rb"),
    *(".php", ".pl", ".lua", ".hs", ".ml", ".jl", ".nim", ".zig", ".dart", ".f90"),
    *(".ipynb", ".pyw"),
}


def has_source_suffix(path: Path) -> bool:
    """Return whether the file has a source code suffix, even of a language that we cannot build."""
    return path.suffix.lower() in SUFFIXES or path.suffix.lower() in OTHER_SUFFIXES


@cache
def _load_language(path: str) -> "Language":
    module, _, name = path.rpartition(".")
    language: Language = getattr(import_module(f"{__name__}.{module}"), name)(CLASSES[path])
    return language


def all_languages() -> "list[Language]":
    return list(map(_load_language, CLASSES))


def languages_fastest_first() -> "list[Language]":
    """Return all the languages: native ones first, then bytecode, then scripts."""
    return sorted(all_languages(), key=lambda language: language.output_kind)


@cache
def source_suffixes() -> tuple[str, ...]:
    """Return the suffixes to try, in order, to find a file such as checker.cpp from "checker"."""
    return tuple(
        suffix for language in languages_fastest_first() for suffix in language.package_suffixes
    )


def languages_for(source: Path) -> "list[Language]":
    """Return the languages that the file's suffix can mean, in the order to try them."""
    # ".C" means C++ to CMS and gcc, but it means C on a file system with only upper-case names.
    suffixes = {".cpp", ".c"} if source.suffix == ".C" else {source.suffix.lower()}
    return [
        _load_language(path)
        for path, class_suffixes in CLASSES.items()
        if suffixes.intersection(class_suffixes)
    ]


def read_trace(stderr: str) -> CrashReport | None:
    """Parse a crash report in any language from `stderr`. Return None if there is none."""
    text = truncate_lines(stderr)
    # C is tried last, because the other runtimes can print the C library's messages too.
    traces = (
        language.read_trace(text)
        for language in reversed(languages_fastest_first() if text else [])
    )
    return next(filter(None, traces), None)


@cache
def hash_languages_source() -> str:
    """Hash the source of `grader.languages`, so that changing it invalidates cached builds."""
    return cache_key(*(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))))
