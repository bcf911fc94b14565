"""Draws the README's figure from the store of `make demo`: `python docs/draw_demo.py [STORE]`."""

import sys
from pathlib import Path

import ibm
from ibm.report import style

YEARS_BEFORE_FISHING = 50
# By variable: the title of its panel, and the factor that gives the title's unit.
PANELS = {"biomass": ("Biomass (t)", 1e-3), "age_at_maturation": ("Age at maturation (years)", 1)}


@style.styled()
def main(store: str = "out/enberg2009.zarr") -> None:
    results = ibm.open(store)
    fished = results.year[results.phase == "harvest"].values
    results = results.assign_coords(year=results.year - fished[0]).sel(year=slice(-YEARS_BEFORE_FISHING, None))

    figure = style.StyledFigure(figsize=(style.PAGE_WIDTH, 2.1), layout="constrained")
    for axes, (name, (title, factor)) in zip(figure.subplots(1, len(PANELS)), PANELS.items(), strict=True):
        axes.axvspan(0, len(fished), color="0.92", linewidth=0)
        axes.text(len(fished) / 2, 0.98, "fishing", ha="center", va="top", transform=axes.get_xaxis_transform())
        for evolution in (False, True):
            mean = factor * results[name].sel(evolution=evolution).mean("replicate")
            axes.plot(mean.year, mean, **style.EVOLUTION[evolution])
        axes.set_title(title, loc="left", fontweight="bold")
        axes.set_xlabel("Years since fishing began")
        axes.margins(x=0, y=0.15)
    figure.axes[0].set_ylim(bottom=0)
    figure.axes[0].legend(loc="lower right", reverse=True)
    style.save({Path(__file__).parent / "figures" / "demo.png": figure}, force=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
