"""Reads the marks that `stress --write-gen` leaves in a drafted generator."""

from pathlib import Path

from grader.common.text import without_bom
from grader.sandbox.untrusted_files import read_plain_file

DRAFT_HEADING = "# Draft generator"  # starts the first line
GUESS_MARK = "# guess"  # ends each line that the user has not checked
MAX_BYTES_READ = 1 << 20


def is_draft(generator: Path) -> bool:
    return _read_text(generator).startswith(DRAFT_HEADING)


def unchecked_lines(generator: Path) -> list[int]:
    """Return the numbers of the lines that are still marked as guesses."""
    lines = enumerate(_read_text(generator).splitlines(), 1)
    return [number for number, line in lines if line.rstrip().endswith(GUESS_MARK)]


def _read_text(path: Path) -> str:
    return without_bom(read_plain_file(path.resolve(), MAX_BYTES_READ)).decode(errors="replace")
