"""Redraws Figs 1 to 5 of Enberg et al. (2009): the unfished stock, fishing, and the recovery that follows."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ibm.biology.growth import LinearCrowding
from ibm.biology.maturation import ReactionNorm
from ibm.biology.recruitment import BevertonHolt
from ibm.papers.drawing import draw_with_and_without_evolution, with_legend
from ibm.papers.enberg2009.runs import FISHING_YEARS, TRAITS, RecoveryExperiments, after_fishing, before_fishing
from ibm.papers.enberg2009.track_unfished_individuals import WATCHED, Century
from ibm.report import style
from ibm.report.curve_drawing import axis_label, in_handy_units, shade, square_root_time
from ibm.report.html_page import Picture

_SINCE_START = "Years since fishing began"


@style.styled()
def draw(runs: RecoveryExperiments, century: Century) -> list[Picture]:
    return [
        Picture(
            "fig1-unfished",
            _figure_1(century),
            "Fig. 1. A century of the unfished stock. (a) The mean maturation reaction norm and growth curve. "
            "(b) Crowding. (c) Recruitment. (d) Good and bad years. (e) Three fish that lived through the shaded "
            "years of (d): the earliest, a middling and the latest to mature of their cohort's mature survivors. "
            "(f) The stock.",
        ),
        Picture(
            "fig2-durations",
            _figure_2(runs.durations),
            "Fig. 2. Biomass by the duration and the rate of fishing. Bands hold 90% of the replicates.",
        ),
        Picture(
            "fig3-traits",
            _figure_3(runs.equal_start(evolution=True)),
            "Fig. 3. The genetic means through a century of fishing and the millennia after it. Thin lines lie one "
            "genetic SD to either side.",
        ),
        Picture(
            "fig4-equal-biomass",
            _figure_4(runs.restart),
            "Fig. 4. Recovery from equal biomass: means over replicates. Dotted lines are the levels before fishing. "
            "Time is on a square-root scale.",
        ),
        Picture(
            "fig5-recovery-times",
            _figure_5(runs),
            "Fig. 5. Years from equal biomass to 50, 70 and 90% of the level before fishing, with 95% intervals. A "
            "cross marks a level that was not reached. Time is logarithmic above 10 years.",
        ),
    ]


def _figure_1(century: Century) -> Figure:
    figure, grid = style.panels(3, 2, row_height=2.2)
    for axes, panel in zip(grid.flat, (_maturation, _crowding, _recruitment, _food, _lives, _stock), strict=True):
        panel(axes, century)
    return figure


def _maturation(axes: Axes, century: Century) -> None:
    records, law = century.records, century.conditions.maturation
    assert isinstance(law, ReactionNorm)
    lengths = records["length_at_age"][:, 1:].mean(axis=0)
    ages = np.arange(1, len(lengths) + 1)
    midpoint = records["mean_pmrn_intercept"].mean() + records["mean_pmrn_slope"].mean() * ages
    axes.plot(ages, midpoint, color=style.INK, label="50% mature")
    axes.plot(ages, midpoint + law.width / 2, "--", color=style.INK, linewidth=0.8, label="25% and 75%")
    axes.plot(ages, midpoint - law.width / 2, "--", color=style.INK, linewidth=0.8)
    axes.plot(ages, lengths, color=style.GREEN, label="mean length")
    axes.set(xlabel="Age (yr)", ylabel="Length (cm)", xlim=(0, None), ylim=(0, None))
    axes.legend(loc="lower right")


def _crowding(axes: Axes, century: Century) -> None:
    law, records = century.conditions.crowding, century.records
    assert isinstance(law, LinearCrowding)
    relative = np.array([0, 2.5])
    axes.plot(relative * law.reference_biomass / 1e3, 1 - law.strength * (relative - 1), linewidth=0.8)
    tonnes = records["total_biomass"] / 1e3
    axes.plot(tonnes, records["crowding"], color=style.GREEN, linewidth=3.5, label="in these 100 years")
    axes.set(xlabel="Biomass (t)", ylabel="Multiplier on growth\nfrom crowding, D", xlim=(0, None))
    axes.legend()


def _recruitment(axes: Axes, century: Century) -> None:
    law, records = century.conditions.recruitment, century.records
    assert isinstance(law, BevertonHolt)
    eggs = np.linspace(0, 1.6 * records["eggs"].max(), 200)
    axes.plot(records["eggs"] / 1e9, records["recruits"] / 1e3, ".", color=style.GREEN, label="each year")
    axes.plot(eggs / 1e9, law.alpha * eggs / (1 + law.beta * eggs) / 1e3, color=style.INK, label="expected")
    axes.set(xlabel="Eggs (billion)", ylabel="Recruits (thousand)", xlim=(0, None), ylim=(0, None))
    axes.legend(loc="lower right")


def _food(axes: Axes, century: Century) -> None:
    shade(axes, WATCHED)
    axes.plot(century.records["environment"], linewidth=1)
    axes.set(xlabel="Year", ylabel="Multiplier on growth\nfrom the year, E")


def _second_axis(axes: Axes, label: str) -> Axes:
    twin = axes.twinx()
    twin.spines["right"].set_visible(True)
    twin.set_ylabel(label)
    return twin


def _lives(axes: Axes, century: Century) -> None:
    eggs = _second_axis(axes, "Eggs (million; dots)")
    for life, colour in zip(century.three_lives(), style.COLOURS, strict=False):
        axes.plot(life["age"], life["length"], color=colour)
        spawned = life["mature"] > 0
        fecundity = life["gonad"][spawned] * century.conditions.spawning.eggs_per_kg / 1e6
        eggs.plot(life["age"][spawned], fecundity, "o:", color=colour, markersize=2.5, linewidth=0.7)
    axes.set(xlabel="Age (yr)", ylabel="Length (cm; lines)", xlim=(0, None), ylim=(0, None))
    eggs.set_ylim(0, 1.8 * eggs.get_ylim()[1])


def _stock(axes: Axes, century: Century) -> None:
    recruits = _second_axis(axes, "Recruits (thousand; thin)")
    axes.plot(century.records["biomass"] / 1e3)
    recruits.plot(century.records["recruits"] / 1e3, color=style.GREEN, linewidth=0.8)
    axes.set(xlabel="Year", ylabel="Biomass (t; thick)", ylim=(0, None))
    recruits.set_ylim(0, 1.8 * recruits.get_ylim()[1])


def _figure_2(results: xr.Dataset) -> Figure:
    figure, grid = style.panels(results.sizes["f"], results.sizes["years"], row_height=1.7, sharex=True, sharey=True)
    for (row, column), axes in np.ndenumerate(grid):
        tonnes = results["biomass"].isel(f=row, years=column) / 1e3
        shade(axes, range(int(tonnes["years"])))
        draw_with_and_without_evolution(axes, tonnes)
        axes.set(
            title=f"f = {float(tonnes['f']):g}, {int(tonnes['years'])} years", xlabel=_SINCE_START, ylabel="Biomass (t)"
        )
        axes.label_outer()
    grid[0, 0].set_ylim(bottom=0)
    return with_legend(figure)


def _figure_3(evolving: xr.Dataset) -> Figure:
    figure, grid = style.panels(2, 2, sharex=True)
    for axes, trait in zip(grid.flat, TRAITS, strict=True):
        shade(axes, range(FISHING_YEARS))
        for rate, colour in zip((0.1, 0.5, 0.9), (style.ORANGE, style.GREEN, style.INK), strict=True):
            mean = evolving[f"mean_{trait}"].sel(f=rate).mean("replicate")
            sd = (evolving[f"variance_{trait}"].sel(f=rate) ** 0.5).mean("replicate")
            axes.plot(mean["year"], mean, color=colour, label=f"f = {rate}")
            axes.plot(mean["year"], np.transpose([mean - sd, mean + sd]), color=colour, linewidth=0.4)
        axes.set_ylabel(axis_label(in_handy_units(evolving[f"mean_{trait}"].attrs, 0)[1]))
    for axes in grid[-1]:
        axes.set_xlabel(_SINCE_START)
    return with_legend(figure)


def _figure_4(results: xr.Dataset) -> Figure:
    def relative(values: xr.DataArray) -> xr.DataArray:
        return values / before_fishing(values)

    spawners, length = results["spawners"].where(results["spawners"] > 0), results["length_at_age"]
    panels = {
        "Biomass (relative)": [relative(results["biomass"])],
        "Spawning stock biomass (relative)": [relative(results["ssb"])],
        "Eggs per spawner (relative)": [relative(results["eggs"] / spawners)],
        "Recruits per spawner": [results["recruits"] / spawners],
        "Age at maturation (yr)": [results["age_at_maturation"]],
        "Length at maturation (cm)": [results["length_at_maturation"]],
        "Length increment at age 2 (cm)": [results["increment_at_age"].sel(age=2)],
        "Length at ages 3 and 10 (cm)": [length.sel(age=3), length.sel(age=10)],
    }
    figure, grid = style.panels(4, 2, row_height=1.8, sharex=True)
    for axes, (label, curves) in zip(grid.flat, panels.items(), strict=True):
        for values in curves:
            axes.axhline(float(before_fishing(values).mean()), color=style.GREY, linestyle=":", linewidth=0.8)
            after = after_fishing(values)
            for rate, width in zip(results["f"].values, (0.7, 1.6), strict=True):
                for evolution, look in style.EVOLUTION.items():
                    line = look | {"linewidth": width, "label": f"{look['label']}, f = {rate:g}"}
                    axes.plot(after["year"], after.sel(f=rate, evolution=evolution), **line)
        axes.set_ylabel(axis_label(label))
        square_root_time(axes, after.sizes["year"])
    for axes in grid[-1]:
        axes.set_xlabel("Years since fishing stopped")
    return with_legend(figure, columns=2)


def _figure_5(runs: RecoveryExperiments) -> Figure:
    variables = {"biomass": "biomass", "recruits": "recruits", "age_at_maturation": "age at maturation"}
    figure, grid = style.panels(3, 2, row_height=1.9, sharex=True, sharey="row")
    for row, (variable, words) in zip(grid, variables.items(), strict=True):
        for axes, (evolution, times) in zip(row, runs.times.items(), strict=True):
            for percent, colour, marker in zip((90, 70, 50), style.COLOURS, "os^", strict=False):
                one = times.sel(variable=variable, percent=percent)
                rates, horizon = one["f"], one["years_followed"]
                axes.plot(rates, one["recovery_time"], marker=marker, color=colour, label=f"to {percent}%")
                ends = (np.minimum(one[f"recovery_time_{end}"], horizon) for end in ("low", "high"))
                axes.fill_between(rates, *ends, color=colour, alpha=0.15, linewidth=0)
                axes.plot(rates, horizon.where(np.isinf(one["recovery_time"])), "x", color=colour)
            axes.set_yscale("symlog", linthresh=10)
            axes.yaxis.set_major_formatter("{x:,.0f}")
            axes.set(title=style.EVOLUTION[evolution]["label"], xlabel="Fishing rate f (1/yr)")
            axes.set_ylabel(f"Recovery of\n{words} (yr)")
            axes.label_outer()
        row[0].set_ylim(-0.5, max(100, 1.5 * row[0].get_ylim()[1]))
    return with_legend(figure)
