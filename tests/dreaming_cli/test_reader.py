import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dreaming_cli.problem import InputError
from dreaming_cli.reader import check_header_in_first_bytes, read_forest
from dreaming_cli.solver import solve
from tests.support import SAMPLE, slow

TEXT = SAMPLE.decode()
SPELLINGS = {
    "utf-8 mark": TEXT.encode("utf-8-sig"),
    "utf-16 le": ("\ufeff" + TEXT.replace("\n", "\r\n")).encode("utf-16-le"),
    "utf-16 be": ("\ufeff" + TEXT + "\x1a").encode("utf-16-be"),
    "crlf": SAMPLE.replace(b"\n", b"\r\n"),
    "cr": SAMPLE.replace(b"\n", b"\r"),
    "mixed": SAMPLE.replace(b"4\n", b"4\r").replace(b"3\n", b"3\r\n"),
    "tabs": SAMPLE.replace(b" ", b"\t"),
    "no-break spaces": TEXT.replace(" ", "\u00a0").encode(),
    "code-page no-break spaces": TEXT.replace(" ", "\u00a0").encode("cp1252"),
    "blank lines": b"\n" + SAMPLE.replace(b"\n", b"\n\n"),
    "trailing spaces": SAMPLE.replace(b"\n", b"  \n"),
    "no last newline": SAMPLE.rstrip(),
    "ctrl-z": SAMPLE + b"\x1a",
    "one line": SAMPLE.replace(b"\n", b" "),
    "leading zeros": SAMPLE.replace(b" 4", b" 004"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_read_as_the_clean_file(spelling):
    assert read_forest(SPELLINGS[spelling]).problem.to_input_bytes() == SAMPLE


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "the input is empty"),
        (b" \n\n", "the input is empty"),
        (b"3 1\n", "line 1: expected the three numbers N M L, found 2"),
        (b"Dreaming\n1 0 1\n", "line 1: 'Dreaming' is not a plain decimal integer"),
        (b"2 1 1\n0 1 x\n", "line 2: 'x' is not"),
        (b"2 1 1\r\r0 1 1.5\r", "line 3: '1.5' is not"),
        (b"2 1 1\n0 1 1_0\n", "line 2: '1_0' is not"),
        (b"2 1 1\n0 1 1e3\n", "line 2: '1e3' is not"),
        (b"2 1 1\n0 1 +1\n", "line 2: '+1' is not"),
        ("2 1 1\n0 1 \u0661\n".encode(), "line 2: '\u0661' is not"),
        (b"2,1,1\n0,1,1\n", "line 1: '2,1,1' is not a plain decimal integer (separate"),
        (b"2 1 1\n0 1 \x1b[2J\n", r"line 2: '\x1b[2J' is not"),
        (b"2 1 1\n0 1 " + b"9" * 200_000, "line 2: '99999999999999999999'... has too many digits"),
        (TEXT.encode("utf-16-le"), "line 1: NUL bytes"),
        (b"4 3 1\n0 1 1\n1 2 1\n", "line 3: fewer trails than M = 3: found 2"),
        (b"4 1 1\n0 1 1\n1 2 1\n2 3 1\n", "line 3: more trails than M = 1"),
        (b"4 3 1\n0 1 1\n1 2\n2 3 1\n", "line 3: expected three numbers on this line (fewer"),
        (b"3 1 1\n1 3 1\n", "line 2: billabong 3 is out of range 0 to 2 (numbering starts at 0"),
        (b"3 1 1\n-1 2 1\n", "line 2: billabong -1 is out of range"),
        (b"3 1 1\n0 99999999999 1\n", "line 2: billabong 99999999999 is out of range"),
        (b"3 1 1\n\n1 1 1\n", "line 3: trail from billabong 1 to itself"),
        (b"3 2 1\n0 1 1\n1 0 2\n", "line 3: repeated trail between 1 and 0"),
        (b"5 3 1\n0 1 1\n1 2 1\n2 0 1\n", "line 4: trail 2-0 closes a cycle"),
        (b"2 1 1\n0 1 0\n", "line 2: T is 0, but must be at least 1"),
        (b"2 1 1\n0 1 -4\n", "line 2: T is -4"),
        (b"2 1 1\n0 1 1000000001\n", "line 2: T is 1000000001, above the limit"),
        (b"2 0 0\n", "line 1: L is 0"),
        (b"2 -1 1\n", "line 1: M is -1"),
        (b"5000001 0 1\n", "line 1: N is 5000001, above the limit of 5,000,000"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_refusals_name_the_line_and_the_cause(data, message):
    with pytest.raises(InputError) as refusal:
        read_forest(data)
    assert str(refusal.value).startswith(message)


def test_chunks_keep_numbers_whole_and_lines_counted():
    lines = [b"30001 30000 1", *(b"%d %d 1234" % (i, i + 1) for i in range(30_000))]
    assert solve(read_forest(b"\n".join(lines))) == 30_000 * 1234
    lines[25_000] = b"24999 25000 12x4"
    with pytest.raises(InputError, match="line 25001: '12x4'"):
        read_forest(b"\n".join(lines))


PIECES = [b" ", b"\n", b"\r", b"-", b"0", b"1", b"2", b"3 ", b"\xff\xfe", b"\x1a", b"\xa0", b"\f"]
MANGLED = st.builds(
    lambda at, cut, insert: SAMPLE[:at] + insert + SAMPLE[at + cut :],
    st.integers(0, len(SAMPLE)),
    st.integers(0, 4),
    st.one_of(st.binary(max_size=3), st.sampled_from(PIECES)),
)


@pytest.mark.parametrize("examples", [30, pytest.param(1500, marks=slow)])
def test_any_bytes_give_an_answer_or_a_clean_refusal(examples):
    @settings(max_examples=examples)
    @given(st.one_of(st.binary(), st.lists(st.sampled_from(PIECES)).map(b"".join), MANGLED))
    def check(data):
        try:
            forest = read_forest(data)
        except InputError as refusal:
            assert str(refusal).isprintable()
            assert len(str(refusal)) < 300
        else:
            assert len(forest.roots) == forest.problem.n - forest.problem.m

    check()


def test_the_first_bytes_are_refused_only_for_a_complete_header_out_of_range():
    for accepted in (b"5000000 0 1\n", b"5000001 0 1", b"x 0 1\n"):
        check_header_in_first_bytes(accepted)
    with pytest.raises(InputError, match="line 1: N is 5000001"):
        check_header_in_first_bytes(b"5000001 0 1\n")
