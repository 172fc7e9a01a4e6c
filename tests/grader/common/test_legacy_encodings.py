"""The encoding of a source or a file name is guessed from its letters."""

# ruff: noqa: RUF001

import pytest

from grader.common.legacy_encodings import decode_file_names
from grader.languages import all_languages
from grader.reports.pages.highlighting import highlight_source
from tests.library import judge
from tests.support import write

COMMENTS = [
    ("gbk", "读入"),
    ("gbk", "求树的直径，两次dfs。注意：n可能为1"),
    ("cp950", "讀取輸入，計算樹的直徑"),
    ("cp932", "入力を読み込む。木の直径"),
    ("cp949", "입력을 읽고 트리의 지름을 구한다"),
    ("cp1251", "ответ"),
    ("cp1251", "Читаем граф и ищем «центр» в дереве — за O(n)"),
    ("cp866", "Читаем граф и ищем центр"),
    ("cp1250", "wczytaj krawędzie, znajdź średnicę"),
    ("cp1252", "lire les arêtes, Größe prüfen"),
    ("cp1253", "διάβασε τις ακμές του δέντρου"),
]


@pytest.mark.parametrize(("encoding", "comment"), COMMENTS)
def test_a_page_shows_the_comment(encoding, comment):
    lines = [f"int n; //{comment}", "int m; // déjà UTF-8"]
    source = lines[0].encode(encoding) + b"\r\n" + lines[1].encode()
    shown = highlight_source(source, all_languages()[0]).lines
    assert ["".join(text for _, text in line) for line in shown] == lines


def test_a_quoted_line_shows_it_too(sample, tmp_path):
    source = write(tmp_path / "a.py", "1 / 0  # делим на ноль".encode("cp1251"))
    assert "делим на ноль" in judge(sample, source)["cases"][0]["detail"]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp866", "Иванов"),
        ("cp1251", "Петрова"),
        ("cp852", "Dvořák"),
        ("cp1252", "Müller"),
        ("gbk", "张伟"),
        ("cp949", "김민준"),
    ],
)
def test_a_file_name_is_decoded_and_its_utf8_folder_is_kept(encoding, name):
    path = "élèves/".encode() + name.encode(encoding)
    assert decode_file_names([path, b"a.py"])[0] == {path: f"élèves/{name}", b"a.py": "a.py"}


def test_no_encoding_is_guessed_for_utf8_names():
    assert decode_file_names(["é".encode()]) == ({"é".encode(): "é"}, "")
