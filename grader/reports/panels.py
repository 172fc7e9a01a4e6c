"""Lays out excerpts, such as an expected and an actual output, as panels with line numbers.

A panel is a list of terminal rows. Two panels are put side by side if they fit.
"""

from collections.abc import Mapping, Sequence
from itertools import accumulate, zip_longest

from rich.cells import cell_len
from rich.text import Text

from grader.common.snippets import Mark, Snippet
from grader.common.text import pluralize, printable

GAP = 4  # between two panels
# A text of up to MAX_WHOLE_LINES may be shown whole. A longer one gets up to MAX_ROWS.
MAX_WHOLE_LINES, MAX_ROWS = 11, 7
ELLIPSIS = "..."


def escape_line(line: str | bytes) -> str:
    """Return one line of a user's text with its tabs expanded and control characters escaped."""
    return printable(line, multiline=True)


def clip_to_width(text: str, width: int) -> str:
    """Cut a text to `width` terminal columns, and end it with "..." if it is cut."""
    if len(text) <= 4 * width and cell_len(text) <= width:
        return text
    return text[: _count_fitting_characters(text, width - len(ELLIPSIS))] + ELLIPSIS


def clip_start_to_width(text: str, width: int) -> str:
    """Cut the start off a text so that it fits in `width` terminal columns, and prefix "..."."""
    return clip_to_width(text[::-1], width)[::-1]


def _count_fitting_characters(text: str, width: int) -> int:
    """Return how many of a text's first characters fit in `width` columns."""
    widths = accumulate(map(cell_len, text[: 4 * max(width, 0)]))
    return sum(total <= width for total in widths)


def measure_panel_width(lines: Sequence[Text]) -> int:
    return max((line.cell_len for line in lines), default=0)


def join_side_by_side(left: Sequence[Text], right: Sequence[Text]) -> list[Text]:
    """Put two blocks of lines side by side, and return the combined lines."""
    width = measure_panel_width(left) + GAP
    return [
        Text.assemble(start, " " * (width - start.cell_len) if end else "", end)
        for start, end in zip_longest(left, right, fillvalue=Text())
    ]


def render_snippet_comparison(snippets: Mapping[str, Snippet], width: int, rows: int) -> list[Text]:
    """Lay out one or two excerpts, keyed by title, showing up to `rows` lines of each.

    Two excerpts go side by side if they fit in `width`, and otherwise one above the other. The word
    at which they differ is green in the first excerpt and red in the second.
    """
    is_short = all(snippet.line_count <= MAX_WHOLE_LINES for snippet in snippets.values())
    offsets = _choose_row_offsets(
        list(snippets.values()), rows if is_short else min(rows, MAX_ROWS)
    )
    last_number = max(
        _get_marked_line_number(snippet) + offsets[-1] for snippet in snippets.values()
    )
    panels = [
        _render_panel(title, snippet, offsets, len(str(last_number)), width, style)
        for (title, snippet), style in zip(snippets.items(), ("green", "red"), strict=False)
    ]
    if len(panels) == 2 and sum(map(measure_panel_width, panels)) + GAP <= width:
        return join_side_by_side(*panels)
    return [line for panel in panels for line in panel if line]


def _get_marked_line_number(snippet: Snippet) -> int:
    """Return the number of the excerpt's line that has the highlighted word, or 1 if none has."""
    return snippet.mark.line_number if snippet.mark else 1


def _choose_row_offsets(snippets: Sequence[Snippet], rows: int) -> range:
    """Choose up to `rows` lines to show around the highlighted line of each excerpt.

    Return offsets from that line. For example, range(-1, 2) adds one line above and one below.
    """
    before = max(
        _get_marked_line_number(snippet) - snippet.first_line_number for snippet in snippets
    )
    after = max(
        max(
            0, snippet.first_line_number + len(snippet.lines) - 1 - _get_marked_line_number(snippet)
        )
        for snippet in snippets
    )
    before = min(before, max(rows // 2, rows - 1 - after))
    return range(-before, min(after, rows - 1 - before) + 1)


def _render_panel(
    title: str, snippet: Snippet, offsets: range, line_number_width: int, width: int, style: str
) -> list[Text]:
    """Return an excerpt's title, then a numbered row for each of the line `offsets`.

    A row is empty if the excerpt has no such line, which keeps two panels aligned.
    """
    numbers = [_get_marked_line_number(snippet) + offset for offset in offsets]
    is_whole = numbers[0] <= 1 and numbers[-1] >= snippet.line_count
    size = "" if is_whole else f" ({pluralize(snippet.line_count, 'line')})"
    lines, text_width = (
        [Text(clip_to_width(title + size, width), "bold")],
        width - line_number_width - len(" | "),
    )
    for number in numbers:
        gutter, index = (
            (f"{number:{line_number_width}} | ", "dim"),
            number - snippet.first_line_number,
        )
        if snippet.mark and number == snippet.mark.line_number:
            before, word, after = _split_marked_line(snippet.mark, snippet.line_count, text_width)
            carets = " " * cell_len(before) + "^" * max(1, cell_len(word))
            lines.append(Text.assemble(gutter, before, (word, f"bold {style}"), after))
            lines.append(
                Text.assemble((f"{'':{line_number_width}} | ", "dim"), (carets, f"bold {style}"))
            )
        elif 0 <= index < len(snippet.lines):
            text = escape_line(snippet.lines[index]).rstrip()
            lines.append(Text.assemble(gutter, clip_to_width(text, text_width)))
        else:
            lines.append(Text("(nothing)" if number == 1 and not snippet.lines else "", "dim"))
    return lines


def _split_marked_line(mark: Mark, line_count: int, width: int) -> tuple[str, str, str]:
    """Split the line with the highlighted word into (text before, word, text after).

    The parts are escaped for printing, and shortened to fit in `width` columns together.
    """
    if mark.line_number > line_count:
        return "", clip_to_width("(no more lines)" if line_count else "(nothing)", width), ""
    if not (mark.before.strip() or mark.word):
        return "", clip_to_width("(blank line)", width), ""
    before, word = escape_line(mark.before), printable(mark.word)
    after = escape_line(mark.after).rstrip()
    if not word:
        return clip_start_to_width(before.rstrip() + " ", width - 1), "", ""
    word = clip_to_width(word, width - len(ELLIPSIS) * (bool(before) + bool(after)))
    room = width - cell_len(word)
    before = clip_start_to_width(before, max(room // 2 if after else room, room - cell_len(after)))
    return before, word, clip_to_width(after, room - cell_len(before))
