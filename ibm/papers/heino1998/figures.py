"""Redraws Figures 2 to 7 of Heino (1998), and the pairwise invasibility behind them."""

from itertools import product
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ibm.papers.drawing import with_legend
from ibm.papers.heino1998.runs import FISHERIES, LEVELS, MT, NOISES, RESPONSIVE, Simulations, harvesting, level_of
from ibm.report.html_page import Picture
from ibm.report.style import EVOLUTION, GREEN, GREY, INK, ORANGE, panels, styled
from ibm.theory import heino1998 as theory
from ibm.theory.heino1998.stock_and_harvest_inputs import Fishery, Noise, Strategy

CONTROLS: dict[Strategy, tuple[str, float]] = {
    "rate": ("Harvest rate F (1/year)", 1.0),
    "escapement": ("Escapement (Mt)", MT),
    "quota": ("Quota (Mt)", MT),
}
MEASURES = {
    "mean_yield": ("Mean yield (Mt)", MT),
    "yield_cv": ("CV of yield", 1.0),
    "mean_weight": ("Mean weight caught (kg)", 1.0),
}
NOISE_MARKS: dict[Noise, dict[str, Any]] = {
    "none": {"linestyle": "-", "linewidth": 1.0},
    "survival": {"linestyle": "", "marker": "s", "fillstyle": "none", "markeredgewidth": 0.7},
    "both": {"linestyle": "", "marker": "^", "markersize": 3},
}
NOISE_NAMES: dict[Noise, str] = {"none": "no noise", "survival": "noisy survival", "both": "noisy estimates too"}
STRATEGY_MARKS: dict[Strategy, dict[str, Any]] = {
    "rate": {"color": INK, "marker": "o", "label": "constant rate"},
    "escapement": {"color": GREEN, "marker": "s", "label": "constant escapement"},
    "quota": {"color": ORANGE, "marker": "^", "label": "fixed quota"},
}
AGE_LABEL = "Maturation age (years)"


@styled()
def draw(runs: Simulations) -> list[Picture]:
    return [
        *(
            Picture(
                f"fig{number}-{strategy}",
                _performance(runs, strategy),
                f"Figure {number}. Harvesting by a {STRATEGY_MARKS[strategy]['label']}, from fish that mature at 6 and "
                "from those that the harvest selects for. Crosses mark harvests that wipe out the stock. A CV above "
                "2 is off the scale.",
            )
            for number, strategy in enumerate(STRATEGY_MARKS, start=2)
        ),
        *(
            Picture(
                f"fig{number}-coevolution-{fishery}",
                _coevolution(runs, fishery),
                f"Figure {number}. The {fishery} fishery with noisy survival, from the open symbol on: the manager "
                "takes the MSY, and the fish adapt a year at a time. Types that coexist are drawn at their mean age.",
            )
            for number, fishery in enumerate(FISHERIES, start=5)
        ),
        Picture(
            "fig7-selected-age",
            _selected_age(runs),
            "Figure 7. The maturation age that each strategy selects for without noise, against the yield it then "
            "gives. Low yields come from light and from excessive harvests alike. Types that coexist are drawn at "
            "their mean age, and the strategies are set slightly apart.",
        ),
        Picture(
            "invasibility",
            _invasibility(),
            "Not in the paper: which mutant invades which resident (green), with noisy survival. "
            "Grey residents die out.",
        ),
    ]


