"""Reads salmon.zarr, prints two tables and draws salmon.png, all in the current folder."""

import itertools

import matplotlib.pyplot as plt
from effects import GRILSE, NUMBER, SEA_AGE
from scipy.stats import t

import ibm

SD = 0.68  # of sea age within a sex and genotype: the residual SD of Mobley and co-authors' model
SEXES = ("female", "male")


def with_error(values):
    """The mean over replicates, and half its 95% interval."""
    n = values.sizes["replicate"]
    return values.mean("replicate"), t.ppf(0.975, n - 1) * values.std("replicate", ddof=1) / n**0.5


results = ibm.open("salmon.zarr")
for sex in SEXES:
    results[f"returning_{sex}"] = results[f"age_at_maturation_{sex}"] - 4
early = results.sel(fraction=0).isel(year=slice(20))

print("                                    sea age (yr)  share of grilse")
print("sex     late alleles  parents     observed   ours   observed  ours")
for row, (sex, copies) in enumerate(itertools.product(SEXES, range(3))):
    sea_age, grilse = (early[f"{name}_{sex}_{copies}"].mean() for name in ("sea_age", "grilse"))
    print(
        f"{sex:7} {copies:12} {NUMBER[row]:8}  {SEA_AGE[row]:.2f} ± {1.96 * SD / NUMBER[row] ** 0.5:.2f}"
        f"  {sea_age:5.2f} {GRILSE[row]:10.2f} {grilse:5.2f}"
    )

ROWS = {
    "late allele": "frequency_vgll3",
    **{f"returning {sex}s (yr)": f"returning_{sex}" for sex in SEXES},
    **{f"spawning {sex}s (yr)": f"sea_age_{sex}" for sex in SEXES},
}
print("\n                          unfished           less unfished, years 91-100")
print("                        year 1  91-100      25% caught      50% caught")
for label, name in ROWS.items():
    first, last = results[name].sel(fraction=0).isel(year=0), results[name].isel(year=slice(-10, None)).mean("year")
    unfished = last.sel(fraction=0)
    cells = ["{:+.3f} ± {:.3f}".format(*with_error(last.sel(fraction=share) - unfished)) for share in (0.25, 0.5)]
    print(f"{label:23} {first.mean():6.2f} {unfished.mean():7.2f}  {'  '.join(cells)}")

figure, (allele, *ages) = plt.subplots(1, 3, figsize=(9, 3.2), layout="constrained")
years = results.year - results.year[0] + 1
for share, colour, line in ((0, "#555555", ":"), (0.25, "#0072B2", "--"), (0.5, "#D55E00", "-")):
    for axes, name in zip((allele, *ages), ("frequency_vgll3", "returning_female", "returning_male"), strict=True):
        mean, error = with_error(results[name].sel(fraction=share))
        axes.plot(years, mean, line, color=colour, label=f"{share:.0%} caught" if share else "unfished")
        axes.fill_between(years, mean - error, mean + error, color=colour, alpha=0.2, linewidth=0)
allele.set(ylabel="Frequency of the late allele", ylim=(0, 1))
allele.legend(frameon=False)
for axes, sex in zip(ages, SEXES, strict=True):
    axes.set(ylabel=f"Sea age of returning {sex}s (yr)", ylim=(1, 2.8))
figure.supxlabel("Time since fishing began (yr)", fontsize="medium")
figure.savefig("salmon.png", dpi=110)
