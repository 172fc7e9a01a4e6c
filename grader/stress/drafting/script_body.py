"""Writes the `main` function of a random generator, from an input format and sample inputs."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, combinations, count

from grader.stress.drafting import table_guesses as tables
from grader.stress.drafting import value_guesses as guesses
from grader.stress.drafting.graph_guesses import SampleGraphs, write_parent_list_code
from grader.stress.drafting.script_text import GUESS_COMMENT, INDENT
from grader.stress.drafting.table_guesses import PartRows, Row
from grader.stress.drafting.value_guesses import (
    MIN_EVIDENCE,
    MIN_UPPER_BOUND,
    Context,
    SampleValues,
    plus,
    quoted,
)
from grader.stress.shrinking.grammar import Count, FormatPart, Grammar, LineWidthRule
from grader.stress.shrinking.layout import MAX_HEADER_WORDS

MAX_FIXED_LENGTH = 100
# Corrections to a grammar's cost, for what its values turn out to mean.
USED_SIZE_COST, GRAPH_COST, UNEVEN_QUERIES_COST = -0.35, -0.5, -2.0
COINCIDENCE_COST, TINY_MATRIX_COST = 1.0, 0.6


class UnknownLayoutError(Exception):
    """An input format matches the samples, but we cannot write a generator for one of its parts."""


@dataclass
class _Variable:
    """One assignment in the generated script, such as `n = number(1, 10)`.

    Its expression is replaced by a small size if the variable later turns out to be a list's
    length.
    """

    name: str
    expression: str
    observed: SampleValues
    indent: str
    is_size: bool = False

    def __str__(self) -> str:
        return f"{self.indent}{self.name} = {self.expression}{GUESS_COMMENT}"


class ScriptBody:
    """The code of a random generator for one guessed input format, `grammar`.

    `lines` is the body of its `main` function, and `settings` are its constants. A lower `cost`
    means that the guess is more likely right. The constructor raises `UnknownLayoutError` if it
    cannot write the code for some part of the format.

    If tests repeat with no count, `final_zeros` is the number of zeros on the line after the last
    test, or 0 if there is no such line.
    """

    def __init__(
        self,
        grammar: Grammar,
        tests: Sequence[Sequence[Sequence[Row]]],
        final_zeros: int | None = None,
    ) -> None:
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
        if final_zeros is not None:
            self._add_lines(
                "# Several tests follow each other, with no count. If not, write t = 1."
            )
        if grammar.has_test_count or final_zeros is not None:
            self._add_lines(f"t = size(1, {MIN_UPPER_BOUND}, small=3){GUESS_COMMENT}")
            self._add_lines(*["print(t)"] * grammar.has_test_count, "for _ in range(t):")
            self._indent = INDENT
        for index, part in enumerate(grammar.parts):
            self._add_part(part, [test[index] for test in tests])
            if final_zeros and not index:
                condition = " or ".join(self._header_names)
                self._add_lines(f"assert {condition}  # Zeros would end the input.")
        if final_zeros:
            self._lines.append(f"print({', '.join('0' * final_zeros)}){GUESS_COMMENT}")
        self.lines = list(map(str, self._lines))

    def _add_lines(self, *lines: str) -> None:
        self._lines += [self._indent + line for line in lines]

    @contextmanager
    def _open_block(self, line: str) -> Iterator[None]:
        """Add a `for` or `if` line to the script, and indent the lines added in the `with` body.

        Variable names that are taken inside the block are free again afterwards.
        """
        self._add_lines(line)
        outer = self._indent, set(self._taken_names)
        self._indent += INDENT
        yield
        self._indent, self._taken_names = outer

    def _take_unused_name(self, letters: str) -> str:
        numbered = (f"{letters[0]}{number}" for number in count(2))
        name = next(name for name in chain(letters, numbered) if name not in self._taken_names)
        self._taken_names.add(name)
        return name

    def _add_assignment(self, letters: str, expression: str) -> str:
        name = self._take_unused_name(letters)
        self._add_lines(f"{name} = {expression}{GUESS_COMMENT}")
        return name

    def _mark_as_length(self, name: str, offset: int = 0, *, low: int = 1) -> str:
        """Mark the variable `name` as a length, so that the script gives it small values.

        Return the code for `name + offset`, such as "n - 1".
        """
        variable = self._variables.get(name)
        if variable and (low > 1 or not variable.is_size):
            values = variable.observed.values
            variable.expression = f"size({min(low, *values)}, {max(MIN_UPPER_BOUND, *values)})"
            self.cost += USED_SIZE_COST * (not offset and not variable.is_size)
            variable.is_size = True
        return plus(name, offset)

    def _resolve_length_variable(self, length: Count) -> tuple[str, int]:
        name = self._header_names[length[0]]
        if name not in self._contexts[0]:  # it was read as a string
            raise UnknownLayoutError
        return name, length[1]

    def _list_index_bound_variables(self, *excluded: str) -> list[str]:
        """Return the variables that may bound an index: the input's first number, and lengths."""
        return [
            name
            for position, name in enumerate(self._contexts[0])
            if name not in (*excluded, *self._edge_counts)
            if not position or name not in self._variables or self._variables[name].is_size
        ]

    def _add_part(self, part: FormatPart, rows: PartRows) -> None:
        if part.is_header:
            self._add_header([test_rows[0] for test_rows in rows])
            return
        if not any(row for test_rows in rows for row in test_rows):
            raise UnknownLayoutError
        is_narrow = part.width is LineWidthRule.FIXED and part.words[1] <= MAX_HEADER_WORDS
        if not part.lines:
            self._add_array(part, rows)
        elif is_narrow or part.width is LineWidthRule.ANY:
            self._add_table(part, rows, *self._resolve_length_variable(part.lines))
        else:
            self.cost += _penalize_doubtful_matrix(part, rows, follows_data=self._has_data)
            height = self._mark_as_length(*self._resolve_length_variable(part.lines))
            with self._open_block(f"for _ in range({height}):"):
                self._add_array(part, rows)
        self._has_data = True

    def _add_header(self, rows: Sequence[Row]) -> None:
        if len({len(row) for row in rows}) > 1:
            raise UnknownLayoutError
        names: list[str] = []
        for words in zip(*rows, strict=True):
            observed = SampleValues(self._contexts, [[word] for word in words])
            names.append(
                self._add_variable("nmkqpxyz", observed, self._list_index_bound_variables(), names)
            )
            self._has_data |= observed.is_text
        self._header_names += names
        self._add_lines(f"print({', '.join(names)})")

    def _add_variable(
        self, letters: str, observed: SampleValues, limits: Sequence[str], neighbours: Sequence[str]
    ) -> str:
        """Add a script line that gives one input token a random value. Return the variable's name.

        The name is the first unused one of `letters`. `limits` are variables that may bound the
        value, and `neighbours` are the variables for earlier tokens on the same input line.
        """
        if observed.is_text or not observed.is_integer:
            name = self._add_assignment(
                "s" if observed.is_text else letters, self._write_string_or_decimal_code(observed)
            )
            for context, [word] in zip(observed.contexts, observed.word_lists, strict=True):
                context |= {f"len({name})": len(word)} if observed.is_text else {}
            return name
        expression = self._write_integer_code(observed, limits, neighbours)
        name = self._take_unused_name(letters)
        self._variables[name] = _Variable(name, expression, observed, self._indent)
        self._lines.append(self._variables[name])
        _record_sample_values(name, observed)
        return name

    def _guess_bounds(self, observed: SampleValues, limits: Sequence[str]) -> tuple[str, str]:
        if not (limit := observed.find_bounding_variable(limits)):
            return guesses.guess_constant_bounds(observed.values)
        low = min(1, *observed.values)
        is_from_zero = (self._has_zero_index or not low) and max(observed.differences(limit)) < 0
        self._has_zero_index |= is_from_zero
        return str(low), plus(limit, -is_from_zero)

    def _write_integer_code(
        self, observed: SampleValues, limits: Sequence[str], neighbours: Sequence[str]
    ) -> str:
        """Return code for a random integer, such as "number(1, n)".

        An earlier number on the same input line may be a bound, as in L <= R.
        """
        low, high = self._guess_bounds(observed, limits)
        limit = observed.find_bounding_variable(limits)
        for name in reversed(neighbours[-2:]):
            if name not in observed.contexts[0] or name in limits:
                continue
            neighbour, differences = self._variables[name].observed, observed.differences(name)
            if neighbour.find_bounding_variable(limits) == limit and (
                call := _write_dependent_number_code(
                    name, differences, (low, high), is_index=bool(limit)
                )
            ):
                is_half_open = high == limit and 0 in neighbour.values and min(differences) > 0
                return f"number({name} + 1, {high})" if is_half_open else call
        return f"number({low}, {high})"

    def _write_string_or_decimal_code(self, observed: SampleValues) -> str:
        """Return code for a random string or decimal number that resembles the sample values."""
        if not observed.is_text:
            return guesses.write_decimal_code(observed.words)
        length = self._write_string_length_code(observed)
        return f"word({length}, {quoted(guesses.alphabet(observed.words))})"

    def _write_string_length_code(self, observed: SampleValues) -> str:
        lengths = set(map(len, observed.words))
        if lengths == {1}:
            return "1"
        if stated := list(observed.find_length_variables()):
            # In a square grid, the width is the number that is not already the height.
            unused = (
                (name, offset)
                for name, offset in stated
                if not offset and name in self._variables and not self._variables[name].is_size
            )
            return self._mark_as_length(*next(unused, stated[0]))
        if len(lengths) == 1 and len(observed.words) >= MIN_EVIDENCE:
            return str(min(*lengths, MAX_FIXED_LENGTH))
        return f"size(1, {max(MIN_UPPER_BOUND, *lengths)})"

    def _add_array(self, part: FormatPart, rows: PartRows) -> None:
        """Add code that prints a random list of values on one line."""
        contexts, lines = self._flatten_sample_rows(rows)
        if part.width is LineWidthRule.LENGTH_PREFIXED:
            sizes = SampleValues(contexts, [row[:1] for row in lines])
            self.cost += COINCIDENCE_COST * (1.5 if len(set(sizes.words)) == 1 else 1)
            length = self._mark_as_length(self._add_variable("kc", sizes, (), ()))
            lines, prefix = [row[1:] for row in lines], f"{length}, "
        else:
            length, prefix = self._write_array_length_code(part, SampleValues(contexts, lines)), ""
        observed = SampleValues(contexts, lines)
        if not observed.words:
            raise UnknownLayoutError
        parents = None
        if part.width is LineWidthRule.COUNTED and not part.lines:
            parents = self._try_as_parent_list(observed, *self._resolve_length_variable(part.words))
            self.cost += COINCIDENCE_COST / 5 * bool(part.words[1] and not parents)
        name = self._add_assignment("abcde", parents or self._write_list_code(observed, length))
        self._add_lines(f"print({prefix}*{name})")

    def _write_array_length_code(self, part: FormatPart, observed: SampleValues) -> str:
        if part.width is LineWidthRule.COUNTED:
            return self._mark_as_length(*self._resolve_length_variable(part.words))
        if part.width is LineWidthRule.PAIRS:
            return f"2 * {self._mark_as_length(*self._resolve_length_variable(part.words))}"
        lengths = list(map(len, observed.word_lists))
        names = [name for name in self._contexts[0] if name in self._variables]
        for first, second in combinations(names, 2):
            if lengths == [known[first] * known[second] for known in observed.contexts]:
                return f"{self._mark_as_length(first)} * {self._mark_as_length(second)}"
        for name in names:
            if lengths == [2 ** min(known[name], 64) for known in observed.contexts]:
                return f"2 ** {self._mark_as_length(name)}"
        if len(set(lengths)) == 1 and len(lengths) > 1 and lengths[0] <= MAX_FIXED_LENGTH:
            return str(lengths[0])
        if names:  # The length may depend on one of them, in a way that we do not know.
            raise UnknownLayoutError
        return f"size(1, {max(MIN_UPPER_BOUND, *lengths)})"

    def _try_as_parent_list(self, observed: SampleValues, vertices: str, offset: int) -> str | None:
        parents = (
            write_parent_list_code(observed, vertices, offset) if observed.is_integer else None
        )
        if parents:
            self.cost += GRAPH_COST * bool(offset)
            self._has_graph = True
            self._has_zero_index |= "number(0" in parents
        return parents

    def _write_list_code(
        self, observed: SampleValues, length: str, *, may_be_subset: bool = True
    ) -> str:
        if observed.is_text or not observed.is_integer:
            return f"[{self._write_string_or_decimal_code(observed)} for _ in range({length})]"
        limits = self._list_index_bound_variables()
        low, high = self._guess_bounds(observed, limits)
        is_subset = may_be_subset and observed.find_bounding_variable(limits) not in (
            None,
            length.split()[0],
        )
        template, is_distinct = guesses.guess_list_constraints(observed.lists, is_subset=is_subset)
        option = f", distinct={is_distinct}" if guesses.is_always_distinct(observed.lists) else ""
        return template.format(f"numbers({length}, {low}, {high}{option})")

    def _flatten_sample_rows(self, rows: PartRows) -> tuple[list[Context], list[Row]]:
        """Join the rows of all the samples into one list. Return (contexts, rows).

        Each row gets its own copy of its sample's context: the values of the variables read so far.
        """
        pairs = zip(self._contexts, rows, strict=True)
        contexts = [dict(context) for context, test_rows in pairs for _ in test_rows]
        return contexts, [row for test_rows in rows for row in test_rows]

    def _add_table(self, part: FormatPart, rows: PartRows, length: str, offset: int) -> None:
        """Add code that prints many short lines: edges, queries, grid rows or other records."""
        columns = [
            SampleValues(self._contexts, [[row[index] for row in test_rows] for test_rows in rows])
            for index in range(part.words[1])
        ]
        self._axes = self._axes or self._guess_grid_dimensions(columns, length)
        graphs = self._find_graphs(columns, length, offset)
        kinds = tables.guess_query_types(
            rows, graphs if not offset else None, follows_data=self._has_data
        )
        if graphs and (offset or not kinds):
            self._add_edges(graphs, rows, length)
        elif kinds and not offset:
            self.cost += (
                UNEVEN_QUERIES_COST * (not columns) * tables.are_clearly_queries(kinds, rows)
            )
            self._add_queries(kinds, rows, self._mark_as_length(length))
        elif not columns:
            raise UnknownLayoutError
        elif len(columns) == 1 and columns[0].is_text and tables.is_grid(columns[0]):
            self.cost += COINCIDENCE_COST * bool(offset)
            self._add_grid(columns[0], self._mark_as_length(length, offset))
        else:
            self._add_records(columns, rows, length, offset)

    def _guess_grid_dimensions(self, columns: Sequence[SampleValues], length: str) -> list[str]:
        """Return the variables for a grid's height and width, if `columns` are cell coordinates.

        That is assumed if the input starts with "H W K", and K lines with a row and a column
        follow.
        """
        names = self._header_names
        if len(columns) < 2 or names.index(length) != 2 or self._has_data:
            return []
        pairs = zip(columns, names[:2], strict=False)
        fit = all(
            column.is_integer and column.find_bounding_variable([name])
            for column, name in pairs
            if name in self._contexts[0]
        )
        return names[:2] if fit and set(names[:2]) <= set(self._contexts[0]) else []

    def _find_graphs(
        self, columns: Sequence[SampleValues], length: str, offset: int
    ) -> SampleGraphs | None:
        if len(columns) < 2 or offset > 0:
            return None
        if offset:
            trees = SampleGraphs.find(columns[0], columns[1], [length])
            return trees if trees and trees.is_connected else None
        earlier = self._header_names[: self._header_names.index(length)]
        names = [name for name in self._list_index_bound_variables() if name in earlier]
        graphs = SampleGraphs.find(columns[0], columns[1], names)
        # Pairs after a graph are queries, and so are pairs with L <= R after an array.
        are_ranges = graphs and self._has_data and graphs.is_ascending and graphs.has_loops
        is_taken = self._has_graph or self._axes or self._variables[length].is_size
        return None if is_taken or are_ranges else graphs

    def _add_edges(self, graphs: SampleGraphs, rows: PartRows, length: str) -> None:
        vertices = self._mark_as_length(graphs.vertices, low=2)
        self.cost += GRAPH_COST
        self._has_graph = True
        self._has_zero_index |= not graphs.first_vertex
        if length == vertices:
            self.settings = graphs.tree_settings() | self.settings
            call = f"tree({vertices})"
        else:
            self.settings = graphs.graph_settings()
            variable = self._variables[self._mark_as_length(length)]
            variable.expression = f"edge_count{variable.expression[4:-1]}, vertices={vertices})"
            self._edge_counts.add(length)
            call = f"graph({vertices}, {length})"
        with self._open_block(f"for u, v in {call}:"):
            contexts, lines = self._flatten_sample_rows(rows)
            weights = self._add_row(contexts, [row[2:] for row in lines], (), "wxyz")
            self._add_lines(f"print({', '.join(['u', 'v', *weights])})")

    def _add_row(
        self,
        contexts: Sequence[Context],
        rows: Sequence[Row],
        limits: Sequence[str],
        letters: str = "xyzw",
        lists: Iterable[str | None] = (),
    ) -> list[str]:
        """Add code that makes the values of one repeated input line. Return their names.

        If a whole column was generated in advance, `lists` has the name of that column's list.
        """
        names: list[str] = []
        list_names = iter(lists)
        for index, words in enumerate(zip(*rows, strict=True)):
            observed = SampleValues(contexts, [[word] for word in words])
            limits = [self._axes[index % 2]] if self._axes else limits
            neighbours = names[-2:-1] if self._axes else names
            if list_name := next(list_names, None):
                names.append(f"{list_name}[i]")
                self._variables[names[-1]] = _Variable(names[-1], "", observed, "")
                _record_sample_values(names[-1], observed)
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
        pairs, limits = (
            list(zip(*self._flatten_sample_rows(rows), strict=True)),
            self._list_index_bound_variables(length),
        )
        with self._open_block(f"for i in range({length}):"):
            self._add_lines(f"kind = {choice}{GUESS_COMMENT}")
            for kind, literal in literals.items():
                contexts = [context for context, row in pairs if row[0] == kind]
                arguments = [row[1:] for _, row in pairs if row[0] == kind]
                with self._open_block(f"if kind == {literal}:"):
                    names = self._add_row(contexts, arguments, limits)
                    self._add_lines(f"print({', '.join(['kind', *names])})")

    def _add_grid(self, observed: SampleValues, height: str) -> None:
        once = guesses.find_once_only_letters(observed.word_lists)
        letters = "".join(
            letter for letter in guesses.alphabet(observed.words) if letter not in once
        )
        option = f", once={quoted(once)}" if once else ""
        width = self._write_string_length_code(observed)
        self._axes = [height, width] if {height, width} <= set(self._contexts[0]) else []
        name = self._add_assignment("g", f"grid({height}, {width}, {quoted(letters)}{option})")
        corners = {rows[0][0] + rows[-1][-1] for rows in observed.word_lists if rows}
        if corners == {".."} and not once:  # the start and the goal of a maze
            self._add_lines(f'assert {name}[0][0] == {name}[-1][-1] == "."{GUESS_COMMENT}')
        self._add_lines(f'print(*{name}, sep="\\n")')

    def _add_records(
        self, columns: Sequence[SampleValues], rows: PartRows, length: str, offset: int
    ) -> None:
        """Add code that prints lines of random values. Sorted or distinct columns stay that way."""
        parents = (
            self._try_as_parent_list(columns[0], length, offset)
            if len(columns) <= 1 - offset
            else None
        )
        self.cost += COINCIDENCE_COST * bool(offset and not parents)
        limits, length = (
            self._list_index_bound_variables(length),
            self._mark_as_length(length, offset),
        )
        calls = [parents or self._write_column_code(columns, 0, length)]
        calls += [
            self._write_column_code(columns, index, length) for index in range(1, len(columns))
        ]
        lists = [call and self._add_assignment("abcde", call) for call in calls]
        are_points = not (any(lists) or self._has_data) and tables.are_distinct_points(
            columns, rows
        )
        self._add_lines(*["points = set()"] * are_points)
        with self._open_block(f"for i in range({length}):"):
            names = ", ".join(self._add_row(*self._flatten_sample_rows(rows), limits, lists=lists))
            if are_points:
                self._add_lines(
                    f"assert ({names}) not in points{GUESS_COMMENT}", f"points.add(({names}))"
                )
            self._add_lines(f"print({names})")

    def _write_column_code(
        self, columns: Sequence[SampleValues], index: int, length: str
    ) -> str | None:
        """Return code that generates a whole column as a list, or None to generate it row by row.

        A list is used if the column is sorted, has distinct values, or is the only column.
        """
        column = columns[index]
        if (
            column.is_text
            or not column.is_integer
            or tables.are_columns_ordered(columns[: index + 1][-2:])
        ):
            return None
        call = self._write_list_code(column, length, may_be_subset=len(columns) == 1)
        has_rule = ("sorted" in call or "=True" in call) and len(column.values) >= 2 * MIN_EVIDENCE
        return call if has_rule or len(columns) == 1 else None