def _performance(runs: Simulations, strategy: Strategy) -> Figure:
    figure, grid = panels(3, 2, row_height=1.9, sharex="col")
    control, unit = CONTROLS[strategy]
    for column, fishery in zip(grid.T, FISHERIES, strict=True):
        levels = LEVELS[fishery, strategy] / unit
        for noise, evolved in product(NOISES, (False, True)):
            sweep, colour = runs.sweeps[fishery, strategy, noise, evolved], EVOLUTION[evolved]["color"]
            extinct = np.array([run.extinct for run in sweep])
            for axes, (name, (_, scale)) in zip(column, MEASURES.items(), strict=True):
                values = [np.nan if run.extinct else getattr(run, name) / scale for run in sweep]
                axes.plot(levels, values, color=colour, **NOISE_MARKS[noise])
            if extinct.any():
                column[0].plot(
                    levels[extinct], 0 * levels[extinct], "+" if evolved else "x", color=colour, clip_on=False
                )
        for axes, (label, _) in zip(column, MEASURES.values(), strict=True):
            axes.set(ylabel=label, ylim=(0, None))
        column[0].set(title=f"{fishery.capitalize()} fishery")
        column[1].set_ylim(np.array([-0.03, 1]) * np.clip(column[1].get_ylim()[1], 0.1, 2))
        column[-1].set(xlabel=control)
    for evolved in (False, True):
        grid[0, 0].plot([], [], **EVOLUTION[evolved] | {"linestyle": "-", "linewidth": 5})
    for noise in NOISES:
        grid[0, 0].plot([], [], color=INK, label=NOISE_NAMES[noise], **NOISE_MARKS[noise])
    return with_legend(figure, columns=5)


def _coevolution(runs: Simulations, fishery: Fishery) -> Figure:
    figure, (controls, measures) = panels(2, 2, row_height=1.9, sharex=True)
    for own, strategy in zip(controls, RESPONSIVE, strict=True):
        steps = runs.coevolution[fishery, strategy]
        ages = [np.mean(step.maturation_ages) for step in steps]
        control, unit = CONTROLS[strategy]
        marks = STRATEGY_MARKS[strategy] | {"markersize": 4 if strategy == "rate" else 7}
        for axes, label, values in (
            (own, control, [level_of(step) / unit for step in steps]),
            (measures[0], MEASURES["mean_yield"][0], [step.mean_yield / MT for step in steps]),
            (measures[1], MEASURES["mean_weight"][0], [step.mean_weight for step in steps]),
        ):
            layer = 3 if strategy == "rate" else 2
            axes.plot(ages[0], values[0], **marks | {"label": None}, markerfacecolor="white", zorder=layer + 0.5)
            axes.plot(ages, values, **marks, zorder=layer)
            axes.set(ylabel=label)
    for axes in measures:
        axes.set(xlabel=AGE_LABEL)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return with_legend(figure)


def _selected_age(runs: Simulations) -> Figure:
    figure, (row,) = panels(1, 2)
    for axes, fishery in zip(row, FISHERIES, strict=True):
        for offset, strategy in zip((-0.08, 0, 0.08), STRATEGY_MARKS, strict=True):
            evolved = [run for run in runs.sweeps[fishery, strategy, "none", True] if run.mean_yield > 0]
            ages = [np.mean(run.maturation_ages) + offset for run in evolved]
            axes.plot([run.mean_yield / MT for run in evolved], ages, linestyle="", **STRATEGY_MARKS[strategy])
        axes.set(title=f"{fishery.capitalize()} fishery", xlabel=MEASURES["mean_yield"][0], ylabel=AGE_LABEL)
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    return with_legend(figure)


def _invasibility() -> Figure:
    figure, (row,) = panels(1, 3, row_height=2.2, sharey=True)
    settings: dict[str, dict[str, Any]] = {
        "Unfished": {},
        "Spawner F = 1.25": harvesting("spawner", "rate", 1.25),
        "Feeder F = 0.25": harvesting("feeder", "rate", 0.25),
    }
    colours = ListedColormap(["white", GREEN]).with_extremes(bad=GREY)
    for axes, (title, harvest) in zip(row, settings.items(), strict=True):
        table = theory.pairwise_invasibility(noise="survival", **harvest)
        ages, signs = list(table), np.sign([list(mutants.values()) for mutants in table.values()])
        axes.pcolormesh(ages, ages, signs.T, cmap=colours, vmin=0, vmax=1, edgecolors="#DDDDDD", linewidth=0.3)
        axes.set(title=title, xlabel="Resident's maturation age", xticks=ages[::2], yticks=ages[::2])
    row[0].set(ylabel="Mutant's maturation age")
    return figure
