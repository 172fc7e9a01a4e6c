"""The fixed parts of the script that `stress --write-gen` writes: its start, functions and end."""

import re
from collections.abc import Mapping, Sequence

from grader.stress.draft_marks import GUESS_MARK

GUESS_COMMENT = f"  {GUESS_MARK}"
INDENT = "    "

# The header must not contain the mark itself, so that a search finds only the lines to check.
HEADER = """\
# Draft generator, guessed from the samples by `dreaming stress --write-gen`.
# Check each line marked "guess" against the statement, then delete the mark.
# Type the real bounds, such as 200000, 10**9 or n: most inputs will stay small.
# For any other rule, add an assert. A failed assert skips that seed.
import contextlib, io, random, sys

MAX_SIZE = 10  # Raise this for longer inputs, if your brute force is fast.
"""

# A comment for each guess that is not a bound, by a pattern in its code.
RULE_COMMENTS = {
    r"sorted\(numbers": "The values are sorted. If not, remove the call of sorted.",
    r"distinct=True": "All the values differ. If not, write distinct=False.",
    r"(\w+) = number_except\((.+?), (.+)\)": r"\1 differs from \2. If not, write number(\3).",
    r'word\(.*, "\d+"\)': "A string of digits. For a number, write number(low, high).",
    r'grid\((.+?), .*"\d+"\)': r"Rows of digits. For numbers, write numbers(\1, low, high).",
    r"numbers\((\d+),": r"Always \1 values. If not, write size(low, high) for \1.",
    r"word\((?!1,)(\d+),": r"Always \1 characters. If not, write size(low, high) for \1.",
}

# A draft contains only the helpers that its code or comments call.
# A helper calls only those that follow it.
HELPERS = {
    "graph": '''\
def graph(n, m):
    """Return m edges between n vertices."""
    labels = random.sample(range(FIRST_VERTEX, FIRST_VERTEX + n), n)
    if CONNECTED and EDGE_ORDER == "acyclic":  # The first vertex is the root.
        labels.sort(key=lambda label: label != FIRST_VERTEX)
    reach = random.choice([1, 2, n, n])  # 1 makes a path
    edges = [(random.randrange(max(0, v - reach), v), v) for v in range(1, n) if CONNECTED]
    if len(edges) < m:
        pairs = vertex_pairs(n)
        if REPEATED_EDGES:
            edges += random.choices(pairs, k=m - len(edges))
        else:
            edges += random.sample(sorted(set(pairs) - set(edges)), m - len(edges))
    edges = [(labels[u], labels[v]) for u, v in random.sample(edges, m)]
    if EDGE_ORDER == "any":
        return [random.sample(edge, 2) for edge in edges]
    return [sorted(edge) for edge in edges] if EDGE_ORDER == "u <= v" else edges
''',
    "edge_count": '''\
def edge_count(low, high, vertices):
    """Return a small number of edges that the graph can have."""
    pairs = len(vertex_pairs(vertices))
    low = max(low, vertices - 1 if CONNECTED else 0)
    high = high if REPEATED_EDGES and pairs else min(high, pairs)
    return size(low, high, small=2 * vertices)
''',
    "vertex_pairs": """\
def vertex_pairs(n):
    pairs = [(u, v) for v in range(n) for u in range(v + 1 if SELF_LOOPS else v)]
    return pairs + [(v, u) for u, v in pairs if u != v and EDGE_ORDER == "directed"]
""",
    "tree": '''\
def tree(n):
    """Return the n - 1 edges of a tree."""
    labels = random.sample(range(FIRST_VERTEX + 1, FIRST_VERTEX + n), n - 1)
    labels.insert(0 if EDGE_ORDER == "parent first" else random.randrange(n), FIRST_VERTEX)
    reach = random.choice([1, 2, n, n])  # 1 makes a path
    edges = [(labels[random.randrange(max(0, v - reach), v)], labels[v]) for v in range(1, n)]
    random.shuffle(edges)
    if EDGE_ORDER == "any":
        return [random.sample(edge, 2) for edge in edges]
    return [sorted(edge) for edge in edges] if EDGE_ORDER == "u <= v" else edges
''',
    "grid": '''\
def grid(height, width, letters, once=""):
    """Return rows of letters. Each letter of `once` occurs exactly once."""
    assert len(once) <= height * width
    cells = list(word(height * width, letters))
    for place, letter in zip(random.sample(range(len(cells)), len(once)), once):
        cells[place] = letter
    return ["".join(cells[row * width : (row + 1) * width]) for row in range(height)]
''',
    "word": '''\
def word(length, letters):
    """Return a string. Some seeds use only a few of the letters."""
    letters = random.Random(SEED).sample(letters, min(len(letters), SPREAD + 1))
    weights = [random.randint(1, 4) for _ in letters]
    return "".join(random.choices(letters, weights, k=length))
''',
    "decimal": """\
def decimal(low, high, digits):
    scale = 10 ** random.randint(0 if high - low >= 1 and low % 1 == 0 else digits, digits)
    value = number(round(low * scale), round(high * scale)) / scale
    return f"{min(value, high):.{digits}f}"
""",
    "number_except": """\
def number_except(other, low, high):
    return next(value for value in numbers(2, low, high, distinct=True) if value != other)
""",
    "numbers": '''\
def numbers(count, low, high, distinct=False):
    """Return a list. Some seeds repeat a few values many times."""
    assert not distinct or count <= high - low + 1
    values = []
    for _ in range(count):
        value = number(low, high)
        while distinct and value in values:
            value = value + 1 if value < high else low
        values.append(value)
    if SEED % 5 == 0 and not distinct:
        return [random.choice(values[:2]) for _ in values]
    return random.sample(values, count)
''',
    "number": '''\
def number(low, high):
    """Return a value that is near 0 for most seeds, and large or extreme for some."""
    assert low <= high
    if high - low <= MAX_SIZE:
        return random.randint(low, high)
    if random.random() < EXTREME_SHARE:
        return random.choice([low, low + 1, high - 1, high, high, high])
    middle = min(max(low, 0), high)
    return random.randint(max(low, middle - SPREAD), min(high, middle + SPREAD))
''',
    "size": '''\
def size(low, high, small=None):
    """Return a small length, however large `high` is."""
    assert low <= high
    return random.randint(low, min(high, max(low + 1, small or SIZE_LIMIT)))
''',
}

