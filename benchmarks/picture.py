"""The benchmarks' figure: a panel for each part that was run."""

from pathlib import Path

from engine import SIZES
from matplotlib.axes import Axes
from speed import MODELS

from ibm.report import style

Figures = dict[str, float]
COLOURS = dict(zip(MODELS, (style.GREEN, style.ORANGE), strict=True))


def _speed(axes: Axes, figures: Figures) -> None:
    cases = {"slim": ("SLiM", style.GREY), "numpy": ("NumPy", style.GREY)}
    for target, suffix in ((".avx2", ", AVX2"), ("", "")):
        cases |= {f"{model}{target}": (f"{model}{suffix}", COLOURS[model]) for model in MODELS}
    bars = {"C++": (1.0, style.GREY)}
    for case, (name, colour) in cases.items():
        if f"{case}.times_cpp" in figures:
            bars[name] = figures[f"{case}.times_cpp"], colour
    speeds, colours = zip(*bars.values(), strict=True)
    axes.bar_label(axes.barh(list(bars), speeds, color=colours), fmt="%.1f", padding=2)
    axes.set(xlabel="Speed on one core (C++ baseline = 1)", xlim=(0, 1.15 * max(speeds)))


def _sizes(axes: Axes, figures: Figures) -> None:
    axes.semilogx(SIZES, [figures[f"size.{fish}.ns"] for fish in SIZES], "o-", color=COLOURS["enberg2009"])
    axes.set(xlabel="Individuals", ylabel="ns per individual-year", ylim=(0, None))


def _shares(axes: Axes, figures: Figures) -> None:
    for offset, model in zip((-0.2, 0.2), MODELS, strict=True):
        shares = {name.split(".")[-1]: share for name, share in figures.items() if name.startswith(f"{model}.share.")}
        places = [place + offset for place in range(len(shares))]
        axes.barh(places, [100 * share for share in shares.values()], 0.4, color=COLOURS[model], label=model)
    axes.set_yticks(range(len(shares)), shares)
    axes.invert_yaxis()
    axes.set_xlabel("Share of the time (%)")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0, columnspacing=1)


def _two_cores(axes: Axes, figures: Figures) -> None:
    gains = {f"two {kind}": figures[f"threads.two_{kind}_speed_up"] for kind in ("threads", "processes")}
    axes.bar_label(
        axes.barh(list(gains), list(gains.values()), 0.5, color=COLOURS["enberg2009"]), fmt="%.2f", padding=2
    )
    axes.set(xlabel="Speed-up, with a million individuals", xlim=(0, 2.4))


_PANELS = {
    "cpp.ns": _speed,
    "size.1000.ns": _sizes,
    "enberg2009.floor.ns": _shares,
    "threads.two_threads_speed_up": _two_cores,
}


@style.styled()
def draw(figures: Figures, path: Path) -> None:
    if painters := [painter for needed, painter in _PANELS.items() if needed in figures]:
        columns = 2 if len(painters) % 2 == 0 else 1
        figure, panels = style.panels(len(painters) // columns, columns)
        for painter, axes in zip(painters, panels.flat, strict=True):
            painter(axes, figures)
        style.save({path: figure}, force=True)
