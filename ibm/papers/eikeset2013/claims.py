"""Judges the tables and statements of Eikeset et al. (2013)."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ibm.analysis.paired_differences import mean_with_interval
from ibm.papers.eikeset2013 import published
from ibm.papers.eikeset2013.runs import LAST_YEAR, TRAITS, VARIATIONS, FisheryExperiments, gain
from ibm.report.judge_published_claims import Claim
from ibm.report.number_formatting import with_interval

TOLERANCE = 0.12
MEANS = ["tac", "biomass", "npv"]


def judge(runs: FisheryExperiments, *, assessed: bool) -> list[Claim]:
    """Judges every claim. `assessed` tells whether historic fishing follows a real assessment."""
    return [*_rules(runs), *_constant_f(runs), _historic(runs, assessed), *_signs(runs), *_figures(runs)]


def errors(ours: xr.Dataset, theirs: xr.Dataset) -> xr.DataArray:
    """Gives our relative error in each cell that has a published number."""
    return (ours / theirs - 1).to_dataarray().stack(cell=[...]).dropna("cell")


def _within(what: str, ours: xr.Dataset, theirs: xr.Dataset) -> Claim:
    error = errors(ours, theirs).values
    close = abs(error) <= TOLERANCE
    spread = f"errors from {error.min():+.1%} to {error.max():+.1%}"
    return Claim(what, f"{close.sum()} of {close.size} within {TOLERANCE:.0%}; {spread}", close.all())


def _rules(runs: FisheryExperiments) -> Iterator[Claim]:
    ours, theirs = runs.s2, published.S2
    for evolution, model in ((True, "Evolution"), (False, "Ecology")):
        found, printed = (table.sel(evolution=evolution, discount=0.02) for table in (ours, theirs))
        f, value = float(printed["mean_f"]), float(printed["npv"])
        row = f"Table S2, {model}, 2%"
        yield Claim.between(
            f"{row}: the best rule's mean F is {f}", found["mean_f"], f - 0.05, f + 0.05, shown="{:.2f}"
        )
        yield Claim.near(f"{row}: its NPV is {value} billion USD", found["npv"], value, within=0.06)
    lowest = float(ours["lowest_ssb"].min())
    never_reached = lowest > theirs["b_max"].max()
    yield _within(
        "Table S2: TAC, SSB and NPV of the best rule at each discount rate", ours, theirs[["tac", "ssb", "npv"]]
    )
    yield Claim(
        "Table S2: the best trigger is 20 to 100 kt",
        f"SSB under the best rules is never below {lowest:.0f} kt"
        + ", so no such trigger ever acts" * bool(never_reached),
        None if never_reached else bool(((ours["b_max"] >= 20) & (ours["b_max"] <= 100)).all()),
    )


def _constant_f(runs: FisheryExperiments) -> Iterator[Claim]:
    theirs = published.S5[MEANS]
    parts = {
        "45 cm, Ecology †": theirs.sel(min_length=[45]).isel(evolution=[1]),
        "45 cm, Evolution": theirs.sel(min_length=[45]).isel(evolution=[0]),
        "85 cm": theirs.sel(min_length=[85]),
        "25 cm": theirs.sel(min_length=[25]),
    }
    deviations = published.S5[["tac_sd", "biomass_sd"]]
    extinct = float(runs.s5["extinct"].sel(min_length=25, f=0.8).mean())
    elsewhere = int((runs.s5["extinct"].where(published.S5["npv"].notnull()) > 0).sum())
    by_pricing = published.S3[["npv_constant_price", "npv_weight_classes"]]
    yield _within("Table S3: NPV at one price, and priced by weight", runs.s3, by_pricing)
    for name, part in parts.items():
        yield _within(f"Table S5, {name}: TAC, biomass and NPV", runs.s5, part)
    yield Claim(
        "Table S5: the stock dies out at 25 cm and F = 0.8, and nowhere else",
        f"in {extinct:.0%} of those runs, and in {elsewhere} other cells",
        extinct == 1 and not elsewhere,
    )
    yield _within(
        "Table S5: deviations over the years", runs.s5, deviations.where(deviations != published.MISPRINTED_SD)
    )


def _historic(runs: FisheryExperiments, assessed: bool) -> Claim:
    claim = _within("Table S4: TAC, SSB, biomass and NPV", runs.s4, published.S4[[*MEANS, "ssb"]])
    unchecked = Claim(claim.published, f"needs --ices; with a straight rise in F, {claim.found}", None)
    return claim if assessed else unchecked


def _signs(runs: FisheryExperiments) -> Iterator[Claim]:
    ours, theirs = (gain(table[MEANS].to_dataarray()) for table in (runs.s5, published.S5))
    same = (np.sign(ours) == np.sign(theirs)).where(theirs.notnull())
    counts = [
        f"{int(one.sum())} of {int(one.count())} at {int(one['min_length'])} cm"
        for one in same.transpose("min_length", ...)
    ]
    identical, varied = (mean_with_interval(each.sel(f=0.8)) for each in runs.npv_gain.values())
    yield Claim(
        "Table S5: whether evolution raises or lowers TAC, biomass and NPV",
        f"the same sign in {', '.join(counts)}",
        bool(same.min() == 1),
    )
    yield Claim(
        "Table S3: at F = 0.8, evolution lowers NPV (by 2.0 billion USD; only the sign is judged)",
        f"{with_interval(*identical)}; but {with_interval(*varied)} against fish that vary but inherit nothing",
        bool(identical[2] < 0),
    )


def _figures(runs: FisheryExperiments) -> Iterator[Claim]:
    late = runs.historic.sel(year=slice(2006, None))
    names = {"mean_gsi": "GSI", "mean_growth": "growth capacity", "gonad_mass": "gonad mass", "increment": "growth"}
    raised = {
        word: float(gain(mean := late[name].mean(["year", "replicate"])) / mean.sel(evolution=False))
        for name, word in names.items()
    }
    shares = (late["ssb"] / late["biomass"]).mean("year")
    share, (_, low, high) = shares.mean("replicate"), mean_with_interval(gain(shares))
    age = runs.variation["age_at_maturation"].sel(year=LAST_YEAR, scenario=list(VARIATIONS)).mean("replicate")
    yield Claim(
        "Fig. S1: evolution raises GSI, growth capacity, gonad mass and growth",
        "from 2006 on: " + ", ".join(f"{word} {rise:+.1%}" for word, rise in raised.items()),
        min(raised.values()) > 0,
    )
    yield from _limits(runs)
    yield Claim(
        "Fig. S3: larger genetic variation brings much earlier maturation",
        "age at maturation in 2100 at F = 0.8: "
        + ", ".join(f"{float(one):.1f} ({one['scenario'].item()})" for one in age.sel(f=0.8)),
        bool((age.diff("scenario") < 0).all()),
    )
    yield Claim(
        "Fig. S4: evolution changes the share of the biomass that spawns",
        f"SSB / biomass from 2006 on: {float(share.sel(evolution=True)):.3f} with it, "
        f"{float(share.sel(evolution=False)):.3f} without",
        bool(low > 0 or high < 0),
    )


def _limits(runs: FisheryExperiments) -> Iterator[Claim]:
    """Judges Fig. S2, over the size limits at which the stock survives both fishing rates."""
    means = xr.Dataset({trait: runs.limits[f"mean_{trait}"] for trait in TRAITS}).to_dataarray("trait")
    means = means.mean("replicate")
    change = abs(means.sel(year=LAST_YEAR) - means.isel(year=0)).dropna("min_length")
    low, high = (int(change["min_length"][i]) for i in (0, -1))
    shrinks = (change.sel(min_length=high) < change.sel(min_length=low)).all("f")
    grows = (change.mean("min_length").diff("f") > 0).squeeze("f").drop_sel(trait="growth")

    def told(holds: xr.DataArray) -> str:
        exceptions = ", ".join(holds["trait"].values[~holds.values])
        return f"in {int(holds.sum())} of {holds.size} traits" + (f"; not in {exceptions}" if exceptions else "")

    yield Claim(
        "Fig. S2: genetic change shrinks with a higher size limit",
        f"from {low} to {high} cm, at both rates: {told(shrinks)}",
        bool(shrinks.all()),
    )
    yield Claim(
        "Fig. S2: it grows with F, except that of growth",
        f"on average over the limits: {told(grows)}",
        bool(grows.all()),
    )
