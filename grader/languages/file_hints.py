"""Finds out from a source's strings that it opens other files than the task's, or none at all."""

import re
from collections.abc import Iterable, Sequence

from grader.common.frozen import frozen
from grader.common.text import truncate
from grader.languages.hints import Hint, HintKind
from grader.languages.io_files import INPUT_NAME, OUTPUT_NAME
from grader.languages.literals import StringLiteral, find_literals
from grader.task.programs import SolutionIO

FILE_NAME = r"(?:[A-Za-z]:)?(?:[^\n%{}]*[/\\])?[\w-][\w.-]*\.[A-Za-z]{1,4}"
PLACEHOLDER = r"%s|\{[^{}]*\}"
MAX_NAME_LENGTH = 100


@frozen
class FileHints:
    """Makes the hints about the files that one source opens."""

    source_name: str
    language_key: str
    streams: SolutionIO

    def for_required_files(self, code: str, text: str, *, ignores_case: bool) -> list[Hint]:
        """Return a hint for each file that the task requires, and that the program cannot open.

        `code` is the part of the source `text` that may run, with the same line numbers.
        `ignores_case` says whether this machine's file names ignore letter case.
        """
        literals, streams = list(find_literals(code, self.language_key)), self.streams
        names = [literal for literal in literals if _is_file_name(literal.value)]
        outputs = [literal for literal in names if self._looks_like_output(literal.value)]
        inputs = [literal for literal in names if literal not in outputs]
        inputs.sort(key=lambda literal: not re.fullmatch(INPUT_NAME, _base_name(literal.value)))
        hints = []
        needs_input = streams.input_names and not streams.stdin
        if needs_input and not _may_spell(streams.input_names, literals, ignores_case=ignores_case):
            hints.append(self._for_required_file(HintKind.INPUT, inputs, text))
        if not (streams.stdout or _may_spell([streams.output_name], literals, ignores_case=True)):
            hints.append(self._for_required_file(HintKind.OUTPUT, outputs, text))
        return hints

    def for_missing_file(self, code: str, error: str, line: int) -> Hint | None:
        """Return a hint for a program that crashed at `line`, because a file was not found.

        Return None if we cannot tell which string in `code` names that file.
        """
        names = [
            literal
            for literal in find_literals(code, self.language_key)
            if _is_file_name(literal.value) and literal.value not in self.streams.input_names
        ]
        if self.language_key == "pascal":  # its error does not name the file
            names = [name for name in reversed(names) if name.line <= line]
            names.sort(key=lambda name: self._looks_like_output(name.value))
        else:
            names = [name for name in names if _base_name(name.value) in error]
        if not names:
            return None
        is_output = self._looks_like_output(names[0].value)
        return self.for_wrong_name(HintKind.OUTPUT if is_output else HintKind.INPUT, names[0])

    def for_wrong_name(self, kind: HintKind, literal: StringLiteral) -> Hint:
        """Return the hint for a program that reads, or writes, the file that `literal` names."""
        name, streams = truncate(literal.value, MAX_NAME_LENGTH), self.streams
        has_folder = _base_name(name) != name.removeprefix("./")
        if kind is HintKind.INPUT:
            where = "on" if streams.stdin else "in"
            text = f"it reads {name}, but the input is {where} {streams.input_places}"
            advice, key = f"read {streams.input_places}", "input_file"
            if name.lower() in map(str.lower, streams.input_names):
                text += " (Windows ignores letter case, but Linux does not)"
        else:
            text = f"it writes {name}, but we read {streams.output_places}"
            advice, key = f"write {streams.output_places}", "output_file"
        if has_folder:
            advice += ", because the judge does not have your computer's folders"
        elif streams.takes_any_name:
            advice += f", or set {key} in dreaming.yaml if we guessed the wrong name"
        return Hint(kind, self.source_name, literal.line, text, advice)

    def _for_required_file(self, kind: HintKind, names: Sequence[StringLiteral], text: str) -> Hint:
        """Return the hint for a required file. `names` are the files that are opened instead."""
        if names:
            return self.for_wrong_name(kind, names[0])
        verb, name = "read", self.streams.input_places
        if kind is HintKind.OUTPUT:
            verb, name = "write", self.streams.output_name
        if mention := re.search(rf"""["']{re.escape(name)}["']""", text):
            line = text.count("\n", 0, mention.start()) + 1
            cause = f"it never {verb}s {name}, because this line does not run"
            advice = (
                "make the line run: it is a comment, or is left out by an #if, or is never called"
            )
            return Hint(kind, self.source_name, line, cause, advice)
        advice = f"open {name}, because this task does not use standard {kind.name.lower()}"
        return Hint(kind, self.source_name, 0, f"it never {verb}s {name}", advice)

    def _looks_like_output(self, name: str) -> bool:
        name = _base_name(name)
        return name.lower() == self.streams.output_name.lower() or bool(OUTPUT_NAME.fullmatch(name))


def _is_file_name(text: str) -> bool:
    return len(text) <= 2 * MAX_NAME_LENGTH and bool(re.fullmatch(FILE_NAME, text))


def _base_name(path: str) -> str:
    return re.split(r"[/\\:]", path)[-1]


def _may_spell(
    names: Iterable[str], literals: Sequence[StringLiteral], *, ignores_case: bool
) -> bool:
    """Return whether a program with these strings may put one of the `names` together.

    For example, "sum" and "%s.in" may make "sum.in".
    """
    fold = str.lower if ignores_case else str
    pieces = {
        fold(piece).removeprefix("./")
        for literal in literals
        for piece in re.split(PLACEHOLDER, literal.value)
    }
    pieces |= {".", *(piece.removeprefix("/") for piece in pieces)}
    for name in map(fold, names):
        ends = {0}
        for end in range(1, len(name) + 1):
            if any(name[start:end] in pieces for start in ends):
                ends.add(end)
        if len(name) in ends:
            return True
    return False
