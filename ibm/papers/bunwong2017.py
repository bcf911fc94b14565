"""Judges the claims of Bunwong and Sae-jie (2017), and redraws its Figures 4 to 10, with `ibm.theory.bunwong2017`."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from ibm.papers.drawing import with_legend
from ibm.papers.running_papers import Options, Reproduction
from ibm.report.html_page import Picture
from ibm.report.judge_published_claims import Claim
from ibm.report.style import BLUE, INK, VERMILION, panels, styled
from ibm.theory import bunwong2017 as theory

CASES = {1: "case I", 2: "case II"}
REGIONS = {1: "I", 2: "II", 3: "III", 4: "IV"}
EXAMPLES: dict[int, dict[str, Any]] = {  # the harvests with which the paper illustrates its regions
    1: {"h2": 0.99, "h3": 0.8},
    2: {"h2": 0.8, "h3": 0.5},
    3: {"h2": 0.5, "h3": 0.8},
    4: {"h2": 0.2, "h3": 0.2},  # assumed
}
JUVENILE_HARVESTS = (0.0, 0.2)  # in Region III
# For each region: what the paper says, and so the winner in case I and case II.
PUBLISHED = {
    1: ("both types die out", ("none", "none")),
    2: ("the variant takes over", ("variant", "variant")),
    3: ("the variant takes over in case I only", ("variant", "resident")),
    4: ("the resident keeps its place", ("resident", "resident")),
}
PRESENT = 1e-3  # the density of newborns below which a type counts as gone
SAME_DENSITY = 1e-3  # relative: the published densities have four digits

TYPES = {"resident": {"color": BLUE, "linestyle": "--"}, "variant": {"color": VERMILION, "linestyle": "-"}}
WINNERS = {"none": "#DDDDDD", "variant": "#F2C6A5", "resident": "#B3D5E8"}
REGION_COLOURS = (WINNERS["none"], WINNERS["variant"], "#F7EDC3", WINNERS["resident"])
STAGES = ("Newborns", "Juveniles", "Small adults", "Large adults")


def reproduce(options: Options) -> Reproduction:
    return Reproduction(
        title="Bunwong and Sae-jie 2017",
        citation="Evolutionary consequences of age-specific harvesting: age at first reproduction.",
        notes=[
            "The resident first breeds at age 3 and the variant at age 2. Points are (h2, h3), the yearly harvested "
            "shares of small and large adults; juveniles are spared unless stated. Pairs of numbers are for case I / "
            "case II of the cost of breeding early. The paper's example of Region IV is not available: (0.2, 0.2) "
            "stands in."
        ],
        claims=judge(),
        pictures=draw(),
    )


def judge() -> list[Claim]:
    regions = theory.region_map()
    return [*_on_equilibrium(regions), *_on_invasion(), *_on_examples(), *_on_regions(regions)]


def _on_equilibrium(regions: theory.RegionMap) -> Iterator[Claim]:
    settled = theory.simulate(**EXAMPLES[4], variant=(0, 0, 0, 0)).resident[-1]
    gap = np.abs(settled / theory.equilibrium(**EXAMPLES[4]).resident - 1).max()
    yield Claim(
        "The formula for one type's equilibrium",
        f"1000 simulated years at (0.2, 0.2) end within a relative {gap:.0e} of it",
        gap < SAME_DENSITY,
    )
    adult_loss = 1 - theory.Model().s3 * (1 - regions.h3[:, None])
    wrong = np.mean((regions.resident_r * adult_loss > 1) != (regions.resident_r > 1))
    yield Claim(
        "The equilibrium exists when R(1 - p3) > 1",
        f"wrong on {wrong:.0%} of the square: the condition is R > 1",
        wrong == 0,
    )


def _on_invasion() -> Iterator[Claim]:
    shares = (np.arange(40) + 0.5) / 40
    invasions = [theory.invade(h2=h2, h3=h3, case=case) for h2, h3, case in product(shares, shares, CASES)]
    exact, linear = np.transpose([(each.exact_fitness, each.linear_fitness) for each in invasions])
    viable = np.isfinite(linear)
    right = (exact[viable] > 1) == (linear[viable] > 1)
    yield Claim(
        "The linearised fitness tells whether the variant invades",
        f"in {right.sum()} of {right.size} trials with a viable resident; it is off by at most "
        f"{np.abs(linear - exact)[viable].max():.3f}",
        bool(right.all()),
    )
    later = theory.invade(**EXAMPLES[4], model=theory.Model(resident=1, variant=0))
    yield Claim(
        "Only a variant that breeds earlier than the resident can invade",
        f"at (0.2, 0.2), a late breeder among early ones has the fitness {later.exact_fitness:.3f}",
        later.exact_fitness <= 1,
    )


def _on_examples() -> Iterator[Claim]:
    for region, point in EXAMPLES.items():
        words, winners = PUBLISHED[region]
        for h1 in JUVENILE_HARVESTS if region == 3 else (0.0,):
            runs = [theory.simulate(h1=h1, case=case, **point) for case in CASES]
            ends = [{"resident": run.resident[-1, 0], "variant": run.variant[-1, 0]} for run in runs]
            leaders = [max(end, key=end.__getitem__) if max(end.values()) > PRESENT else "none" for end in ends]
            newborns = [" / ".join(f"{end[kind]:.0f}" for end in ends) for kind in ("resident", "variant")]
            juveniles = f", with h1 = {h1}" if h1 else ""
            yield Claim(
                f"At ({point['h2']}, {point['h3']}) in Region {REGIONS[region]}{juveniles}, {words}",
                f"newborns after 1000 years: resident {newborns[0]}, variant {newborns[1]}",
                tuple(leaders) == winners,
            )


def _on_regions(regions: theory.RegionMap) -> Iterator[Claim]:
    for region, (words, winners) in PUBLISHED.items():
        inside = regions.published == region
        true = [np.mean(regions.exact[case][inside] == winner) for case, winner in zip(CASES, winners, strict=True)]
        yield Claim(
            f"Throughout Region {REGIONS[region]}, {words}",
            f"true on {true[0]:.0%} / {true[1]:.0%} of it (accepted: 99% or more)",
            min(true) >= 0.99,
        )


@styled()
def draw() -> list[Picture]:
    return [
        Picture(
            "fig4-regions",
            _regions(),
            "Figure 4. The published regions with the harvests of the next figures as dots, and beside them the type "
            "that in fact remains.",
        ),
        Picture("fig5-region-1", _stages(1), "Figure 5. Region I, at (0.99, 0.8)."),
        Picture("fig6-region-2", _stages(2), "Figure 6. Region II, at (0.8, 0.5)."),
        Picture("fig7-region-3", _newborns(shares=False), "Figure 7. Newborns in Region III, at (0.5, 0.8)."),
        Picture("fig8-region-3-shares", _newborns(shares=True), "Figure 8. The same, as shares of all newborns."),
        Picture("fig9-10-region-4", _stages(4), "Figures 9 and 10. Region IV, at (0.2, 0.2)."),
    ]


def _regions() -> Figure:
    figure, ((published, *exact),) = panels(1, 3, row_height=2.6, sharey=True)
    regions = theory.region_map()
    square = (regions.h2, regions.h3)
    published.pcolormesh(*square, regions.published, cmap=ListedColormap(REGION_COLOURS), rasterized=True)
    for region, name in REGIONS.items():
        h3, h2 = np.nonzero(regions.published == region)
        published.text(regions.h2[h2].mean(), regions.h3[h3].mean(), name, ha="center", va="center", weight="bold")
        published.plot(*EXAMPLES[region].values(), "o", color=INK, markersize=2.5, clip_on=False)
    for label, values, dashes in (
        ("A = 0, case I", regions.a[1], "--"),
        ("A = 0, case II", regions.a[2], "-."),
        ("B = 0", regions.b, ":"),
    ):
        published.contour(*square, values, [0], colors=INK, linestyles=dashes, linewidths=0.9)
        published.plot([], [], dashes, color=INK, linewidth=0.9, label=label)
    published.set(title="Published", ylabel="Harvest of large adults, h3")
    for axes, (case, name) in zip(exact, CASES.items(), strict=True):
        codes = np.argmax([regions.exact[case] == winner for winner in WINNERS], axis=0)
        axes.pcolormesh(*square, codes, cmap=ListedColormap(list(WINNERS.values())), vmin=0, vmax=2, rasterized=True)
        axes.set(title=f"Exact, {name}")
    for winner, colour in WINNERS.items():
        exact[0].fill([], [], color=colour, label="neither" if winner == "none" else winner)
    for axes in figure.axes:
        axes.set(xlabel="Harvest of small adults, h2", xlim=(0, 1), ylim=(0, 1))
    return with_legend(figure, columns=6)


def _plot_types(axes: Axes, run: theory.Dynamics, stage: int, *, shares: bool = False) -> None:
    whole = (run.resident + run.variant)[:, stage] if shares else 1
    for kind, line in TYPES.items():
        axes.plot(run.year, getattr(run, kind)[:, stage] / whole, label=kind, **line)  # type: ignore[arg-type]


def _stages(region: int) -> Figure:
    figure, grid = panels(2, 4, row_height=1.6, sharex=True, sharey="col")
    for row, (case, name) in zip(grid, CASES.items(), strict=True):
        run = theory.simulate(case=case, years=100, **EXAMPLES[region])
        for stage, axes in enumerate(row):
            _plot_types(axes, run, stage)
            axes.set(title=STAGES[stage], xlabel="Year" if case == 2 else "")
        row[0].set(ylabel=f"Density, {name}")
    return with_legend(figure)


def _newborns(*, shares: bool) -> Figure:
    figure, grid = panels(2, 2, row_height=1.7, sharex="row", sharey=True)
    for axes, (case, h1) in zip(grid.flat, product(CASES, JUVENILE_HARVESTS), strict=True):
        run = theory.simulate(h1=h1, case=case, years=1000 if case == 1 else 100, **EXAMPLES[3])
        _plot_types(axes, run, 0, shares=shares)
        axes.set(
            title=f"h1 = {h1:g}, {CASES[case]}", xlabel="Year", ylabel="Share of newborns" if shares else "Newborns"
        )
    return with_legend(figure)
