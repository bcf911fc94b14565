"""Reads loci.zarr, prints a table and draws loci.png, all in the current folder."""

import matplotlib.pyplot as plt
from scipy.stats import t

import ibm


def with_error(values):
    """The mean over replicates, and half its 95% interval."""
    n = values.sizes["replicate"]
    return values.mean("replicate"), t.ppf(0.975, n - 1) * values.std("replicate", ddof=1) / n**0.5


def during(values, first, last):
    return values.sel(year=slice(first, last)).mean("year")


results = ibm.open("loci.zarr")
results["year"] = results.year - results.year[results.phase == "moratorium"][0].item()
end = results.year[-1].item()
biomass, variance = (
    100 * results[name] / during(results[name], -150, -101) for name in ("biomass", "variance_pmrn_intercept")
)
midpoint = results.mean_pmrn_intercept + 9 * results.mean_pmrn_slope
midpoint -= midpoint.sel(year=-100)
age = results.age_at_maturation - during(results.age_at_maturation, -150, -101)
lost = 100 * results.loci_lost.fillna(0)

ROWS = {
    "before fishing": {"loci lost (%)": lost.sel(year=-100)},
    "as fishing ends": {
        "loci lost (%)": lost.sel(year=0),
        "variance (%)": variance.sel(year=0),
        "midpoint (cm)": midpoint.sel(year=0),
        "biomass (%)": during(biomass, -10, -1),
    },
    "41 to 60 years later": {"biomass (%)": during(biomass, 40, 59)},
    "in the last 100 years": {
        "loci lost (%)": during(lost, end - 99, end),
        "midpoint (cm)": during(midpoint, end - 99, end),
        "its return (cm)": during(midpoint, end - 99, end) - midpoint.sel(year=0),
        "age at maturation (yr)": during(age, end - 99, end),
        "biomass (%)": during(biomass, end - 99, end),
    },
}
print(f"{'less the infinitesimal model':>73}\n{'infinitesimal':>37}    1,000 loci      100 loci       10 loci")
for period, rows in ROWS.items():
    print(period)
    for label, values in rows.items():
        differences = [with_error(values.sel(loci=loci) - values.sel(loci=0)) for loci in (1000, 100, 10)]
        cells = "".join(f"{mean:+.1f} ± {error:.1f}".rjust(14) for mean, error in differences)
        print(f"  {label:22} {values.sel(loci=0).mean():12.1f}{cells}")

PANELS = {
    "Change in\nmidpoint (cm)": midpoint,
    "Variance of the\nintercept (%)": variance,
    "Biomass (%)": biomass.rolling(year=9, center=True).mean(),
}
figure, grid = plt.subplots(3, 4, figsize=(9, 5.5), sharex=True, sharey="row", layout="constrained")
for row, (label, whole) in zip(grid, PANELS.items(), strict=True):
    row[0].set_ylabel(label)
    values = whole.sel(year=slice(-150, None, 5))
    for axes, loci in zip(row, (10, 100, 1000, 0), strict=True):
        axes.axvspan(-100, 0, color="0.92", linewidth=0)
        drawn = [
            axes.plot(values.year, values.sel(loci=loci).T, color="#0072B2", alpha=0.2, linewidth=0.5)[0],
            *axes.plot(values.year, values.sel(loci=loci).mean("replicate"), color="#003A5C"),
            *axes.plot(values.year, values.sel(loci=0).mean("replicate"), "--", color="#D55E00", linewidth=1),
        ]
for axes, title in zip(grid[0], ("10 loci", "100 loci", "1,000 loci", "infinitesimal"), strict=True):
    axes.set_title(title)
figure.legend(
    drawn, ["each run", "their mean", "infinitesimal mean"], loc="outside upper center", ncols=3, frameon=False
)
figure.supxlabel("Time since fishing ended (yr)", fontsize="medium")
figure.savefig("loci.png", dpi=110)
