"""Finding the limits, the points and one task's section in the text of a statement."""

# ruff: noqa: RUF001

import pytest

from grader.resolve.statements.booklets import extract_task_section, find_limits_in_overview_table
from grader.resolve.statements.limits import MEMORY_LIMIT, TIME_LIMIT, find_limits
from grader.resolve.statements.names import TaskNames
from grader.resolve.statements.subtask_points import find_points_lists_in_text, mentions_subtasks


def only_limit(text, kind):
    values = {limit.value for limit in find_limits(text, kind)}
    return values.pop() if len(values) == 1 else None


@pytest.mark.parametrize(
    ("text", "seconds", "mebibytes"),
    [
        ("Time limit: 1.5 seconds\nMemory limit: 1 gigabyte", 1.5, 1024),
        ("Time limit: 1,500 ms\nMemory limit: 262,144 KB", 1.5, 256),
        ("Time limit (s): 2\nMemory limit (MB): 1,024", 2, 1024),
        ("Ограничение по времени: 0,5 секунды\nОграничение по памяти: 64 мегабайта", 0.5, 64),
        ("时间限制:2秒,内存上限256M", 2, 256),
        ("Mörk: 3 s\nRými: 32 MB", 3, 32),
        ("Echo | stdin | stdout | 1 second | 256 megabytes", 1, 256),
        ("Timp maxim: 0 .2 secunde\nMemorie: 64 MB din care 8 MB pentru stivă", 0.2, 64),
        ("Time limit: 2 s\nA step takes 1 second. The road has 5 segments.", 2, None),
        ("Each time he jumps, 3 seconds pass. His disk holds 20 MB.", None, None),
        ("Time limit: 2.5 s on Windows, 1 s on Linux", None, None),
        ("Time limit: 2 s\nJava: 4 s", None, None),
        ("Time limit: 1-2 s\nMemory limit: 2 56 MB", None, None),
        ("Time limit: 1. 5 s\nSource limit: 1 MB", None, None),
        ("Time limit: 20 ms\nMemory limit: 1 MB", 0.02, 1),
        ("Time limit: 300 s\nMemory limit: 16 GB", 300, 16384),
        ("Time limit: 301 s\nMemory limit: 512 KB", None, None),
        ("Time limit: 0.123 s\nMemory: 64 MB", None, 64),
        ("Time limit: 1,000 s", 1, None),
        ("Time limit: 02 s\nMemory limit: 5 m", None, None),
        ("3 s\na\n32 MB", 3, 32),
        ("3 s\na\nb\n32 MB", None, None),
        ("Time limit: 0 s\nMemory limit: 999999 GB", None, None),
    ],
)
def test_a_limit_counts_only_if_it_is_the_one_value(text, seconds, mebibytes):
    assert (only_limit(text, TIME_LIMIT), only_limit(text, MEMORY_LIMIT)) == (seconds, mebibytes)


@pytest.mark.parametrize(
    ("text", "points"),
    [
        ("| 1 | 12 | N <= 100 |\n| 2 | 31 | N <= 3000 |\n| 3 | 57 | none |", [12, 31, 57]),
        ("0 0 Samples\n1 40 n ≤ 5\n1 ≤ k\n2 60 None", [40, 60]),
        ("1 | N ≤ 70 | 30\n2 | N ≤ 30 | 70", [30, 70]),
        ("Subtask 1 (12.5 points)\nN = 1\nSubtask 2 (87.5 points)\nAny.", [12.5, 87.5]),
        ("Hluti 1 (30 stig): N = 1\nHluti 2 (70 stig): N = 2", [30, 70]),
        ("Worth 100 points. Small N earns 35 points, and any N 65 points more.", [35, 65]),
        ("Task: 110 points\n1 | 50 | tiny\n2 | 60 | any", [50, 60]),
        ("Task: 50 points\n1 | 20 | tiny\n2 | 30 | any", [20, 30]),
        ("Task: 40 points\n1 | 10 | tiny\n2 | 30 | any", None),
        ("Task: 55 points\n1 | 25 | tiny\n2 | 30 | any", None),
        ("Points\n1 40\n2 60", [40, 60]),
        ("1 | 0 | tiny\n2 | 100 | any", None),
        ("2 | 40 | tiny\n3 | 60 | any", None),
        ("1 | 50 | tiny\n2 | 60 | any", None),
        ("1 | 40 | a\n2 | 60 | b\n3 | 15 | c", None),
        ("1 | N ≤ 40\n2 | N ≤ 60", None),
        ("Input\n1 40\n2 60", None),
        ("He has 40 apples and 60 apples.", None),
        ("For 30% of tests N < 9, for 70% N < 99, and for 100% N < 999.", None),
    ],
)
def test_points_count_only_if_they_add_up(text, points):
    lists = {candidate.points for candidate in find_points_lists_in_text(text)}
    assert lists == ({tuple(points)} if points else set())


def test_percentages_of_the_cases_are_not_subtasks():
    assert not mentions_subtasks("In 40% of the tests N < 9. In the other 60% it is larger.")
    assert mentions_subtasks("Subtask 1: N < 9\nSubtask 2: any N")


def test_a_readme_needs_the_word_limit():
    assert find_limits("Time: 2 s", TIME_LIMIT)
    assert not find_limits("Time: 2 s", TIME_LIMIT, needs_limit_word=True)
    assert find_limits("Time limit: 2 s", TIME_LIMIT, needs_limit_word=True)


@pytest.mark.parametrize(
    ("title", "others", "text", "mentions"),
    [
        ("q1_OldTree", ["sum"], "The old tree", (True, False)),
        ("tree", ["sum"], "street sums", (False, False)),
        ("tree", ["sum"], "sum and tree", (True, True)),
        ("game", ["game-2"], "game-2", (False, True)),
        ("a", ["b"], "Problem A", (True, False)),
        ("a", ["b"], "a tree", (False, False)),
    ],
)
def test_a_text_mentions_a_task_by_whole_words(title, others, text, mentions):
    assert TaskNames.from_titles([title], others).find_mentions(text) == mentions


ECHO = TaskNames.from_titles(["echo"], ["sum"])


@pytest.mark.parametrize(
    ("text", "section"),
    [
        ("Sum\nx\nEcho\ny\nSum\nz", "Echo\ny"),
        ("Task 1: Echo\ny\nTask 2: Last\nz", "Task 1: Echo\ny"),
        ("Echo\nIt is like sum.\nSum\nz", "Echo\nIt is like sum."),
        ("Echo\ny\nLast\nz", ""),
    ],
)
def test_a_section_ends_at_the_next_tasks_heading(text, section):
    assert extract_task_section(text, ECHO) == section


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("Name sum echo\nTime limit 1 s 2 s", [2]),
        ("Name | echo | sum\nTime limit | 1 s | 2 s", [1]),
        ("The long echo and the sum\nTime limit 3 s 3 s", [3]),
        ("The long echo and the sum\nTime limit 1 s 2 s", []),
    ],
)
def test_an_overview_table_gives_the_limit_in_the_tasks_column(text, seconds):
    assert [
        limit.value for limit in find_limits_in_overview_table(text, ECHO, TIME_LIMIT)
    ] == seconds
