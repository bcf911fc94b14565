from pathlib import Path

import pytest

from ibm.theory import bunwong2017, heino1998, zimmermann2015

MANUAL = Path(__file__).parents[2] / "docs/reference/python.md"


@pytest.mark.parametrize("model", [zimmermann2015.Model, zimmermann2015.Costs, heino1998.Model, bunwong2017.Model])
def test_every_parameter_is_documented(model):
    assert [name for name in model.model_fields if f"`{name}`" not in MANUAL.read_text(encoding="utf-8")] == []