FOOTER = """\
SEED = int(sys.argv[1]) if len(sys.argv) > 1 else 1
random.seed(SEED)
SIZE_LIMIT = random.choice([3, 6, MAX_SIZE, MAX_SIZE])
SPREAD, EXTREME_SHARE = random.choice([2, 3, 5, 10, 10, 30, 100]), 0
if SEED > 20 and SEED % 4 == 0:  # Large values come later, as a brute force may be slow on them.
    SPREAD, EXTREME_SHARE = random.choice([(1000, 0), (10**100, 0), (10, 0.3), (10**100, 0.9)])
try:
    with contextlib.redirect_stdout(io.StringIO()) as output:
        main()
except AssertionError:
    sys.exit(75)  # `dreaming stress` skips this seed.
print(output.getvalue(), end="")
"""


def script_text(settings: Mapping[str, str], body: Sequence[str]) -> str:
    """Return a whole script, given its guessed constants and the lines of its `main` function."""
    constants = "".join(f"{name} = {value}{GUESS_COMMENT}\n" for name, value in settings.items())
    lines = (text for line in body for text in (*_write_rule_comments(line), line))
    functions = ["def main():\n" + "".join(f"{INDENT}{line}\n" for line in lines)]
    for name, helper in HELPERS.items():
        if re.search(rf"\b{name}\(", "".join(functions)):
            functions.append(helper)
    return "\n\n".join([HEADER + constants, *functions, FOOTER])


def _write_rule_comments(line: str) -> list[str]:
    """Return comments that name the rules that a line of code assumes, and how to drop each."""
    indent = line.removesuffix(line.lstrip())
    matches = ((re.search(pattern, line), text) for pattern, text in RULE_COMMENTS.items())
    return [f"{indent}# {match.expand(text)}" for match, text in matches if match]
