"""Finds the points of the subtasks in the text of a statement."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from grader.common.frozen import frozen
from grader.common.text import truncate
from grader.common.vocabulary import contains
from grader.resolve.statements import words

USUAL_TOTAL = 100
MAX_TABLES = 100
MAX_ROW_CHARACTERS = 400
HEADING_CHARACTERS = 300
OPERATORS = r"=<>≤≥≦≧⩽⩾≠^*+/\u00d7·"
NUMBER = r"\d{1,3}(?:\.\d{1,2})?"
# A number that is not part of a formula, a range or a longer number.
LONE_NUMBER = (
    rf"(?<![\da-z_{OPERATORS}])(?<![{OPERATORS}] )(?<!\d[.,-])({NUMBER})"
    rf"(?![.,-]?\d| ?[{OPERATORS}])"
)
WORD_END = r"(?![^\W\u2e80-\ud7ff])"
WITH_POINTS_WORD = re.compile(
    rf"(?i){LONE_NUMBER} ?(?:de )?(?:{words.POINTS}){WORD_END}"
    rf"|(?<![^\W\d])(?:{words.POINTS}) ?[:=] ?({NUMBER})(?!\d)"
)
PERCENTAGE = re.compile(rf"(?i){LONE_NUMBER} ?%")
BRACKETED = re.compile(rf"(?i)[(\[] ?({NUMBER}) ?[^\W\d]{{1,12}}\.? ?[)\]]")
# A line that starts with a row's number, after at most two words such as "Subtask".
NUMBERED_ROW = re.compile(
    rf"(?m)^[^\w\n]{{0,8}}((?:[^\W\d]{{1,20}}[ .:]{{0,2}}){{0,2}}?)[#№ ]{{0,2}}(\d{{1,2}})"
    rf"(?![.,]?\d| ?[{OPERATORS}])"
)


@frozen
class PointsList:
    """The subtasks' points from a statement, which add up to the task's total."""

    points: tuple[float, ...]  # without a subtask 0 that is worth 0
    quote: str


@frozen
class Row:
    """A numbered row of a table, or a numbered item of a list."""

    number: int
    start: int  # its offset in the statement
    first_line: str
    body: str  # what follows the number, up to the next row


def find_points_lists_in_text(text: str) -> list[PointsList]:
    """Return each list of subtask points in a statement that adds up to the task's total.

    Tables and numbered lists are searched first, and sentences only if those give nothing.
    """
    return list(_points_from_tables(text)) or list(_points_from_sentences(text))


def mentions_subtasks(text: str) -> bool:
    """Return whether a statement has several subtasks, even if their points do not add up."""
    numbers = set(re.findall(rf"(?i)(?:{words.SUBTASK}):? ?[#№]? ?(\d+)", text))
    return {"1", "2"} <= numbers or (
        contains(words.SUBTASK, text) and bool(find_points_lists_in_text(text))
    )


def _points_from_tables(text: str) -> Iterator[PointsList]:
    tables = list(_find_tables(text))
    for rows in tables if len(tables) <= MAX_TABLES else ():
        heading = text[max(0, rows[0].start - HEADING_CHARACTERS) : rows[0].start]
        has_heading = contains(words.POINTS, "\n".join(heading.splitlines()[-2:]))
        # Lines of nothing but numbers are more likely a sample's input.
        if not has_heading and not all(re.search(r"[^\d .-]", row.first_line) for row in rows):
            continue
        for column in _numeric_columns(rows):
            points = column[1:] if rows[0].number == 0 and not column[0] else column
            if _has_valid_total(points, text):
                yield PointsList(tuple(points), truncate(rows[-1].first_line.strip("#*-| "), 50))


def _find_tables(text: str) -> Iterator[list[Row]]:
    """Yield each series of lines that count up from 0 or 1, such as "Subtask 1" and "Subtask 2"."""
    by_prefix = defaultdict(list)
    for match in NUMBERED_ROW.finditer(text):
        by_prefix[match[1].casefold().strip() or _separator_after_number(match)].append(match)
    for matches in by_prefix.values():
        runs: list[list[re.Match[str]]] = []
        for match in matches:
            if runs and int(match[2]) == int(runs[-1][-1][2]) + 1:
                runs[-1].append(match)
            elif int(match[2]) <= 1:
                runs.append([match])
        yield from (_rows_from_matches(text, run) for run in runs if len(run) > 1)


def _separator_after_number(row: re.Match[str]) -> str:
    """Return what follows a row's number, to tell apart "1.", "1 |", "1 20" and "1 word".

    All rows of a table must agree in this. A wrapped line of prose that happens to start with a
    number is then not taken for a row.
    """
    following = row.string[row.end() : row.end() + 2]
    style = re.match(r"[.):]| ?\|| 0", re.sub(r"\d", "0", following))
    return style[0].strip() if style else ""


def _rows_from_matches(text: str, matches: Sequence[re.Match[str]]) -> list[Row]:
    ends = [*(match.start() for match in matches[1:]), len(text)]
    rows = []
    for match, end in zip(matches, ends, strict=True):
        body = text[match.end() : min(end, match.end() + MAX_ROW_CHARACTERS)]
        rows.append(Row(int(match[2]), match.start(), match[0] + body.partition("\n")[0], body))
    return rows


def _numeric_columns(rows: Sequence[Row]) -> Iterator[list[float]]:
    """Yield each column of numbers in a table, any of which may be the subtasks' points."""
    lines = [row.body.partition("\n")[0] for row in rows]
    bodies = [row.body for row in rows]
    first = re.compile(rf"^[ .):|(\[-]+{LONE_NUMBER}")
    last = re.compile(rf"[ |]{LONE_NUMBER}[ |%]*$")
    searches = [(WITH_POINTS_WORD, bodies), (BRACKETED, lines), (PERCENTAGE, lines)]
    for pattern, texts in (*searches, (first, lines), (last, lines)):
        matches = [match for match in map(pattern.search, texts) if match]
        if len(matches) == len(rows):
            yield list(map(_matched_number, matches))
    for cells in zip(*(line.split("|") for line in lines), strict=False):
        if all(re.fullmatch(rf" ?{NUMBER} ?%? ?", cell) for cell in cells):
            yield [float(cell.strip(" %")) for cell in cells]


