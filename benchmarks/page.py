"""Writes the measured figures into the performance page, between its two marks."""

from pathlib import Path
from typing import Any

from engine import MODELS, SIZES
from theory import PAPERS

MARK = "<!-- benchmarks/suite.py -->"


def _table(*rows: list[str]) -> list[str]:
    return ["", *(f"| {' | '.join(row)} |" for row in (rows[0], ["---"] * len(rows[0]), *rows[1:]))]


def describe(results: dict[str, Any]) -> str:
    machine, m = results["machine"], results["figures"]
    native = "AVX-512" if machine["avx512"] else "native, without AVX-512"

    def speed(model: str, target: str, name: str) -> list[str]:
        ratio = f"{model}.{target}.times_cpp"
        spread = f"**{m[ratio]:.1f}** ({m[f'{ratio}.min']:.1f} to {m[f'{ratio}.max']:.1f})"
        return [f"`{model}`, {name}", f"{m[f'{model}.{target}.ns']:.1f}", spread]

    def both(figure: str, shown: str) -> str:
        return ", ".join(f"{m[f'{model}.{figure}']:{shown}} for `{model}`" for model in MODELS)

    threads, processes = (m[f"threads.two_{kind}_speed_up"] for kind in ("threads", "processes"))
    lines = [
        f"Measured on {machine['processor']}, {machine['cores']} virtual cores; Python {machine['python']}, "
        f"numba {machine['numba']}."
    ]
    lines += _table(
        ["One core", "ns per individual-year", "Times the C++ baseline (range of 5 rounds)"],
        ["C++ baseline", f"{m['baseline.cpp.ns']:.0f}", "1"],
        ["Plain NumPy", f"{m['baseline.numpy.ns']:.0f}", f"{m['baseline.cpp.ns'] / m['baseline.numpy.ns']:.1f}"],
        *(speed(model, "native", native) for model in MODELS),
        *(speed(model, "avx2", "AVX2") for model in MODELS),
    )
    lines += _table(
        ["Individuals", *(f"{fish:,}" for fish in SIZES)],
        ["ns per individual-year", *(f"{m[f'size.{fish}.ns']:.1f}" for fish in SIZES)],
    )
    lines += _table(
        ["What", "Figure"],
        ["The floor: ns to draw the random bits alone", both("floor.ns", ".1f")],
        ["Speed-up from two threads on a million fish", f"{threads:.2f}, against {processes:.2f} from two processes"],
        ["Peak bytes per individual", both("bytes_per_individual", ".0f")],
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


def write(path: Path, results: dict[str, Any]) -> None:
    before, _, after = path.read_text().split(MARK)
    path.write_text(f"{before}{MARK}\n{describe(results)}\n{MARK}{after}")
