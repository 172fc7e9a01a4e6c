import pytest


@pytest.fixture
def tmp_path(tmp_path):
    """Return a folder two levels below pytest's own, so that no test sees another test's files.

    Inference looks for checkers and statements up to two folders above a task.
    """
    folder = tmp_path / "outer" / "inner"
    folder.mkdir(parents=True)
    return folder