def _points_from_sentences(text: str) -> Iterator[PointsList]:
    """Yield lists of points from prose, where each is written like "(20 points)" or like "20%"."""
    for pattern in (WITH_POINTS_WORD, PERCENTAGE, BRACKETED):
        matches = list(pattern.finditer(text))
        if pattern is BRACKETED:  # the word in the brackets is unknown, so require a line's start
            matches = [
                match for match in matches if re.search(r"\n\W*$", _characters_before_match(match))
            ]
        elif pattern is WITH_POINTS_WORD:  # skip the total, which is often mentioned too
            total = sum(map(_matched_number, matches)) / 2
            matches = [
                match for match in matches if _matched_number(match) not in (USUAL_TOTAL, total)
            ]
        points = list(map(_matched_number, matches))
        if _has_valid_total(points, "" if pattern is PERCENTAGE else text):
            yield PointsList(tuple(points), ", ".join(match[0] for match in matches[:3]))


def _characters_before_match(match: re.Match[str]) -> str:
    return match.string[max(0, match.start() - 8) : match.start()]


def _matched_number(match: re.Match[str]) -> float:
    return float(match[match.lastindex or 0])


def _has_valid_total(points: Sequence[float], text: str) -> bool:
    """Return whether the points sum to 100, or to another round total that the statement gives."""
    total = round(sum(points), 6)
    if len(points) < 2 or max(points) == total:
        return False
    if total == USUAL_TOTAL:
        return True
    if total % 10 or total < 50:
        return False
    in_heading = re.search(rf"[a-z] ?[=:] ?{total:g}\b(?! ?[^\W\d])", text[:HEADING_CHARACTERS])
    return bool(in_heading) or total in map(_matched_number, WITH_POINTS_WORD.finditer(text))
