import pytest
from stocks import SMALL_ARCTIC_COD, SMALL_COD

import ibm
from ibm.runner.plan import make_plan

BOTH = {"sweep": {"evolution": [True, False]}}
MEAN = "trait.pmrn_intercept.mean"


@pytest.mark.parametrize(
    ("study", "overrides"),
    [
        (SMALL_ARCTIC_COD | BOTH, {f"sweep.phase.projection.{MEAN}": [77.4, 60]}),
        (SMALL_ARCTIC_COD, {f"phase.projection.{MEAN}": 60}),
        (SMALL_ARCTIC_COD | BOTH, {f"phase.burnin.{MEAN}": 60}),  # only the control would go back to 77.4
        (SMALL_COD, {f"phase.harvest.{MEAN}": 60, "evolution": False}),  # frozen genotypes
    ],
)
def test_a_mean_that_fish_would_ignore_is_refused_before_anything_is_written(study, overrides, tmp_path):
    with pytest.raises(ibm.UserError, match=rf"phase\.\w+\.{MEAN}: differs .* as {MEAN}"):
        ibm.run(study, tmp_path / "store", overrides=overrides)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("study", "overrides"),
    [
        (SMALL_COD | BOTH, {f"phase.spinup.{MEAN}": 100}),
        (SMALL_ARCTIC_COD | BOTH, {f"phase.{phase}.{MEAN}": 60 for phase in ("burnin", "projection")}),
        (SMALL_ARCTIC_COD, {f"phase.projection.{MEAN}": 60, "evolution": False}),
    ],
)
def test_a_mean_that_all_obey_is_accepted(study, overrides):
    make_plan(study, overrides).check()


@pytest.mark.parametrize("arguments", [["check"], ["slurm", "--tasks=2"]])
def test_the_commands_that_only_plan_refuse_it_too(command, arguments):
    status, _, errors = command(*arguments, "eikeset2013", f"--set=phase.projection.{MEAN}=60")
    assert status == 2 and "the difference is not evolution" in errors
