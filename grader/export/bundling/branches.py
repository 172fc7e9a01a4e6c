"""Follows #if directives, to tell the branches that no judge takes from those that one may take.

The compiler reports only what happens on this machine. A judge may have another system or standard.
"""

import ast
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from grader.export.bundling.logical_lines import Line

OPENING = ("if", "ifdef", "ifndef")
ALTERNATIVE = ("elif", "elifdef", "elifndef", "else")

# Tells whether the judge defines a macro. None means that it depends on the judge.
MacroLookup = Callable[[str], bool | None]


@dataclass(eq=False)
class Branch:
    """One branch of an #if."""

    conditions: str  # its own condition, and those of the earlier branches
    is_skipped: bool  # whether every judge is expected to skip it
    is_certain: bool  # whether it is taken whatever the macros are
    ends_choice: bool  # whether this branch or an earlier one is expected to be taken


class BranchStack:
    """The branches that enclose the current line, outermost first."""

    def __init__(self, is_defined: MacroLookup) -> None:
        self._is_defined = is_defined
        self._branches: list[Branch] = []

    def follow(self, line: Line, *, is_guard: bool = False) -> None:
        """Enter or leave a branch, if `line` is a conditional directive."""
        if line.directive in OPENING:
            value = evaluate(line, self._is_defined)
            is_certain = is_guard or evaluate(line, lambda _: None) is True
            self._branches.append(Branch(line.argument, value is False, is_certain, bool(value)))
        elif line.directive in ALTERNATIVE and self._branches:
            earlier = self._branches.pop()
            value = not earlier.ends_choice and evaluate(line, self._is_defined)
            conditions = f"{earlier.conditions} {line.argument}"
            ends_choice = earlier.ends_choice or bool(value)
            self._branches.append(Branch(conditions, value is False, False, ends_choice))
        elif line.directive == "endif" and self._branches:
            self._branches.pop()

    def mark_as_taken(self) -> None:
        """Record that the compiler reached the current line, whatever was expected."""
        for branch in self._branches:
            branch.is_skipped = False

    @property
    def skipped(self) -> list[Branch]:
        return [branch for branch in self._branches if branch.is_skipped]

    @property
    def uncertain(self) -> frozenset[Branch]:
        """The branches that a judge must take in order to reach the current line."""
        return frozenset(branch for branch in self._branches if not branch.is_certain)


def evaluate(line: Line, is_defined: MacroLookup) -> bool | None:
    """Return the value of a directive's condition, or None if it is unknown.

    Only !, && and || are computed. Any other operator gives an unknown value.
    """
    if line.directive == "else":
        return True
    condition = re.sub(r"\bdefined\b", "", line.argument)
    condition = re.sub(r"\b__has_\w+\s*\([^()]*\)", "...", condition)
    # Python's ~ has the precedence of C's !.
    for c_operator, python_operator in (
        ("~", "-"),
        ("!(?!=)", "~"),
        ("&&", " and "),
        (r"\|\|", " or "),
    ):
        condition = re.sub(c_operator, python_operator, condition)
    condition = re.sub(r"\b(\d+)[uUlL]+\b", r"\1", condition)
    negation = "~" if line.directive.endswith("ndef") else ""
    try:
        return _value(ast.parse(f"{negation}({condition})", mode="eval").body, is_defined)
    except (SyntaxError, ValueError):
        return None


def _value(node: ast.expr, is_defined: MacroLookup) -> bool | None:
    match node:
        case ast.Constant(value=int(number)):
            return bool(number)
        case ast.Name(id=name):
            return is_defined(name)
        case ast.UnaryOp(op=ast.Invert(), operand=operand):
            value = _value(operand, is_defined)
            return None if value is None else not value
        case ast.BoolOp(op=operator, values=operands):
            values = {_value(operand, is_defined) for operand in operands}
            deciding = isinstance(operator, ast.Or)
            return deciding if deciding in values else None if None in values else not deciding
    return None


def unconditional_lines(lines: Sequence[Line]) -> Iterator[Line]:
    """Yield the lines outside every #if, and the #else or #endif of an #if that began earlier."""
    depth = 0
    for line in lines:
        if not depth and line.directive not in OPENING:
            yield line
        depth += (line.directive in OPENING) - (line.directive == "endif")


def find_guard(lines: Sequence[Line]) -> tuple[Line, str] | None:
    """Return the #ifndef line and the macro of an include guard that covers the whole file."""
    code = [line for line in lines if line.code and not line.is_pragma_once]
    opening = f"{code[0].directive} {code[0].argument}" if code else ""
    match = re.fullmatch(r"(?:ifndef |if !\s*defined\b[\s(]*)(\w+)[\s)]*", opening)
    if not match:
        return None
    inside = list(unconditional_lines(code[1:]))
    ends = [line for line in inside if line.directive in (*ALTERNATIVE, "endif")]
    changes = {line.directive for line in inside if line.macro == match[1]}
    return (code[0], match[1]) if ends[:1] == code[-1:] and changes == {"define"} else None
