"""Reads survey.zarr, prints a table and draws survey.png, all in the current folder."""

from itertools import product

import matplotlib.pyplot as plt
import pandas as pd

import ibm

results = ibm.open("survey.zarr")
last = results.year.max().item()
SPANS = (20, 40)  # the survey covers so many of the last years


def true_trend(run, name):
    """Gives the trend over cohorts at each age, averaged by the share of fish that mature at that age."""
    truth = ibm.samples.true_reaction_norms(run)
    truth = truth.sel(age=truth.lp50.count("cohort") >= run.sizes["year"] / 2)
    slopes = truth[name].polyfit("cohort", 1).polyfit_coefficients.sel(degree=1)
    return slopes.weighted(truth.maturing.mean("cohort")).mean().item()


rows = []
for evolution, fish, years, replicate in product([True, False], results.sample_size.values, SPANS, results.replicate):
    run = results.sel(evolution=evolution, sample_size=fish, replicate=replicate, year=slice(last - years + 1, last))
    norms = ibm.pmrn.estimate(ibm.samples.survey_records(run))
    row = {"evolution": evolution, "fish": fish, "years": years, "trend": norms.trend.item()}
    row |= {"low": norms.trend_low.item(), "high": norms.trend_high.item()}
    rows.append(row | {"true": true_trend(run, "lp50"), "genetic": true_trend(run, "genetic_midpoint")})
surveys = pd.DataFrame(rows).groupby(["evolution", "fish", "years"], sort=False)

print("                        trend (cm in ten cohorts)      surveys that find")
print("evolution  fish  years  genetic   true  estimate (SD)  a fall  a rise  of")
for (evolution, fish, years), each in surveys:
    mean = 10 * each[["genetic", "true", "trend"]].mean()
    print(
        f"{'yes' if evolution else 'no':9} {fish:5.0f} {years:6} {mean.genetic:+8.1f} {mean.true:+6.1f}"
        f" {mean.trend:+8.1f} ({10 * each.trend.std():3.1f}) {(each.high < 0).sum():7} {(each.low > 0).sum():7}"
        f" {len(each):3}"
    )

figure, panels = plt.subplots(2, len(surveys) // 2, figsize=(8, 4.6), sharey=True, squeeze=False, layout="constrained")
for axes, ((evolution, fish, years), each) in zip(panels.flat, surveys, strict=True):
    ranked = 10 * each[["trend", "low", "high", "true"]].sort_values("trend", ignore_index=True)
    colours = ["#D55E00" if is_found else "grey" for is_found in (ranked.high < 0) | (ranked.low > 0)]
    axes.vlines(ranked.index, ranked.low, ranked.high, colours, linewidth=1)
    axes.scatter(ranked.index, ranked.trend, 8, colours)
    axes.axhline(0, color="black", linewidth=0.7)
    axes.axhline(ranked.true.mean(), color="#0072B2", linestyle="--", label="true trend")
    axes.set(xticks=[], title=f"{fish:,.0f} fish, {years} years" if evolution else "")
panels[0, 0].set(ylabel="With evolution")
panels[1, 0].set(ylabel="Without evolution")
panels[1, -1].legend(frameon=False)
figure.supylabel("Trend in Lp50 (cm in ten cohorts)", fontsize="medium")
figure.supxlabel("Surveys, with 95% intervals. Orange intervals exclude 0.", fontsize="medium")
figure.savefig("survey.png", dpi=110)
