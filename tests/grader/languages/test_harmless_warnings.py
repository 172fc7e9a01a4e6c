"""Warnings about code that works are not shown."""

import pytest

from grader.languages.c.c_family import FAULT_WARNINGS
from grader.languages.compiler_messages import fault_warnings
from tests.grader.languages.fake_builds import language_of


@pytest.mark.parametrize(
    ("expected", "given", "is_shown"),
    [
        ("'char*'", "'char (*)[100]'", False),
        ("'int'", "'size_t' {aka 'long unsigned int'}", False),
        ("'long long int*'", "'int64_t*' {aka 'long int*'}", False),
        ("'long int'", "'long long int'", False),
        ("'int'", "'long long int'", True),
        ("'int*'", "'size_t*' {aka 'long unsigned int*'}", True),
        ("'long int*'", "'long long int'", True),
        ("'long int'", "'long double'", True),
    ],
)
def test_a_format_that_works_gets_no_warning(expected, given, is_shown):
    line = f"a.c:1:2: warning: format expects type {expected}, but it has type {given} [-Wformat=]"
    assert bool(fault_warnings(line, ["a.c"], FAULT_WARNINGS)) == is_shown


def test_only_a_local_pascal_variable_needs_a_first_value():
    lines = [
        f'a.pas(1,2) Warning: {kind} "s" does not seem to be initialized'
        for kind in ("Variable", "Local variable")
    ]
    patterns = language_of("a.pas").fault_warnings
    assert fault_warnings("\n".join(lines), ["a.pas"], patterns) == lines[1:]
