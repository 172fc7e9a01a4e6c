"""Lays out a failed test's input, output, stderr and cause so that they fit on the screen."""

from collections.abc import Sequence
from io import BytesIO

from rich.cells import cell_len, chop_cells
from rich.console import Console
from rich.text import Text

from grader.common.snippets import Snippet, count_lines, read_snippet
from grader.common.text import pluralize, printable, truncate
from grader.reports.cells import style_for_verdict
from grader.reports.panels import (
    GAP,
    clip_start_to_width,
    clip_to_width,
    escape_line,
    join_side_by_side,
    measure_panel_width,
    render_snippet_comparison,
)
from grader.task.programs import Comparison
from grader.task.task import Task
from grader.tasktypes.transcript import KEPT_OUTPUT_BYTES
from grader.verdicts.explain import MAX_SHOWN_LINE_LENGTH
from grader.verdicts.verdict import CaseResult, Verdict

MAX_INPUT_ROWS, MAX_INPUT_BYTES = 40, 1 << 16
SHORT_INPUT_LINES = 2
MAX_STDERR_ROWS = 10


class FailedCaseView:
    """Formats one failed test for the terminal: its input, expected and actual output, and cause.

    For an interactive task, `dialogue` holds the messages between the solution and the interactor.
    They are shown instead of the outputs.
    """

    def __init__(
        self,
        console: Console,
        task: Task,
        result: CaseResult,
        warnings: Sequence[str] = (),
        dialogue: Sequence[Text] = (),
    ) -> None:
        self._console, self._width = console, console.width
        self._result, self._warnings, self._dialogue = result, warnings, dialogue
        with result.case.input.open("rb") as file:
            lines = file.read(MAX_INPUT_BYTES).removesuffix(b"\n").split(b"\n")[:MAX_INPUT_ROWS]
            self._input_line_count = count_lines(file)
        self._input = [escape_line(line.removesuffix(b"\r")) for line in lines]
        self._outputs = {} if task.type.is_interactive else _read_output_snippets(task, result)
        self._stderr = [line for line in result.usage.stderr_tail.splitlines() if line.strip()]

    def lines(self, max_height: int) -> list[Text]:
        """Return the failed test's details, cut to fit in `max_height` terminal rows.

        Each section, such as the input, keeps at least one row, even if that exceeds the height.
        """
        fitting = self._render_sections(1, max_height)
        for rows in range(2, min(max_height, MAX_INPUT_ROWS) + 1):
            if (
                self.count_screen_rows(lines := self._render_sections(rows, max_height))
                > max_height
            ):
                break
            fitting = lines
        return fitting

    def render_in_full(self) -> list[Text]:
        """Return the failed test's details, without cutting them to fit the screen's height."""
        return self._render_sections(MAX_INPUT_ROWS, None)

    def count_screen_rows(self, lines: Sequence[Text]) -> int:
        """Count the terminal rows that `lines` take up. A long line wraps onto several rows."""
        return sum(
            len(chop_cells(line.plain, self._width)) if line.cell_len > self._width else 1
            for line in lines
        )

    def _render_sections(self, rows: int, max_height: int | None) -> list[Text]:
        """Return up to `rows` rows of each section: input, outputs, stderr and cause.

        If that is taller than `max_height`, try to put the input beside the outputs.
        """
        input_lines, outputs = self._render_input(rows), self._render_outputs(rows)
        stderr, explanation = self._render_stderr((rows + 1) // 2), self._render_explanation(rows)
        stacked = [*input_lines, *outputs, *stderr, *explanation]
        is_input_short = self._input_line_count <= SHORT_INPUT_LINES
        if max_height is None or is_input_short or self.count_screen_rows(stacked) <= max_height:
            return stacked
        for right, below in ((outputs + stderr, []), (outputs, stderr)):
            if measure_panel_width(input_lines) + GAP + measure_panel_width(right) <= self._width:
                return [*join_side_by_side(input_lines, right), *below, *explanation]
        return stacked

    def _render_input(self, rows: int) -> list[Text]:
        if not self._input_line_count:
            return [Text("Input (empty)", "bold")]
        shown, title = self._input[:rows], "Input"
        if len(shown) < self._input_line_count:
            title += f" ({len(shown)} of {pluralize(self._input_line_count, 'line')})"
        lines = [Text(line) for line in shown if len(line) <= rows * self._width]
        if len(lines) < len(shown) or self.count_screen_rows(lines) > rows:
            lines = [Text(clip_to_width(line, self._width)) for line in shown]
        return [Text(clip_to_width(title, self._width), "bold"), *lines]

    def _render_outputs(self, rows: int) -> list[Text]:
        if not self._dialogue:
            return (
                render_snippet_comparison(self._outputs, self._width, rows) if self._outputs else []
            )
        title = "Dialogue" if len(self._dialogue) <= rows else "End of the dialogue"
        lines = [line.copy() for line in self._dialogue[-rows:]]
        for line in lines:
            line.plain = clip_to_width(line.plain, self._width)
        return [Text(title, "bold"), *lines]

    def _render_stderr(self, rows: int) -> list[Text]:
        if not (shown := self._stderr[-min(rows, MAX_STDERR_ROWS) :]):
            return []
        title = "Standard error" if shown == self._stderr else "End of standard error"
        *earlier, last = map(escape_line, shown)
        if cell_len(last) > self._width:  # debug output with no line breaks ends here
            half = self._width // 2
            last = clip_to_width(last, half)[:-3] + clip_start_to_width(
                last, self._width - half + 3
            )
        lines = (Text(clip_to_width(line, self._width)) for line in (*earlier, last))
        return [Text(title, "bold"), *lines]

    def _render_explanation(self, rows: int) -> list[Text]:
        """Return the cause, the faulty source line, the compiler's warnings and the advice."""
        result = self._result
        cause, *quoted_lines = result.full_detail.split("\n")
        lines = self._wrap_and_truncate(Text(cause, style_for_verdict(result.verdict)), rows + 1)
        if not self._is_end_of_stderr(quoted_lines):
            lines += (
                Text(clip_to_width(f"  | {line}", self._width), "dim") for line in quoted_lines
            )
        for warning in self._warnings[:rows]:
            lines += self._wrap_and_truncate(
                Text(f"  {printable(warning)}", "yellow"), (rows + 1) // 2
            )
        if result.advice:
            advice = Text.assemble(("  Try: ", "bold"), printable(result.advice))
            lines += self._wrap_and_truncate(advice, rows + 1)
        return lines

    def _is_end_of_stderr(self, quoted_lines: Sequence[str]) -> bool:
        """Return whether the lines quoted under a failure's cause just repeat the end of stderr."""
        if not (quoted_lines and self._stderr):
            return False
        last_line = self._stderr[-1].decode(errors="surrogateescape").strip()
        return quoted_lines[-1] == printable(truncate(last_line, MAX_SHOWN_LINE_LENGTH))

    def _wrap_and_truncate(self, text: Text, max_rows: int) -> list[Text]:
        lines = list(text.wrap(self._console, self._width))
        for line in lines:
            line.rstrip()
        if len(lines) <= max_rows:
            return lines
        # Keep the end too, because a crash's file and line are there.
        shorten = clip_start_to_width if max_rows > 1 else clip_to_width
        return [*lines[: max_rows - 1], Text(shorten(text.plain, self._width), text.style)]


def _read_output_snippets(task: Task, result: CaseResult) -> dict[str, Snippet]:
    """Return excerpts of the expected and the actual output, keyed by titles such as "Expected"."""
    is_rejected = result.verdict in (Verdict.WA, Verdict.PA)
    if is_rejected and (marked := result.checker_result.snippets):
        return {"Expected": marked[0], "Output": marked[1]}
    snippets, case = {}, result.case
    if is_rejected and case.is_checked and case.answer.is_file() and case.answer.stat().st_size:
        title = "Expected" if isinstance(task.checker, Comparison) else "One right answer"
        with case.answer.open("rb") as answer:
            snippets[title] = read_snippet(answer)
    if result.output or is_rejected:
        title = "Output" if len(result.output) < KEPT_OUTPUT_BYTES else "Output's first MiB"
        snippets[title] = read_snippet(BytesIO(result.output))
    return snippets
