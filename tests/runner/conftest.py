import pytest
from runner.studies import write_studies


@pytest.fixture(autouse=True)
def among_studies(tmp_path, monkeypatch):
    write_studies(tmp_path)
    monkeypatch.chdir(tmp_path)
