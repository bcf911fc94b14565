"""Writes the measured figures into the performance page, between its two marks."""

from pathlib import Path
from typing import Any

from efficiency import CASES
from engine import SIZES
from speed import MODELS
from theory import PAPERS

MARK = "<!-- benchmarks/suite.py -->"


def table(*rows: list[str]) -> list[str]:
    return ["", *(f"| {' | '.join(row)} |" for row in (rows[0], ["---"] * len(rows[0]), *rows[1:]))]


def describe(results: dict[str, Any]) -> str:
    machine, m = results["machine"], results["figures"]
    native = "AVX-512" if machine["avx512"] else "native, without AVX-512"

    def spread(ratio: str, shown: str) -> str:
        low, high = (f"{m[f'{ratio}.{end}']:{shown}}" for end in ("min", "max"))
        return f"**{m[ratio]:{shown}}**" + (f" ({low} to {high})" if low != high else "")

    def speed(case: str, name: str) -> list[str]:
        return [name, f"{m[f'{case}.ns']:.1f}", spread(f"{case}.times_cpp", ".1f")]

    def baseline(case: str, name: str) -> list[list[str]]:
        return [[name, f"{m[f'{case}.ns']:.0f}", spread(f"{case}.times_cpp", ".2f")]] if f"{case}.ns" in m else []

    def efficiency(case: str, name: str) -> list[str]:
        times = (f"{1000 * m[f'{case}.{method}.seconds']:.1f}" for method in ("counted", "equal"))
        against_cpp = f"{m[f'{case}.times_equal'] * m[f'{case}.times_cpp']:,.0f}" if case in MODELS else ""
        return [name, *times, spread(f"{case}.times_equal", ".0f"), against_cpp]

    def command(case: str) -> str:
        return f"{m[f'{case}.now.cpu_seconds']:.1f} s of processor time"

    def both(figure: str, shown: str) -> str:
        return ", ".join(f"{m[f'{model}.{figure}']:{shown}} for `{model}`" for model in MODELS)

    threads, processes = (m[f"threads.two_{kind}_speed_up"] for kind in ("threads", "processes"))
    lines = [
        f"Measured on {machine['processor']}, {machine['cores']} virtual cores; Python {machine['python']}, "
        f"numba {machine['numba']}."
    ]
    lines += table(
        ["One core", "ns per individual-year", "Speed relative to C++ (range over rounds)"],
        ["C++ baseline", f"{m['cpp.ns']:.0f}", "1"],
        *baseline("numpy", "Plain NumPy"),
        *baseline("slim", "SLiM, on a lighter life cycle"),
        *(speed(model, f"`{model}`, {native}") for model in MODELS),
        *(speed(f"{model}.avx2", f"`{model}`, AVX2") for model in MODELS),
        speed("assessed", "`eikeset2013` with an assessment error and `at_age`"),
        speed(
            "reserve",
            "The [reserve recipe](../guides/recipes.md#a-marine-reserve), with its NumPy function and a quota",
        ),
    )
    lines += table(
        [
            "Counted individuals",
            "ms for each run",
            "With equal individuals",
            "Efficiency relative to equal individuals (range over rounds)",
            "Relative to C++",
        ],
        *(efficiency(name, case.title) for name, case in CASES.items() if f"{name}.times_equal" in m),
    )
    lines += table(
        ["Individuals", *(f"{fish:,}" for fish in SIZES)],
        ["ns per individual-year", *(f"{m[f'size.{fish}.ns']:.1f}" for fish in SIZES)],
    )
    lines += table(
        ["What", "Figure"],
        ["`ibm check eikeset2013-grid`", command("check")],
        ["`ibm report` of the demo", command("report")],
        ["The whole `eikeset2013-grid` on two ranks", f"{m['grid.now.seconds']:.0f} s, with {command('grid')}"],
        ["ns per individual-year for the random bits alone", both("floor.ns", ".1f")],
        ["Speed-up from two threads on a million fish", f"{threads:.2f}, against {processes:.2f} from two processes"],
        ["Peak bytes per individual", both("bytes_per_individual", ".0f")],
        ["Peak bytes per counted individual", both("counted.bytes_per_individual", ".0f")],
        ["First start, which compiles", f"{m['start.cold_seconds']:.0f} s"],
        [
            "Later starts of a tiny study",
            f"{m['start.warm_seconds']:.2f} s; importing numba, zarr and xarray: {m['start.imports_seconds']:.2f} s",
        ],
        ["`ibm --help`", f"{m['start.help_seconds']:.2f} s"],
        ["A 100-year `zimmermann2015` projection of densities", f"{1000 * m['projection_100_years_seconds']:.1f} ms"],
        *([f"`ibm reproduce {paper}`", f"{m[f'redraw_{paper}_seconds']:.0f} s"] for paper in PAPERS),
    )
    return "\n".join(lines)


def replace(path: Path, mark: str, text: str) -> None:
    before, _, after = path.read_text().split(mark)
    path.write_text(f"{before}{mark}\n{text}\n{mark}{after}")


def write(path: Path, results: dict[str, Any]) -> None:
    replace(path, MARK, describe(results))
