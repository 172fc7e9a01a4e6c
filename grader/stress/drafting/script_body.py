"""Turns one grammar and its samples into the lines of a draft's `main` function."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, combinations, count

from grader.stress.drafting import table_guesses as tables
from grader.stress.drafting import value_guesses as guesses
from grader.stress.drafting.graph_guesses import Graphs, parents_expression
from grader.stress.drafting.script_text import GUESS_COMMENT, INDENT
from grader.stress.drafting.table_guesses import PartRows, Row
from grader.stress.drafting.value_guesses import (
    MIN_EVIDENCE,
    MIN_UPPER_BOUND,
    Context,
    Observed,
    plus,
    quoted,
)
from grader.stress.shrinking.grammar import Count, Grammar, Part, Width
from grader.stress.shrinking.layout import MAX_HEADER_WORDS

MAX_FIXED_LENGTH = 100
# Corrections to a grammar's cost, for what its values turn out to mean.
USED_SIZE_COST, GRAPH_COST, UNEVEN_QUERIES_COST = -0.35, -0.5, -2.0
COINCIDENCE_COST, TINY_MATRIX_COST = 1.0, 0.6


class UnknownLayoutError(Exception):
    """The grammar matches the samples, but has a part that cannot be generated."""


@dataclass
class _Variable:
    """One assignment in the script. A later line may show that the variable is a size."""

    name: str
    expression: str
    observed: Observed
    indent: str
    is_size: bool = False

    def __str__(self) -> str:
        return f"{self.indent}{self.name} = {self.expression}{GUESS_COMMENT}"


class ScriptBody:
    """The `lines` and `settings` of a draft, and a `cost` that is lower for a likelier reading.

    Raises `UnknownLayoutError` if some part cannot be generated.
    """

    def __init__(self, grammar: Grammar, tests: Sequence[Sequence[Sequence[Row]]]) -> None:
        self.settings: dict[str, str] = {}
        self.cost = 0.0
        self._lines: list[str | _Variable] = []
        self._indent = ""
        self._contexts: list[Context] = [{} for _ in tests]
        self._header_names: list[str] = []  # in the order in which the grammar counts them
        self._variables: dict[str, _Variable] = {}
        self._taken_names = {"t"}
        self._edge_counts: set[str] = set()
        self._axes: list[str] = []  # the height and width of a grid, which bound its coordinates
        self._has_data = self._has_graph = self._has_zero_index = False
        if grammar.has_test_count:
            self._add(f"t = size(1, {MIN_UPPER_BOUND}, small=3){GUESS_COMMENT}", "print(t)")
            self._add("for _ in range(t):")
            self._indent = INDENT
        for index, part in enumerate(grammar.parts):
            self._add_part(part, [test[index] for test in tests])
        self.lines = list(map(str, self._lines))

    def _add(self, *lines: str) -> None:
        self._lines += [self._indent + line for line in lines]

    @contextmanager
    def _nested(self, line: str) -> Iterator[None]:
        """Indent the lines that are added inside. Their variable names can be reused afterwards."""
        self._add(line)
        outer = self._indent, set(self._taken_names)
        self._indent += INDENT
        yield
        self._indent, self._taken_names = outer

    def _new_name(self, letters: str) -> str:
        numbered = (f"{letters[0]}{number}" for number in count(2))
        name = next(name for name in chain(letters, numbered) if name not in self._taken_names)
        self._taken_names.add(name)
        return name

    def _assign(self, letters: str, expression: str) -> str:
        name = self._new_name(letters)
        self._add(f"{name} = {expression}{GUESS_COMMENT}")
        return name

    def _size(self, name: str, offset: int = 0, *, low: int = 1) -> str:
        """Make a variable small, because it is a length, and return `name + offset`."""
        variable = self._variables.get(name)
        if variable and (low > 1 or not variable.is_size):
            values = variable.observed.values
            variable.expression = f"size({min(low, *values)}, {max(MIN_UPPER_BOUND, *values)})"
            self.cost += USED_SIZE_COST * (not offset and not variable.is_size)
            variable.is_size = True
        return plus(name, offset)

    def _counted(self, length: Count) -> tuple[str, int]:
        name = self._header_names[length[0]]
        if name not in self._contexts[0]:  # it was read as a string
            raise UnknownLayoutError
        return name, length[1]

    def _index_limits(self, *excluded: str) -> list[str]:
        """Return the variables that an index may go up to: the first number, and the sizes."""
        return [
            name
            for position, name in enumerate(self._contexts[0])
            if name not in (*excluded, *self._edge_counts)
            if not position or name not in self._variables or self._variables[name].is_size
        ]

    def _add_part(self, part: Part, rows: PartRows) -> None:
        if part.is_header:
            self._add_header([test_rows[0] for test_rows in rows])
            return
        if not any(row for test_rows in rows for row in test_rows):
            raise UnknownLayoutError
        is_narrow = part.width is Width.FIXED and part.words[1] <= MAX_HEADER_WORDS
        if not part.lines:
            self._add_array(part, rows)
        elif is_narrow or part.width is Width.ANY:
            self._add_table(part, rows, *self._counted(part.lines))
        else:
            self.cost += _matrix_cost(part, rows, follows_data=self._has_data)
            with self._nested(f"for _ in range({self._size(*self._counted(part.lines))}):"):
                self._add_array(part, rows)
        self._has_data = True

    def _add_header(self, rows: Sequence[Row]) -> None:
        if len({len(row) for row in rows}) > 1:
            raise UnknownLayoutError
        names: list[str] = []
        for words in zip(*rows, strict=True):
            observed = Observed(self._contexts, [[word] for word in words])
            names.append(self._add_variable("nmkqpxyz", observed, self._index_limits(), names))
            self._has_data |= observed.is_text
        self._header_names += names
        self._add(f"print({', '.join(names)})")

    def _add_variable(
        self, letters: str, observed: Observed, limits: Sequence[str], neighbours: Sequence[str]
    ) -> str:
        """Assign one word of a line, record it in the contexts, and return its name.

        `neighbours` are the earlier variables of the same line.
        """
        if observed.is_text or not observed.is_integer:
            name = self._assign("s" if observed.is_text else letters, self._word_call(observed))
            for context, [word] in zip(observed.contexts, observed.word_lists, strict=True):
                context |= {f"len({name})": len(word)} if observed.is_text else {}
            return name
        expression = self._number_call(observed, limits, neighbours)
        name = self._new_name(letters)
        self._variables[name] = _Variable(name, expression, observed, self._indent)
        self._lines.append(self._variables[name])
        _record(name, observed)
        return name

    def _bounds(self, observed: Observed, limits: Sequence[str]) -> tuple[str, str]:
        if not (limit := observed.upper_limit(limits)):
            return guesses.constant_bounds(observed.values)
        low = min(1, *observed.values)
        is_from_zero = (self._has_zero_index or not low) and max(observed.differences(limit)) < 0
        self._has_zero_index |= is_from_zero
        return str(low), plus(limit, -is_from_zero)

    def _number_call(
        self, observed: Observed, limits: Sequence[str], neighbours: Sequence[str]
    ) -> str:
        """Return a call for one integer, which may depend on a neighbour, as in L <= R."""
        low, high = self._bounds(observed, limits)
        limit = observed.upper_limit(limits)
        for name in reversed(neighbours[-2:]):
            if name not in observed.contexts[0] or name in limits:
                continue
            neighbour, differences = self._variables[name].observed, observed.differences(name)
            if neighbour.upper_limit(limits) == limit and (
                call := _dependent_call(name, differences, (low, high), is_index=bool(limit))
            ):
                is_half_open = high == limit and 0 in neighbour.values and min(differences) > 0
                return f"number({name} + 1, {high})" if is_half_open else call
        return f"number({low}, {high})"

    def _word_call(self, observed: Observed) -> str:
        """Return a call for one string or decimal number."""
        if not observed.is_text:
            return guesses.decimal_call(observed.words)
        return f"word({self._word_length(observed)}, {quoted(guesses.alphabet(observed.words))})"

    def _word_length(self, observed: Observed) -> str:
        lengths = set(map(len, observed.words))
        if lengths == {1}:
            return "1"
        if stated := list(observed.length_expressions()):
            # In a square grid, the width is the number that is not already the height.
            unused = (
                (name, offset)
                for name, offset in stated
                if not offset and name in self._variables and not self._variables[name].is_size
            )
            return self._size(*next(unused, stated[0]))
        if len(lengths) == 1 and len(observed.words) >= MIN_EVIDENCE:
            return str(min(*lengths, MAX_FIXED_LENGTH))
        return f"size(1, {max(MIN_UPPER_BOUND, *lengths)})"

    def _add_array(self, part: Part, rows: PartRows) -> None:
        """Add a line that holds one list of values."""
        contexts, lines = self._flatten(rows)
        if part.width is Width.LENGTH_PREFIXED:
            sizes = Observed(contexts, [row[:1] for row in lines])
            self.cost += COINCIDENCE_COST * (1.5 if len(set(sizes.words)) == 1 else 1)
            length = self._size(self._add_variable("kc", sizes, (), ()))
            lines, prefix = [row[1:] for row in lines], f"{length}, "
        else:
            length, prefix = self._array_length(part, Observed(contexts, lines)), ""
        observed = Observed(contexts, lines)
        if not observed.words:
            raise UnknownLayoutError
        parents = None
        if part.width is Width.COUNTED and not part.lines:
            parents = self._parents(observed, *self._counted(part.words))
            self.cost += COINCIDENCE_COST / 5 * bool(part.words[1] and not parents)
        name = self._assign("abcde", parents or self._list_call(observed, length))
        self._add(f"print({prefix}*{name})")

    def _array_length(self, part: Part, observed: Observed) -> str:
        if part.width is Width.COUNTED:
            return self._size(*self._counted(part.words))
        if part.width is Width.PAIRS:
            return f"2 * {self._size(*self._counted(part.words))}"
        lengths = list(map(len, observed.word_lists))
        names = [name for name in self._contexts[0] if name in self._variables]
        for first, second in combinations(names, 2):
            if lengths == [known[first] * known[second] for known in observed.contexts]:
                return f"{self._size(first)} * {self._size(second)}"
        for name in names:
            if lengths == [2 ** min(known[name], 64) for known in observed.contexts]:
                return f"2 ** {self._size(name)}"
        if len(set(lengths)) == 1 and len(lengths) > 1 and lengths[0] <= MAX_FIXED_LENGTH:
            return str(lengths[0])
        if names:  # The length may depend on one of them, in a way that we do not know.
            raise UnknownLayoutError
        return f"size(1, {max(MIN_UPPER_BOUND, *lengths)})"

    def _parents(self, observed: Observed, vertices: str, offset: int) -> str | None:
        parents = parents_expression(observed, vertices, offset) if observed.is_integer else None
        if parents:
            self.cost += GRAPH_COST * bool(offset)
            self._has_graph = True
            self._has_zero_index |= "number(0" in parents
        return parents

    def _list_call(self, observed: Observed, length: str, *, may_be_subset: bool = True) -> str:
        if observed.is_text or not observed.is_integer:
            return f"[{self._word_call(observed)} for _ in range({length})]"
        limits = self._index_limits()
        low, high = self._bounds(observed, limits)
        is_subset = may_be_subset and observed.upper_limit(limits) not in (None, length.split()[0])
        template, is_distinct = guesses.list_rules(observed.lists, is_subset=is_subset)
        option = f", distinct={is_distinct}" if guesses.is_always_distinct(observed.lists) else ""
        return template.format(f"numbers({length}, {low}, {high}{option})")

    def _flatten(self, rows: PartRows) -> tuple[list[Context], list[Row]]:
        """Return a new context for each row of each test, and those rows."""
        pairs = zip(self._contexts, rows, strict=True)
        contexts = [dict(context) for context, test_rows in pairs for _ in test_rows]
        return contexts, [row for test_rows in rows for row in test_rows]

    def _add_table(self, part: Part, rows: PartRows, length: str, offset: int) -> None:
        """Add a block of short lines: edges, queries, the rows of a grid, or other records."""
        columns = [
            Observed(self._contexts, [[row[index] for row in test_rows] for test_rows in rows])
            for index in range(part.words[1])
        ]
        self._axes = self._axes or self._cell_axes(columns, length)
        graphs = self._find_graphs(columns, length, offset)
        kinds = tables.query_kinds(
            rows, graphs if not offset else None, follows_data=self._has_data
        )
        if graphs and (offset or not kinds):
            self._add_edges(graphs, rows, length)
        elif kinds and not offset:
            self.cost += (
                UNEVEN_QUERIES_COST * (not columns) * tables.are_clearly_queries(kinds, rows)
            )
            self._add_queries(kinds, rows, self._size(length))
        elif not columns:
            raise UnknownLayoutError
        elif len(columns) == 1 and columns[0].is_text and tables.is_grid(columns[0]):
            self.cost += COINCIDENCE_COST * bool(offset)
            self._add_grid(columns[0], self._size(length, offset))
        else:
            self._add_records(columns, rows, length, offset)

    def _cell_axes(self, columns: Sequence[Observed], length: str) -> list[str]:
        """Return H and W if the input starts with "H W K" and the block has K cells."""
        names = self._header_names
        if len(columns) < 2 or names.index(length) != 2 or self._has_data:
            return []
        pairs = zip(columns, names[:2], strict=False)
        fit = all(
            column.is_integer and column.upper_limit([name])
            for column, name in pairs
            if name in self._contexts[0]
        )
        return names[:2] if fit and set(names[:2]) <= set(self._contexts[0]) else []

    def _find_graphs(self, columns: Sequence[Observed], length: str, offset: int) -> Graphs | None:
        if len(columns) < 2 or offset > 0:
            return None
        if offset:
            trees = Graphs.find(columns[0], columns[1], [length])
            return trees if trees and trees.is_connected else None
        earlier = self._header_names[: self._header_names.index(length)]
        names = [name for name in self._index_limits() if name in earlier]
        graphs = Graphs.find(columns[0], columns[1], names)
        # Pairs after a graph are queries, and so are pairs with L <= R after an array.
        are_ranges = graphs and self._has_data and graphs.is_ascending and graphs.has_loops
        is_taken = self._has_graph or self._axes or self._variables[length].is_size
        return None if is_taken or are_ranges else graphs

    def _add_edges(self, graphs: Graphs, rows: PartRows, length: str) -> None:
        vertices = self._size(graphs.vertices, low=2)
        self.cost += GRAPH_COST
        self._has_graph = True
        self._has_zero_index |= not graphs.first_vertex
        if length == vertices:
            self.settings = graphs.tree_settings() | self.settings
            call = f"tree({vertices})"
        else:
            self.settings = graphs.graph_settings()
            variable = self._variables[self._size(length)]
            variable.expression = f"edge_count{variable.expression[4:-1]}, vertices={vertices})"
            self._edge_counts.add(length)
            call = f"graph({vertices}, {length})"
        with self._nested(f"for u, v in {call}:"):
            contexts, lines = self._flatten(rows)
            weights = self._add_row(contexts, [row[2:] for row in lines], (), "wxyz")
            self._add(f"print({', '.join(['u', 'v', *weights])})")

    def _add_row(
        self,
        contexts: Sequence[Context],
        rows: Sequence[Row],
        limits: Sequence[str],
        letters: str = "xyzw",
        lists: Iterable[str | None] = (),
    ) -> list[str]:
        """Assign the words of one line of a block. `lists` may name the list of each column."""
        names: list[str] = []
        list_names = iter(lists)
        for index, words in enumerate(zip(*rows, strict=True)):
            observed = Observed(contexts, [[word] for word in words])
            limits = [self._axes[index % 2]] if self._axes else limits
            neighbours = names[-2:-1] if self._axes else names
            if list_name := next(list_names, None):
                names.append(f"{list_name}[i]")
                self._variables[names[-1]] = _Variable(names[-1], "", observed, "")
                _record(names[-1], observed)
            else:
                names.append(self._add_variable(letters, observed, limits, neighbours))
        return names

    def _add_queries(self, kinds: Sequence[str], rows: PartRows, length: str) -> None:
        literals = {
            kind: kind if guesses.INTEGER.fullmatch(kind) else quoted(kind) for kind in kinds
        }
        choice = f"random.choice([{', '.join(literals.values())}])"
        # Statements often promise a query that prints something, and samples end with one.
        if len(last_kinds := {test_rows[-1][0] for test_rows in rows if test_rows}) == 1:
            choice += f" if i < {length} - 1 else {literals[last_kinds.pop()]}"
        pairs, limits = list(zip(*self._flatten(rows), strict=True)), self._index_limits(length)
        with self._nested(f"for i in range({length}):"):
            self._add(f"kind = {choice}{GUESS_COMMENT}")
            for kind, literal in literals.items():
                contexts = [context for context, row in pairs if row[0] == kind]
                arguments = [row[1:] for _, row in pairs if row[0] == kind]
                with self._nested(f"if kind == {literal}:"):
                    names = self._add_row(contexts, arguments, limits)
                    self._add(f"print({', '.join(['kind', *names])})")

    def _add_grid(self, observed: Observed, height: str) -> None:
        once = guesses.single_letters(observed.word_lists)
        letters = "".join(
            letter for letter in guesses.alphabet(observed.words) if letter not in once
        )
        option = f", once={quoted(once)}" if once else ""
        width = self._word_length(observed)
        self._axes = [height, width] if {height, width} <= set(self._contexts[0]) else []
        name = self._assign("g", f"grid({height}, {width}, {quoted(letters)}{option})")
        corners = {rows[0][0] + rows[-1][-1] for rows in observed.word_lists if rows}
        if corners == {".."} and not once:  # the start and the goal of a maze
            self._add(f'assert {name}[0][0] == {name}[-1][-1] == "."{GUESS_COMMENT}')
        self._add(f'print(*{name}, sep="\\n")')

    def _add_records(
        self, columns: Sequence[Observed], rows: PartRows, length: str, offset: int
    ) -> None:
        """Add a block whose lines are independent, apart from sorted or distinct columns."""
        parents = self._parents(columns[0], length, offset) if len(columns) <= 1 - offset else None
        self.cost += COINCIDENCE_COST * bool(offset and not parents)
        limits, length = self._index_limits(length), self._size(length, offset)
        calls = [parents or self._column_call(columns, 0, length)]
        calls += [self._column_call(columns, index, length) for index in range(1, len(columns))]
        lists = [call and self._assign("abcde", call) for call in calls]
        are_points = not (any(lists) or self._has_data) and tables.are_distinct_points(
            columns, rows
        )
        self._add(*["points = set()"] * are_points)
        with self._nested(f"for i in range({length}):"):
            names = ", ".join(self._add_row(*self._flatten(rows), limits, lists=lists))
            if are_points:
                self._add(
                    f"assert ({names}) not in points{GUESS_COMMENT}", f"points.add(({names}))"
                )
            self._add(f"print({names})")

    def _column_call(self, columns: Sequence[Observed], index: int, length: str) -> str | None:
        """Return a call that makes a whole column, if the column is sorted or distinct."""
        column = columns[index]
        if column.is_text or not column.is_integer or tables.has_order(columns[: index + 1][-2:]):
            return None
        call = self._list_call(column, length, may_be_subset=len(columns) == 1)
        has_rule = ("sorted" in call or "=True" in call) and len(column.values) >= 2 * MIN_EVIDENCE
        return call if has_rule or len(columns) == 1 else None


def _record(name: str, observed: Observed) -> None:
    for context, [value] in zip(observed.contexts, observed.lists, strict=True):
        context[name] = value


def _dependent_call(
    name: str, differences: Sequence[int], bounds: tuple[str, str], *, is_index: bool
) -> str | None:
    """Return a call for a number that is always above, below or unequal to the variable `name`."""
    low, high = bounds
    has_evidence = len(differences) >= MIN_EVIDENCE
    if min(differences) >= 0 and (is_index or has_evidence):
        return f"number({name}, {high})"
    if max(differences) <= 0 and has_evidence:
        return f"number({low}, {name})"
    if is_index and 0 not in differences and len(differences) > 1:
        return f"number_except({name}, {low}, {high})"
    return None


def _matrix_cost(part: Part, rows: PartRows, *, follows_data: bool) -> float:
    """Return the extra cost of a matrix whose size may equal a count only by chance."""
    assert part.lines
    if part.width not in (Width.COUNTED, Width.PAIRS):
        return COINCIDENCE_COST * bool(part.lines[1])
    height = max(map(len, rows))
    width = max(len(row) for test_rows in rows for row in test_rows)
    has_offset = part.lines[1] or part.words[1] or part.width is Width.PAIRS
    if has_offset or (part.lines > part.words and height < MIN_EVIDENCE):
        return COINCIDENCE_COST + TINY_MATRIX_COST
    may_be_queries = follows_data and part.lines > part.words
    return TINY_MATRIX_COST * (may_be_queries or width + (part.lines < part.words) <= MIN_EVIDENCE)
