import pytest

from tests.support import END_TO_END


@pytest.fixture(autouse=True)
def portable_runner(monkeypatch, tmp_path):
    monkeypatch.setenv("DREAMING_RUNNER", "portable")
    monkeypatch.setenv(END_TO_END, "1")
    monkeypatch.setenv("PYTHONIOENCODING", "utf-8")  # which the tests read
    monkeypatch.chdir(tmp_path)
