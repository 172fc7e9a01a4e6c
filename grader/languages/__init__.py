"""The languages that solutions may be written in."""

from functools import cache
from pathlib import Path

from grader.cache import cache_key
from grader.languages.base import Language
from grader.languages.c.language import CPP, C
from grader.languages.java import Java
from grader.languages.pascal import Pascal
from grader.languages.python import Python
from grader.languages.rust import Rust

LANGUAGES: tuple[Language, ...] = (CPP, C, Pascal(), Python(), Java(), Rust())


def languages_for(source: Path) -> list[Language]:
    """The languages to try, in order. ".C" is C++ to CMS and gcc, but C to an upper-case disk."""
    if source.suffix == ".C":
        return [CPP, C]
    return [language for language in LANGUAGES if source.suffix.lower() in language.suffixes]


@cache
def recipes_digest() -> str:
    """Changes with any flag or build step, since it covers this package's own source."""
    return cache_key(*(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))))
