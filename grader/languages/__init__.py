"""The languages that solutions may be written in."""

from functools import cache
from pathlib import Path

from grader.cache import cache_key
from grader.languages.base import Language
from grader.languages.c.language import C, Cpp
from grader.languages.java import Java
from grader.languages.pascal import Pascal
from grader.languages.python import Python
from grader.languages.rust import Rust
from grader.languages.traces import Trace, with_short_lines

LANGUAGES: tuple[Language, ...] = (Cpp(), C(), Pascal(), Python(), Java(), Rust())

FASTEST_FIRST = sorted(LANGUAGES, key=lambda language: language.form)
# Those of a package's own programs. Of one that is there in several languages, the first counts.
SOURCE_SUFFIXES = tuple(each for language in FASTEST_FIRST for each in language.package_suffixes)
SUFFIXES = {each for language in LANGUAGES for each in language.suffixes}


def languages_for(source: Path) -> list[Language]:
    """List the languages that a file may be in, in the order to try them."""
    # ".C" is C++ to CMS and gcc, but C to a disk that has only capitals.
    suffixes = {".cpp", ".c"} if source.suffix == ".C" else {source.suffix.lower()}
    return [language for language in LANGUAGES if suffixes.intersection(language.suffixes)]


def read_trace(stderr: str) -> Trace | None:
    """Read the report of whichever language's runtime wrote to `stderr`."""
    text = with_short_lines(stderr)
    # C's comes last, since its library lies under the other runtimes too.
    traces = (language.read_trace(text) for language in reversed(FASTEST_FIRST))
    return next(filter(None, traces), None)


@cache
def recipes_digest() -> str:
    """Digest this package's source, so that a change to any flag or build step shows."""
    return cache_key(*(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))))
