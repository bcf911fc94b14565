"""Redraws Figures 1 to 7 of Zimmermann and Jørgensen (2015), and Figures S1 to S5 of its supplement."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ibm.fishery.selectivity import Logistic
from ibm.papers.drawing import with_legend
from ibm.papers.zimmermann2015.runs import (
    EVOLVING,
    FLEETS,
    L50,
    L50S,
    LONG_RUN_RATES,
    OBJECTIVES,
    RATES,
    STARTS,
    Projections,
    Start,
)
from ibm.report.html_page import Picture
from ibm.report.style import EVOLUTION, GREEN, GREY, INK, ORANGE, panels, styled
from ibm.theory import zimmermann2015 as theory
from ibm.theory.zimmermann2015 import Bias, Costs, Model, Projection, Scan
from ibm.theory.zimmermann2015.find_best_fishery import Objective

THREE_COLOURS = (GREEN, INK, ORANGE)
F_LABEL = "Fishing mortality F (1/year)"
SCALED = "Values are divided by the maximum from the pristine stock at L50 = 60 cm without evolution."
COST_EXPONENTS = ((1.5, 1.0), (1.0, 1.5), (0.5, 1.0), (1.0, 0.5))  # of yield, and of biomass


@styled()
def draw(runs: Projections) -> list[Picture]:
    return [
        Picture("fig1-mortality", _mortality(), "Figure 1. Natural mortality and the gear's selectivity, by length."),
        Picture(
            "fig2-yield-and-value",
            _yield_and_value(runs),
            f"Figure 2. A century's yield and NPV. {SCALED} NPV turns positive again at the highest F, where an "
            "early collapse ends the losses.",
        ),
        Picture(
            "fig3-endpoints",
            _endpoints(runs),
            "Figure 3. The stock after 5000 years. A line ends where the stock collapses. Mature biomass is relative "
            "to the pristine stock, and yield to its maximum at L50 = 60 cm without evolution.",
        ),
        Picture(
            "fig4-time-series",
            _time_series(),
            "Figure 4. Maturation age and biomass at L50 = 60 cm. Biomass is relative to that of ages 3 and over in "
            "the pristine stock.",
        ),
        Picture(
            "fig5-starting-age",
            _starting_age(runs),
            "Figure 5. The maxima at L50 = 60 cm and the F that gives them, by the starting stock's mean genotype. "
            "Maxima are relative to that from 11 years without evolution.",
        ),
        Picture("fig6-value-map", _value_map(runs), f"Figure 6. NPV by fishery; losses are blank. {SCALED}"),
        Picture(
            "fig7-discounting",
            _discounting(runs),
            "Figure 7. How much ignoring evolution overstates the maximum NPV, and the fishery that attains it.",
        ),
        Picture("figS1-growth", _growth(), "Figure S1. Growth of fish that mature at 5 to 11 years."),
        Picture("figS2-length", _length_at_age(), "Figure S2. Mean length at age, before and after 1000 years."),
        Picture(
            "figS3-constant-mortality",
            _constant_mortality(),
            f"Figure S3. With M = 0.2 from age 3 on, and costs calibrated again. {SCALED}",
        ),
        Picture(
            "figS4-empirical-costs",
            _empirical_costs(),
            "Figure S4. NPV with empirical cost functions. The paper gives no scale for them: here yield and biomass "
            f"are relative to the overfished stock's. {SCALED}",
        ),
        Picture(
            "figS5-cost-exponents",
            _cost_exponents(),
            "Figure S5. NPV from the pristine stock when one exponent of the cost function is halved, or raised by "
            f"half. These exponents are not the supplement's. {SCALED}",
        ),
    ]


def _line(colour: str, evolution: bool) -> dict[str, Any]:
    return {"color": colour, "linestyle": EVOLUTION[evolution]["linestyle"]}


def _legend(figure: Figure, colours: Mapping[str, str]) -> Figure:
    """Adds the legend for panels in which only the dashes show evolution, and colour shows something else."""
    for label, colour in colours.items():
        figure.axes[0].plot([], [], color=colour, label=label)
    for evolution in EVOLVING:
        figure.axes[0].plot([], [], label=EVOLUTION[evolution]["label"], **_line(GREY, evolution))
    return with_legend(figure, columns=len(colours) + 2)


def _gear_legend(figure: Figure) -> Figure:
    return _legend(figure, {f"L50 = {l50:g} cm": colour for l50, colour in zip(L50S, THREE_COLOURS, strict=True)})


def _against_rate(axes: Axes, scans: Mapping[bool, Scan], objective: Objective, scale: float, title: str) -> None:
    for evolution, scan in scans.items():
        for values, colour in zip(getattr(scan, objective).T, THREE_COLOURS, strict=True):
            axes.plot(scan.f, values / scale, **_line(colour, evolution))
    axes.set(title=title, xlabel=F_LABEL, ylabel=OBJECTIVES[objective], xlim=(0, RATES[-1]))
    axes.set_ylim(0, 1.08 * max(getattr(scan, objective).max() for scan in scans.values()) / scale)


def _variant(axes: Axes, model: Model, objective: Objective, title: str, start: Start = "pristine") -> None:
    scans = {each: theory.scan(f=RATES, l50=L50S, start=start, evolution=each, model=model) for each in EVOLVING}
    best = theory.optimum(objective=objective, l50=L50, evolution=False, model=model)
    _against_rate(axes, scans, objective, getattr(best, objective), title)


def _optimum(bias: Bias, evolution: bool) -> Projection:
    return bias.with_evolution if evolution else bias.without_evolution


def _mortality() -> Figure:
    figure, ((natural, gear),) = panels(1, 2)
    model, lengths = Model(), np.linspace(12.5, 130, 200)
    natural.plot(lengths, model.mortality_at(lengths))
    natural.set(xlabel="Length (cm)", ylabel="Natural mortality (1/year)", ylim=(0, None))
    for l50, colour in zip(L50S, THREE_COLOURS, strict=True):
        selected = Logistic(l50=l50, steepness=model.steepness).at(lengths)
        gear.plot(lengths, selected, color=colour, label=f"L50 = {l50:g} cm")
    gear.set(xlabel="Length (cm)", ylabel="Selectivity")
    gear.legend()
    return figure


def _yield_and_value(runs: Projections) -> Figure:
    figure, grid = panels(2, 2)
    for axes, (objective, start) in zip(grid.flat, product(OBJECTIVES, STARTS), strict=True):
        scans = {evolution: runs.by_rate[start, evolution] for evolution in EVOLVING}
        _against_rate(axes, scans, objective, runs.scale(objective), start.capitalize())
    return _gear_legend(figure)


def _endpoints(runs: Projections) -> Figure:
    figure, (row,) = panels(1, 3)
    reference = runs.endpoints[L50, False]
    shown = {
        "mean_maturation_age": ("Mean maturation age (years)", 1),
        "mature_biomass": ("Mature biomass", reference["mature_biomass"][0]),
        "catch": ("Yield", np.nanmax(reference["catch"])),
    }
    for axes, (name, (label, scale)) in zip(row, shown.items(), strict=True):
        for (l50, evolution), ends in runs.endpoints.items():
            axes.plot(LONG_RUN_RATES, ends[name] / scale, **_line(THREE_COLOURS[L50S.index(l50)], evolution))
        axes.set(xlabel=F_LABEL, ylabel=label)
    row[1].set(yscale="log")
    return _gear_legend(figure)


def _time_series() -> Figure:
    figure, grid = panels(3, 2, row_height=1.9, sharex=True)
    parts = dict(zip(("mature", "harvestable", "immature"), THREE_COLOURS, strict=True))
    scale = theory.project(f=0, l50=L50, years=1).biomass[0]
    for (top, *below), start in zip(grid.T, STARTS, strict=True):
        for f, axes in zip((0, 0.15, 0.4), (None, *below), strict=True):
            courses = {each: theory.project(f=f, l50=L50, years=201, start=start, evolution=each) for each in EVOLVING}
            ages = courses[True].mean_maturation_age
            top.plot(ages, color=GREY)
            top.annotate(f"F = {f:g}", (ages.size, ages[-1]), (0, -9), textcoords="offset points", ha="right")
            if axes is None:
                continue
            for (evolution, course), (part, colour) in product(courses.items(), parts.items()):
                axes.plot(getattr(course, f"{part}_biomass") / scale, **_line(colour, evolution))
            axes.set(title=f"{start.capitalize()}, F = {f:g}", ylabel="Biomass", ylim=(0, None))
        top.set(title=start.capitalize(), ylabel="Maturation age (years)", ylim=(2, 13))
        below[-1].set(xlabel="Year")
    return _legend(figure, parts)


def _starting_age(runs: Projections) -> Figure:
    figure, grid = panels(2, 2, row_height=1.9, sharex=True)
    for (top, bottom), objective in zip(grid.T, OBJECTIVES, strict=True):
        biases = runs.by_starting_genotype[objective]
        for evolution in EVOLVING:
            best = [_optimum(bias, evolution) for bias in biases.values()]
            maxima = [getattr(run, objective) / runs.scale(objective) for run in best]
            top.plot(list(biases), maxima, **EVOLUTION[evolution])
            bottom.plot(list(biases), [run.f for run in best], **EVOLUTION[evolution])
        top.set(title=OBJECTIVES[objective], ylabel="Maximum", ylim=(0, None))
        bottom.set(xlabel="Starting mean genotype (years)", ylabel="Best F (1/year)", ylim=(0, None))
    return with_legend(figure)


def _value_map(runs: Projections) -> Figure:
    figure, grid = panels(2, 2, sharex=True, sharey=True)
    rates, lengths = tuple(np.linspace(0, 0.8, 26) ** 2 / 0.8), tuple(np.linspace(20, 120, 21))
    for axes, (evolution, start) in zip(grid.flat, product(EVOLVING, STARTS), strict=True):
        value = theory.scan(f=rates, l50=lengths, start=start, evolution=evolution).npv.T / runs.scale("npv")
        bands = axes.contourf(rates, lengths, value, levels=np.linspace(0, 1.1, 23))
        best = _optimum(runs.by_discount[start][0.01], evolution)
        axes.plot(best.f, best.l50, "o", color="white", markeredgecolor=INK, markersize=6, label="maximum")
        axes.set(title=f"{start.capitalize()}, {EVOLUTION[evolution]['label']}", xlabel=F_LABEL, ylabel="L50 (cm)")
        axes.label_outer()
    figure.colorbar(bands, ax=grid, label=OBJECTIVES["npv"], ticks=np.linspace(0, 1, 6))
    return with_legend(figure)


def _discounting(runs: Projections) -> Figure:
    figure, grid = panels(3, 2, row_height=1.7, sharex=True, sharey="row")
    for (top, middle, bottom), start in zip(grid.T, STARTS, strict=True):
        rates, biases = zip(*runs.by_discount[start].items(), strict=True)
        top.axhline(0, color=GREY, linewidth=0.7)
        top.plot(rates, [100 * each.bias for each in biases], marker="o")
        for evolution in EVOLVING:
            best = [_optimum(each, evolution) for each in biases]
            middle.plot(rates, [run.l50 for run in best], **EVOLUTION[evolution])
            bottom.plot(rates, [run.f for run in best], **EVOLUTION[evolution])
        top.set(title=start.capitalize(), ylabel="Bias of NPV (%)")
        middle.set(ylabel="Best L50 (cm)")
        bottom.set(ylabel="Best F (1/year)", xlabel="Discount rate (1/year)")
    return with_legend(figure)


def _growth() -> Figure:
    figure, ((axes,),) = panels(width=4.2, row_height=2.6)
    life = theory.life_history()
    for age in range(5, 12):
        axes.plot(life.ages, life.length[:, age - 1], color=INK, linewidth=1)
        axes.plot(age, life.length[age, age - 1], "o", color=GREEN, label="maturation")
    axes.set(xlabel="Age (years)", ylabel="Length (cm)", ylim=(0, None))
    return with_legend(figure)


def _length_at_age() -> Figure:
    figure, grid = panels(2, 2, row_height=1.9, sharex=True, sharey=True)
    life, stocks = theory.life_history(), {"pristine": theory.pristine(), "overfished": theory.calibrate().stock}

    def plot(axes: Axes, stock: theory.Stock | None, **line: Any) -> None:
        if stock is not None:
            axes.plot(life.ages, np.average(life.length, axis=1, weights=stock.numbers.sum(axis=2)), **line)

    for axes, (f, start) in zip(grid.flat, product((0.15, 0.4), STARTS), strict=True):
        plot(axes, stocks[start], color=INK, linestyle=":", label="at the start")
        for evolution in EVOLVING:
            course = theory.project(f=f, l50=L50, years=1000, start=start, evolution=evolution)
            plot(axes, course.final_stock, **EVOLUTION[evolution])
        axes.set(title=f"{start.capitalize()}, F = {f:g}", xlabel="Age (years)", ylabel="Length (cm)")
        axes.label_outer()
    return with_legend(figure)


def _constant_mortality() -> Figure:
    figure, (row,) = panels(1, 2)
    for axes, objective in zip(row, OBJECTIVES, strict=True):
        _variant(axes, Model(constant_mortality=0.2), objective, "")
    return _gear_legend(figure)


def _empirical_costs() -> Figure:
    figure, grid = panels(2, 2, row_height=2.0)
    for axes, ((fleet, costs), start) in zip(grid.flat, product(FLEETS.items(), STARTS), strict=True):
        _variant(axes, Model(costs=costs), "npv", f"{fleet}, {start}", start)
    return _gear_legend(figure)


def _cost_exponents() -> Figure:
    figure, grid = panels(2, 2, row_height=2.0)
    for axes, (z1, z2) in zip(grid.flat, COST_EXPONENTS, strict=True):
        _variant(axes, Model(costs=Costs(yield_exponent=z1, biomass_exponent=z2)), "npv", f"z1 = {z1:g}, z2 = {z2:g}")
    return _gear_legend(figure)