def _record_sample_values(name: str, observed: SampleValues) -> None:
    for context, [value] in zip(observed.contexts, observed.lists, strict=True):
        context[name] = value


def _write_dependent_number_code(
    name: str, differences: Sequence[int], bounds: tuple[str, str], *, is_index: bool
) -> str | None:
    """Return code for a random number that is >=, <= or != the variable `name`, as in the samples.

    `differences` are the sample values minus `name`. Return None if they show no such rule.
    """
    low, high = bounds
    has_evidence = len(differences) >= MIN_EVIDENCE
    if min(differences) >= 0 and (is_index or has_evidence):
        return f"number({name}, {high})"
    if max(differences) <= 0 and has_evidence:
        return f"number({low}, {name})"
    if is_index and 0 not in differences and len(differences) >= 2 * MIN_EVIDENCE:
        return f"number_except({name}, {low}, {high})"
    return None


def _penalize_doubtful_matrix(part: FormatPart, rows: PartRows, *, follows_data: bool) -> float:
    """Return a penalty for reading lines as a matrix, if its size may match only by chance."""
    assert part.lines
    if part.width not in (LineWidthRule.COUNTED, LineWidthRule.PAIRS):
        return COINCIDENCE_COST * bool(part.lines[1])
    height = max(map(len, rows))
    width = max(len(row) for test_rows in rows for row in test_rows)
    has_offset = part.lines[1] or part.words[1] or part.width is LineWidthRule.PAIRS
    if has_offset or (part.lines > part.words and height < MIN_EVIDENCE):
        return COINCIDENCE_COST + TINY_MATRIX_COST
    may_be_queries = follows_data and part.lines > part.words
    return TINY_MATRIX_COST * (may_be_queries or width + (part.lines < part.words) <= MIN_EVIDENCE)
