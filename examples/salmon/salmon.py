def spawners(fish, stock):
    """Dooms this year's spawners, and records their mean sea age and the share of grilse, whose sea age is 1."""
    fish.natural_risk[fish.mature] = 1000
    records = {}
    for sex, own in (("female", fish.mature & ~fish.male), ("male", fish.mature & fish.male)):
        sea_age, late = fish.age[own] - 4, fish.vgll3[own]
        records[f"sea_age_{sex}"] = mean(sea_age)
        for copies in range(3):
            records[f"sea_age_{sex}_{copies}"] = mean(sea_age[late == copies])
            records[f"grilse_{sex}_{copies}"] = mean(sea_age[late == copies] == 1)
    return records


def mean(values):
    return values.mean() if len(values) else None
