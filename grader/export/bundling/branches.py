"""Tracks #if directives, to find the code that an online judge's compiler would always skip.

The local compiler cannot tell us that, because a judge may use another system or C++ standard.
"""

import ast
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from grader.export.bundling.logical_lines import LogicalLine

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
    """The #if, #elif and #else branches that enclose the current source line, outermost first."""

    def __init__(self, is_defined: MacroLookup) -> None:
        self._is_defined = is_defined
        self._branches: list[Branch] = []

    def track_directive(self, line: LogicalLine, *, is_guard: bool = False) -> None:
        """Update the stack if `line` is a directive such as #if, #else or #endif."""
        if line.directive in OPENING:
            value = evaluate_condition(line, self._is_defined)
            is_certain = is_guard or evaluate_condition(line, lambda _: None) is True
            self._branches.append(Branch(line.argument, value is False, is_certain, bool(value)))
        elif line.directive in ALTERNATIVE and self._branches:
            earlier = self._branches.pop()
            value = not earlier.ends_choice and evaluate_condition(line, self._is_defined)
            conditions = f"{earlier.conditions} {line.argument}"
            ends_choice = earlier.ends_choice or bool(value)
            self._branches.append(Branch(conditions, value is False, False, ends_choice))
        elif line.directive == "endif" and self._branches:
            self._branches.pop()

    def mark_as_taken(self) -> None:
        """Mark the enclosing branches as not skipped, because the local compiler reached them."""
        for branch in self._branches:
            branch.is_skipped = False

    @property
    def skipped_branches(self) -> list[Branch]:
        return [branch for branch in self._branches if branch.is_skipped]

    @property
    def uncertain_branches(self) -> frozenset[Branch]:
        """The enclosing #if branches that a judge may or may not take, depending on its macros."""
        return frozenset(branch for branch in self._branches if not branch.is_certain)


def evaluate_condition(line: LogicalLine, is_defined: MacroLookup) -> bool | None:
    """Return whether the condition of an #if or similar line is true, or None if that is unknown.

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
        return _evaluate_expression(
            ast.parse(f"{negation}({condition})", mode="eval").body, is_defined
        )
    except (SyntaxError, ValueError):
        return None


def _evaluate_expression(node: ast.expr, is_defined: MacroLookup) -> bool | None:
    match node:
        case ast.Constant(value=int(number)):
            return bool(number)
        case ast.Name(id=name):
            return is_defined(name)
        case ast.UnaryOp(op=ast.Invert(), operand=operand):
            value = _evaluate_expression(operand, is_defined)
            return None if value is None else not value
        case ast.BoolOp(op=operator, values=operands):
            values = {_evaluate_expression(operand, is_defined) for operand in operands}
            deciding = isinstance(operator, ast.Or)
            return deciding if deciding in values else None if None in values else not deciding
    return None


def unconditional_lines(lines: Sequence[LogicalLine]) -> Iterator[LogicalLine]:
    """Yield the lines that are not inside an #if block that starts within `lines`.

    An #else or #endif is yielded if its #if came before `lines`.
    """
    depth = 0
    for line in lines:
        if not depth and line.directive not in OPENING:
            yield line
        depth += (line.directive in OPENING) - (line.directive == "endif")


def find_include_guard(lines: Sequence[LogicalLine]) -> tuple[LogicalLine, str] | None:
    """Return the #ifndef line and the macro of an include guard that covers the whole file."""
    code = [line for line in lines if line.code and not line.is_pragma_once]
    opening = f"{code[0].directive} {code[0].argument}" if code else ""
    match = re.fullmatch(r"(?:ifndef |if !\s*defined\b[\s(]*)(\w+)[\s)]*", opening)
    if not match:
        return None
    inside = list(unconditional_lines(code[1:]))
    ends = [line for line in inside if line.directive in (*ALTERNATIVE, "endif")]
    changes = {line.directive for line in inside if line.changed_macro == match[1]}
    return (code[0], match[1]) if ends[:1] == code[-1:] and changes == {"define"} else None
