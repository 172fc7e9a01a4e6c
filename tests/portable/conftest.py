import pytest


@pytest.fixture(autouse=True)
def portable_runner(monkeypatch, tmp_path):
    monkeypatch.setenv("DREAMING_RUNNER", "portable")
    monkeypatch.setenv("PYTHONIOENCODING", "utf-8")  # which the tests read
    monkeypatch.chdir(tmp_path)
