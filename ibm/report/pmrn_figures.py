"""Draws estimated reaction norms: Lp50 by cohort, the norms over the growth curves, the ogives and the sample sizes."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from ibm.pmrn.summaries import ages_of_maturation, ages_with_lp50, by_sex, early_and_late, interval_of
from ibm.report import style
from ibm.report.curve_drawing import capitalised
from ibm.support.number_formats import plural_of_sex, span

_SEXES = {"": (style.INK, "o", "-"), "female": (style.PURPLE, "o", "-"), "male": (style.GREEN, "s", "--")}
_PERIODS = ((style.SKY, "--"), (style.ORANGE, "-"))
_JUMP = "jump at a change of country or scale"
_FULL_DOT = 200  # fish
_MOST_OUTLINED = 80  # cohorts
_MOST_TALL_JUMPS = 4  # more would hide the curves


@style.styled()
def lp50_figure(norms: xr.Dataset) -> Figure:
    """Draws Lp50 over cohorts, with a panel for each age. Separate estimates are dots, and smooth ones are lines."""
    ages = ages_with_lp50(norms)
    figure, panels = _panels_by_age(ages, "Cohort", "Lp50 (cm)", row_height=3 if len(ages) < 4 else 2.3, sharey=True)
    bottom, top = _lp50_limits(norms)
    for axes, age in zip(panels, ages, strict=True):
        for place, (sex, own) in enumerate(by_sex(norms)):
            cohorts, (colour, marker, dashes) = own["cohort"].values, _SEXES[sex]
            lp50, *ends = interval_of(own.sel(age=age), "lp50")
            look: dict[str, Any] = {
                "color": colour,
                "label": plural_of_sex(sex) if sex else "Lp50, with its 95% interval",
            }
            if "failure" in norms or np.isfinite(lp50).sum() < 2:
                low, high = np.where(np.isnan(lp50), np.nan, np.clip(ends, bottom, top))
                axes.vlines(cohorts + 0.25 * place, low, high, color=colour, linewidth=0.7, alpha=0.6)
                axes.plot(cohorts + 0.25 * place, lp50, marker, markersize=2.8, **look)
            else:
                axes.fill_between(cohorts, *ends, color=colour, alpha=0.2, linewidth=0)
                axes.plot(cohorts, lp50, linestyle=dashes, **look)
    panels[0].set(ylim=(bottom, top), xlim=_cohort_limits(norms["lp50"].notnull()))
    _mark_jumps(panels, ages, norms)
    return style.shared_legend(figure)


@style.styled()
def norms_figure(norms: xr.Dataset) -> Figure:
    """Draws the norms of early and late cohorts over their growth curves, with a panel for each sex."""
    sexes = [(sex, own) for sex, own in by_sex(norms) if ages_with_lp50(own)]
    figure, [panels] = style.panels(
        1, len(sexes), width=min(style.PAGE_WIDTH, 5.2 * len(sexes)), row_height=3.3, sharey=True
    )
    for axes, (sex, own) in zip(panels, sexes, strict=True):
        oldest = ages_with_lp50(own)[-1] + 2
        for (cohorts, mean), (colour, dashes) in zip(early_and_late(own).items(), _PERIODS, strict=False):
            mean = mean.sel(age=mean["age"] <= oldest)
            ages, lp50, half = mean["age"].values, mean["lp50"].values, mean["width"].values / 2
            axes.fill_between(ages, lp50 - half, lp50 + half, color=colour, alpha=0.2, linewidth=0)
            axes.vlines(ages, lp50 - half, lp50 + half, color=colour, alpha=0.5, linewidth=0.8)
            label = f"cohort{'s' * (len(cohorts) > 1)} {span(cohorts)}"
            axes.plot(ages, lp50, "o", color=colour, linestyle=dashes, linewidth=2, label=label)
            axes.plot(ages, mean["mean_length"], ".:", color=colour, linewidth=1.2)
        axes.legend(loc="lower right")
        axes.set(xlabel="Age (years)", title=capitalised(plural_of_sex(sex)) if sex else "")
        axes.xaxis.set_major_locator(_whole_ticks(8))
    panels[0].set_ylabel("Length (cm)")
    panels[0].set_ylim(bottom=0)
    keys = [
        Line2D([], [], color=style.GREY, marker="o", linewidth=2, label="Lp50"),
        Patch(color=style.GREY, alpha=0.25, linewidth=0, label="25% to 75% chance of maturing"),
        Line2D([], [], color=style.GREY, marker=".", linestyle=":", label="mean length"),
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=3)
    return figure


@style.styled()
def ogives_figure(norms: xr.Dataset, by: str) -> Figure:
    """Draws the observed and the fitted share mature, by "length" or by "cohort", with a panel for each age."""
    across, names = {
        "length": ("Length (cm)", ("fish_at_length", "observed_at_length", "fitted_at_length")),
        "cohort": ("Cohort", ("fish", "observed_ogive", "fitted_ogive")),
    }[by]
    ages = ages_of_maturation(norms)
    figure, panels = _panels_by_age(ages, across, "Share mature", row_height=1.75, sharey=True)
    for axes, age in zip(panels, ages, strict=True):
        for sex, own in by_sex(norms):
            fish, observed, fitted = (own[name].sel(age=age).values.ravel() for name in names)
            (colour, marker, dashes), whose = _SEXES[sex], f"{plural_of_sex(sex)}, " * bool(sex)
            areas = 3 + 15 * np.sqrt(np.clip(np.nan_to_num(fish) / _FULL_DOT, 0, 1))
            dots: dict[str, Any] = {"color": colour, "marker": marker, "alpha": 0.7, "linewidth": 0}
            axes.scatter(own[by], observed, areas, **dots)
            axes.scatter([], [], 14, label=f"{whose}observed", **dots)
            axes.plot(own[by], fitted, color=colour, linestyle=dashes, linewidth=1, label=f"{whose}fitted")
    panels[0].set_ylim(-0.05, 1.05)
    if by == "cohort":
        panels[0].set_xlim(_cohort_limits(norms["fish"].sel(age=ages) > 0))
        _mark_jumps(panels, ages, norms)
    return style.shared_legend(figure, columns=3 if "jump" in norms and by == "cohort" else 4)


@style.styled()
def samples_figure(norms: xr.Dataset) -> Figure:
    """Draws the number of fish by age and cohort, with a panel for each sex."""
    sexes = list(by_sex(norms))
    figure, [panels] = style.panels(1, len(sexes), row_height=2.5, sharex=True, sharey=True)
    scale = LogNorm(1, max(1000, float(norms["fish"].max())))
    for axes, (sex, own) in zip(panels, sexes, strict=True):
        every = {name: np.arange(int(own[name].min()), int(own[name].max()) + 1) for name in ("cohort", "age")}
        fish = own["fish"].reindex(every).transpose("age", "cohort")
        edges = (np.r_[labels, labels[-1] + 1] - 0.5 for labels in every.values())
        mesh = axes.pcolormesh(*edges, fish.where(fish > 0), norm=scale, cmap=f"{style.COLOUR_MAP}_r")
        mesh.set(edgecolor="white", linewidth=0.3 if own.sizes["cohort"] < _MOST_OUTLINED else 0)
        axes.set(xlabel="Cohort", title=capitalised(plural_of_sex(sex)) if sex else "")
        axes.xaxis.set_major_locator(_whole_ticks(6))
        axes.yaxis.set_major_locator(_whole_ticks(8))
    panels[0].set_ylabel("Age (years)")
    bar = figure.colorbar(mesh, ax=panels, label="Fish", ticks=LogLocator(), format=StrMethodFormatter("{x:,.0f}"))
    bar.ax.yaxis.set_minor_formatter(NullFormatter())
    return figure


def _panels_by_age(ages: list[int], across: str, up: str, **options: Any) -> tuple[Figure, list[Axes]]:
    columns = {4: 2, 7: 4, 8: 4}.get(len(ages), min(3, len(ages)))  # so that the last row is nearly full
    width = min(style.PAGE_WIDTH, 4.5 * columns)
    figure, panels = style.wrapped_panels(len(ages), columns, width=width, sharex=True, **options)
    for axes, age in zip(panels, ages, strict=True):
        axes.set_title(f"Age {age}")
        axes.xaxis.set_major_locator(_whole_ticks(4 if columns == 4 else 5))
    for axes in panels[::columns]:
        axes.set_ylabel(up)
    for axes in panels[-columns:]:
        axes.set_xlabel(across)
        axes.tick_params(labelbottom=True)
    return figure, panels


def _whole_ticks(most: int) -> MaxNLocator:
    return MaxNLocator(most, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)


def _cohort_limits(is_drawn: xr.DataArray) -> tuple[float, float]:
    cohorts = is_drawn["cohort"].where(is_drawn)
    return float(cohorts.min()) - 1, float(cohorts.max()) + 1


def _lp50_limits(norms: xr.Dataset) -> tuple[float, float]:
    """Makes room for every estimate, and for its interval unless that would flatten the other estimates."""
    lp50, low, high = interval_of(norms, "lp50")
    least, most = np.nanmin(lp50), np.nanmax(lp50)
    reach = max(0.3 * (most - least), 0.2 * most)
    bottom = max(np.nanmin(low, initial=least), least - reach)
    top = min(np.nanmax(high, initial=most), most + reach)
    return max(0, bottom - 0.05 * (top - bottom)), top + 0.05 * (top - bottom)


def _mark_jumps(panels: list[Axes], ages: list[int], norms: xr.Dataset) -> None:
    """Draws a line just before the cohort that was of each age in the year of a jump."""
    years = norms["jump"].to_series().dropna().index.unique("year") if "jump" in norms else []
    height = 1 if len(years) <= _MOST_TALL_JUMPS else 0.1
    for axes, age in zip(panels, ages, strict=True):
        for year in years:
            axes.axvline(year - age - 0.5, ymax=height, color=style.GREY, linestyle=":", linewidth=1, label=_JUMP)
