"""Redraws Figs S1 to S4 of the supplement to Eikeset et al. (2013)."""

from matplotlib.figure import Figure

from ibm.papers.drawing import draw_with_and_without_evolution, with_legend
from ibm.papers.eikeset2013.runs import KT, LAST_YEAR, TRAITS, VARIATIONS, FisheryExperiments
from ibm.report import style
from ibm.report.curve_drawing import draw_band
from ibm.report.html_page import Picture

_LABELS = {
    "mean_pmrn_intercept": "Reaction norm intercept (cm)",
    "mean_pmrn_slope": "Reaction norm slope (cm/yr)",
    "mean_gsi": "Genetic GSI",
    "mean_growth": "Genetic growth capacity (cm)",
    "gonad_mass": "Mean gonad mass (kg)",
    "increment": "Mean length increment (cm)",
}


@style.styled()
def draw(runs: FisheryExperiments) -> list[Picture]:
    bands = "Bands hold 90% of the replicates."
    return [
        Picture("figS1-life-history", _life_history(runs), f"Fig. S1. Life history under historic fishing. {bands}"),
        Picture(
            "figS2-size-limits",
            _size_limits(runs),
            "Fig. S2. Genetic means in 2100 against the size limit; dotted, those of 1932. "
            "A stock that died out has no point.",
        ),
        Picture(
            "figS3-variation", _variation(runs), f"Fig. S3. The stock in 2100, for four sets of genetic CVs. {bands}"
        ),
        Picture(
            "figS4-spawning-share",
            _spawning_share(runs),
            "Fig. S4. SSB over the biomass from age 3, under historic fishing.",
        ),
    ]


def _life_history(runs: FisheryExperiments) -> Figure:
    figure, grid = style.panels(2, 2, row_height=2.2)
    for axes, name in zip(grid.flat, ("mean_gsi", "mean_growth", "gonad_mass", "increment"), strict=True):
        draw_with_and_without_evolution(axes, runs.historic[name])
        axes.set(xlabel="Year", ylabel=_LABELS[name])
    return with_legend(figure)


def _size_limits(runs: FisheryExperiments) -> Figure:
    figure, grid = style.panels(2, 2, row_height=2.2)
    for axes, name in zip(grid.flat, (f"mean_{trait}" for trait in TRAITS), strict=True):
        means = runs.limits[name]
        axes.axhline(float(means.isel(year=0).mean()), color=style.GREY, linestyle=":")
        for f, colour in zip(means["f"].values, style.COLOURS, strict=False):
            draw_band(axes, means.sel(year=LAST_YEAR, f=f), color=colour, label=f"F = {f}")
        axes.set(xlabel="Size limit (cm)", ylabel=_LABELS[name])
    return with_legend(figure)


def _variation(runs: FisheryExperiments) -> Figure:
    figure, [[age, catch]] = style.panels(1, 2)
    looks = style.EVOLUTION[False], style.EVOLUTION[True], {"color": style.GREEN}, {"color": style.INK}
    for name, look in zip(VARIATIONS, looks, strict=True):
        end = runs.variation.sel(scenario=name, year=LAST_YEAR)
        draw_band(age, end["age_at_maturation"], band=True, **look | {"label": name})
        draw_band(catch, end["catch_feeding"] / KT, band=True, **look | {"label": name})
    age.set(xlabel="F (1/yr)", ylabel="Age at maturation (yr)")
    catch.set(xlabel="F (1/yr)", ylabel="TAC (kt)")
    return with_legend(figure)


def _spawning_share(runs: FisheryExperiments) -> Figure:
    figure, [[axes]] = style.panels(width=0.7 * style.PAGE_WIDTH)
    draw_with_and_without_evolution(axes, runs.historic["ssb"] / runs.historic["biomass"])
    axes.set(xlabel="Year", ylabel="SSB / biomass", ylim=(0, None))
    return with_legend(figure)
