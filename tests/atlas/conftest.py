import pytest
from atlas.made_up_stocks import work_in_this_process


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def worked_on(monkeypatch):
    return work_in_this_process(monkeypatch)
