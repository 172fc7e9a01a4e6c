"""Reads the comments, such as "# guess", in a generator that `stress --write-gen` wrote."""

from pathlib import Path

from grader.common.text import without_bom
from grader.sandbox.untrusted_files import read_plain_file

DRAFT_HEADING = "# Draft generator"  # starts the first line
GUESS_MARK = "# guess"  # ends each line that the user has not checked
MAX_BYTES_READ = 1 << 20


def is_draft_generator(generator: Path) -> bool:
    return _read_generator_source(generator).startswith(DRAFT_HEADING)


def find_guess_line_numbers(generator: Path) -> list[int]:
    """Return the numbers of the lines that end in "# guess", which the user has yet to check."""
    lines = enumerate(_read_generator_source(generator).splitlines(), 1)
    return [number for number, line in lines if line.rstrip().endswith(GUESS_MARK)]


def _read_generator_source(path: Path) -> str:
    return without_bom(read_plain_file(path.resolve(), MAX_BYTES_READ)).decode(errors="replace")
