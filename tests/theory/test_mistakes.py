import numpy as np
import pandas as pd
import pytest

from ibm.support.errors import UserError
from ibm.theory import bunwong2017, heino1998, zimmermann2015

GEAR = {"f": 0.4, "l50": 60}
WEIGHTS = {age: range(31) for age in range(4, 16)}


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (zimmermann2015.project, {"f": -0.1, "l50": 60}, "f = -0.1"),
        (zimmermann2015.project, {"f": np.nan, "l50": 60}, "f = nan.*finite"),
        (zimmermann2015.project, {"f": "0.4", "l50": 60}, "f = '0.4'"),
        (zimmermann2015.project, {"f": True, "l50": 60}, "f = True"),
        (zimmermann2015.project, {"f": 0.4, "l50": 1e6}, "l50 = 1000000"),
        (zimmermann2015.project, {"f": 0.4}, "needs l50="),
        (zimmermann2015.project, {"f": 0.4, "L50": 60}, "no 'L50'.*l50"),
        (zimmermann2015.project, GEAR | {"years": 0}, "years = 0"),
        (zimmermann2015.project, GEAR | {"years": 10**9}, "years = 1000000000"),
        (zimmermann2015.project, GEAR | {"evolution": "no"}, "evolution = 'no'"),
        (zimmermann2015.project, GEAR | {"start": "virgin"}, "'pristine' or 'overfished'"),
        (zimmermann2015.project, GEAR | {"start": zimmermann2015.pristine(model={"genotypes": 50})}, "another"),
        (zimmermann2015.project, GEAR | {"model": zimmermann2015.Model(growth=0.1)}, "dies out even unfished"),
        (zimmermann2015.calibrate, {"model": zimmermann2015.Model(historical_f=0.01)}, "gets no lower than"),
        (zimmermann2015.optimum, {"l50": (80, 40)}, "from low to high"),
        (zimmermann2015.scan, {"f": [0.1, -1], "l50": [60]}, "f = -1"),
        (zimmermann2015.pristine, {"mean_genotype": 40}, "mean_genotype = 40"),
        (zimmermann2015.Model, {"prize": 3}, "Did you mean 'price'"),
        (zimmermann2015.Model, {"max_age": 10}, "pristine_genotype = 11.0 must be below"),
        (heino1998.equilibrium, {"maturation_age": 3}, "earliest_maturation_age = 4"),
        (heino1998.equilibrium, {"maturation_age": 6.5}, "integer"),
        (heino1998.ess, {"f_feeder": -1}, "f_feeder = -1"),
        (heino1998.simulate, {"maturation_age": [6, 6]}, "twice"),
        (heino1998.simulate, {"maturation_age": [6, 7.5]}, "maturation_age = 7.5"),
        (heino1998.simulate, {"maturation_age": 6, "feeder": 0.3}, "Harvest"),
        (heino1998.simulate, {"maturation_age": 6, "noise": "all"}, "'none', 'survival' or 'both'"),
        (heino1998.msy, {"maturation_age": 6, "fishery": "feeder", "model": {"mortality": 2}}, "even unfished"),
        (heino1998.Harvest, {"strategy": "tac", "level": 1}, "'rate', 'escapement' or 'quota'"),
        (heino1998.Model, {"weights": {6: range(31)}}, "needs each from"),
        (heino1998.Model, {"weights": WEIGHTS | {6: range(30)}}, r"weights\[6\] has 30 values"),
        (heino1998.Model, {"weights": WEIGHTS | {6: [np.nan] * 31}}, "weights = nan"),
        (heino1998.Model, {"weights": pd.DataFrame(WEIGHTS)}, "dictionary"),
        (heino1998.Model, {"weights": WEIGHTS, "growth_rate": 0.2}, "growth_rate would have no effect"),
        (bunwong2017.invade, {"h2": 50, "h3": 0.8}, "h2 = 50"),
        (bunwong2017.invade, {"h2": 0.5, "h3": 0.8, "case": 3}, "case = 3"),
        (bunwong2017.simulate, {"h2": 0.5, "h3": 0.8, "variant": [1, 2, 3]}, "variant.*too few values"),
    ],
)
def test_a_mistake_is_named_briefly(function, arguments, message):
    with pytest.raises(UserError, match=message) as refusal:
        function(**arguments)
    assert len(str(refusal.value)) < 500


def test_arguments_go_by_name():
    with pytest.raises(UserError, match="by name: f, l50"):
        zimmermann2015.project(0.4, 60)


def test_numpy_and_pandas_values_are_welcome():
    found = zimmermann2015.scan(f=pd.Series([0.4]), l50=np.array([60]), years=np.int64(100), evolution=np.True_)
    assert found.npv[0, 0] == zimmermann2015.project(**GEAR).npv
