"""Measures how the fate of alleles depends on `superindividual`: the figures in docs/validation/cautions.md."""

import ibm

STUDY = {
    "base": "enberg2009",
    "replicates": 32,
    "phase": {"spinup": {"years": 60}, "harvest": {"years": 100}, "moratorium": {"years": 140}},
    "genome": {"loci": 0, "neutral": 200},
    "major_locus": {"idle": {"frequency": 0.5}},
    "sweep": {"superindividual": [2, 10, 20, 50, 100]},
}
LATE = {"frequency": 0.2, "effect": {"pmrn_intercept": [0, 20, 40]}}


def main() -> None:
    for locus, changes in (("idle", {}), ("late", {"major_locus.late": LATE, "sweep.superindividual": [1, 2, 10, 20]})):
        results = ibm.run(STUDY, overrides=changes)
        for size in results.superindividual.values:
            runs = results.sel(superindividual=size)
            first, last = runs.isel(year=0), runs.isel(year=-1)
            frequency = last[f"frequency_{locus}"]
            print(
                f"superindividual {size:g}: heterozygosity lost",
                f"{1 - last.heterozygosity.mean() / first.heterozygosity.mean():.1%},",
                f"markers lost {last.markers_lost.mean():.1%};",
                f"`{locus}` at {frequency.mean():.3f} with SD {frequency.std(ddof=1):.3f},",
                f"lost in {(frequency == 0).mean():.0%} of runs",
            )
            for caution in ibm.analysis.recovery(runs, variables="biomass").cautions.splitlines():
                print("   ", caution)


if __name__ == "__main__":
    main()
