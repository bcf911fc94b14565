"""Makes the report's section on the best harvest rule, and on the trade-offs between rules."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ibm.analysis.cached_analyses import Answers
from ibm.analysis.harvest_rules import rule_dimensions
from ibm.analysis.msy_shift import fishing_rates
from ibm.analysis.rule_ranking import pareto_front
from ibm.report import style
from ibm.report.advice_tables import risk_table
from ibm.report.curve_drawing import by_evolution, lay_out, plain
from ibm.report.html_page import Picture, Section
from ibm.report.number_formatting import scale_for
from ibm.report.rule_tables import NEAR, are_named, best_of, heading_of, objective_of, other_dimensions, rule_tables
from ibm.report.sweep_labels import label as in_words
from ibm.report.sweep_labels import title_of
from ibm.results.cell_lookup import first_place
from ibm.results.read_settings_by_cell import is_numeric
from ibm.support.errors import UserError

_TITLE = "Harvest rules"
_BEST = {
    "marker": "*",
    "markersize": 11,
    "color": "white",
    "markeredgecolor": style.INK,
    "linestyle": "",
    "label": "best rule",
    "clip_on": False,
    "zorder": 5,
}
MOST_LISTED = 40
UNRANKED = "Rules that are not ranked are left out."
_MAPPED_SHARE = 0.5  # of the best objective: lower values share a colour, so that the peak can be read


def section(answers: Answers) -> Section | None:
    results = answers.results
    if not rule_dimensions(results) or results.sizes["year"] < 2:
        return None
    if isinstance(found := answers.rules, UserError):
        return Section(_TITLE, [str(found)])
    if not found["best"].any():
        return Section(_TITLE, rule_tables(found))
    first = first_place(found["best"])
    held = {name: first[name] for name in other_dimensions(found) if name != "evolution"}
    drawn, where = found.isel(held), f" All at {title_of(found, held)}." if held else ""
    if not drawn["ranked"].all():
        drawn, where = only_ranked(drawn), f"{where} {UNRANKED}"
    caption = "Means over replicates for each rule."
    if len(choices := _longest_first(found)) > 1:
        caption += f" The line encloses the rules within {NEAR:.0%} of the best."
        if (found["extinct_runs"] != 0).any():
            caption += " A stock that died out has no genetic change."
        if further := choices[2:]:
            caption += f" Each panel is at the {' and '.join(further)} of its best rule."
    figure = rules_figure(drawn)
    trade_off = (
        "Each point is a rule. The mean of each run's lowest SSB indicates risk. A line joins the rules that no other "
        "rule beats on both axes (the Pareto front). Genetic change is the distance that the genetic means of all "
        "traits moved, and is negative where the named trait fell."
    )
    pictures = [Picture("rules", figure, caption + where), Picture("trade-off", _trade_off(drawn), trade_off + where)]
    risks = None if fishing_rates(results) else risk_table(found, None)  # else the advice has them
    return Section(_TITLE, [*rule_tables(found), *filter(None, [risks]), *pictures])


def only_ranked(found: xr.Dataset) -> xr.Dataset:
    """Blanks the values of the rules that are not ranked, because those values come from different replicates."""
    ranked = found["ranked"]
    measures = [name for name, values in found.items() if values.dtype.kind == "f" and values.dims == ranked.dims]
    return found.assign({name: found[name].where(ranked) for name in measures})


def rules_figure(found: xr.Dataset) -> Figure:
    """Draws the result of `hcr` as maps, curves or a list. Only the rules and `evolution` may vary in it."""
    if len(choices := _longest_first(found)) > 1:
        return _maps(found, *choices[:2])
    return (_listed if are_named(found) else _profiles)(found, choices[0])


def _longest_first(found: xr.Dataset) -> list[str]:
    return sorted(rule_dimensions(found), key=lambda name: -found.sizes[name])


def _drawn_variables(found: xr.Dataset) -> list[tuple[str, float, str]]:
    """Returns the name, the size of the unit and the label of each variable to draw."""
    lowest = scale_for("lowest SSB", "kg", found["lowest_ssb"])
    shown = [(str(objective_of(found).name), *heading_of(objective_of(found))), ("lowest_ssb", *lowest)]
    if "genetic_change" in found and found["genetic_change"].notnull().any():
        shown.append(("genetic_change", *heading_of(found["genetic_change"])))
    return shown


@style.styled()
def _profiles(found: xr.Dataset, along: str) -> Figure:
    found, shown = found.sortby(along), _drawn_variables(found)
    figure, grid = style.panels(1, len(shown))
    for axes, (name, size, label) in zip(grid[0], shown, strict=True):
        places = lay_out(axes, "x", found[along])
        for look, variant in by_evolution(found):
            axes.plot(places, variant[name] / size, marker="o", markersize=3 if len(places) < 40 else 1, **look)
            axes.plot(places, variant[name].where(variant["best"]) / size, **_BEST)
        axes.set_ylabel(plain(label))
    return style.shared_legend(figure)


@style.styled()
def _listed(found: xr.Dataset, along: str) -> Figure:
    """Draws a row for each named rule, with the best rule at the top."""
    merit = objective_of(found).max(other_dimensions(found)).fillna(-np.inf)
    found, shown = found.sortby(merit).isel({along: slice(-MOST_LISTED, None)}), _drawn_variables(found)
    places = np.arange(found.sizes[along])
    figure, grid = style.panels(1, len(shown), row_height=1.0 + 0.13 * len(places), sharey=True)
    for axes, (name, size, label) in zip(grid[0], shown, strict=True):
        for look, variant in by_evolution(found):
            axes.plot(variant[name] / size, places, marker="o", **look | {"linestyle": ""})
            axes.plot(variant[name].where(variant["best"]) / size, places, **_BEST)
        axes.set_xlabel(plain(label, 22))
        axes.grid(axis="y", linewidth=0.3)
    grid[0, 0].set_yticks(places, [plain(in_words(found[along], name), 40, lines=1) for name in found[along].values])
    return style.shared_legend(figure)


@style.styled()
def _maps(found: xr.Dataset, across: str, up: str) -> Figure:
    found = found.sortby([name for name in (across, up) if is_numeric(found[name])])
    shown, variants = _drawn_variables(found), by_evolution(found)
    figure, grid = style.panels(len(shown), len(variants), width=style.PAGE_WIDTH * (0.3 + 0.35 * len(variants)))
    for row, (name, size, label) in zip(grid, shown, strict=True):
        low, high = float(found[name].min()) / size, float(found[name].max()) / size
        floor = max(low, _MAPPED_SHARE * high) if name == shown[0][0] and high > 0 else low
        for axes, (look, variant) in zip(row, variants, strict=True):
            best = best_of(variant) or dict.fromkeys(map(str, variant["best"].dims), 0)
            plane = variant.isel({one: i for one, i in best.items() if one not in (across, up)}).transpose(up, across)
            x, y = lay_out(axes, "x", found[across]), lay_out(axes, "y", found[up])
            mesh = axes.pcolormesh(x, y, plane[name] / size, shading="nearest", rasterized=True, vmin=floor, vmax=high)
            if plane["best"].any():
                margin = NEAR * abs(float(objective_of(plane).max()))
                if (plane["behind"] > margin).any():
                    axes.contour(x, y, plane["behind"].values, [margin], colors=style.INK, linewidths=0.6)
                axes.plot(x[best[across]], y[best[up]], **_BEST)
            axes.set_title(look["label"])
        figure.colorbar(mesh, ax=list(row), label=plain(label), extend="min" if floor > low else "neither")
    return style.shared_legend(figure)


@style.styled()
def _trade_off(found: xr.Dataset) -> Figure:
    (objective, objective_size, objective_label), *costs = _drawn_variables(found)
    figure, grid = style.panels(1, len(costs), row_height=2.7, sharey=True)
    for axes, (name, size, label) in zip(grid[0], costs, strict=True):
        for look, variant in by_evolution(found):
            if name == "genetic_change" and look is style.EVOLUTION[False]:
                continue
            x, y = variant[name].values.ravel() / size, variant[objective].values.ravel() / objective_size
            many = x.size > 200
            area, alpha = (2, 0.25) if many else (12, 0.7)
            axes.scatter(x, y, s=area, color=look["color"], alpha=alpha, linewidths=0, rasterized=many)
            front = pareto_front(x if name == "lowest_ssb" else -abs(x), y)
            axes.plot(x[front], y[front], **look)
            axes.plot(x[best := variant["best"].values.ravel()], y[best], **_BEST)
        axes.set_xlabel(plain(label, 50))
    grid[0, 0].set_ylabel(plain(objective_label))
    return style.shared_legend(figure)
