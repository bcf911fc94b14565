"""A made-up stock with sexes, areas and seasons, and writers of it in each format."""

import gzip
import struct
from dataclasses import dataclass, field
from itertools import product

import numpy as np

YEARS, AGES = list(range(2001, 2009)), list(range(7))
OGIVE = np.array([0, 0.1, 0.5, 0.9, 1, 1, 1])
LANDED = np.array([0.1, 0.5, 0.9, 1, 1, 1, 1])


class Stock:
    """Its arrays are by sex, area, season, year and age. Each area has one fleet, and fish move between seasons."""

    def __init__(self, sexes=1, areas=1, seasons=1, birth_season=0, pope=False):
        shape = self.shape = (sexes, areas, seasons, len(YEARS), len(AGES))
        sex, area, season, year, age = np.indices(shape)
        self.m = (0.2 + 0.1 * sex + 0.3 / (1 + age)) / seasons
        self.f = (0.1 + 0.05 * year) * (1 + area) * (1 + season) * np.minimum(age + 0.2, 3) / 3 / seasons
        self.weights = 0.05 * (1 + age + season / seasons) ** 2 * (1 - 0.2 * sex)
        self.catch_weights = self.weights * (1.1 + 0.1 * area)
        self.numbers, self.midway, self.caught, self.left = (np.zeros(shape) for _ in range(4))
        self.recruits = 1000 + 300 * np.sin(np.arange(len(YEARS)))
        fish = np.ones((sexes, areas, 1)) * 800 * np.exp(-0.5 * np.array(AGES)) / sexes / areas
        fish[..., 0] = 0
        for y, s in product(range(len(YEARS)), range(seasons)):
            if s == birth_season:
                fish[..., 0] = self.recruits[y] / sexes / areas
            now = (slice(None), slice(None), s, y)
            f, m = self.f[now], self.m[now]
            self.numbers[now], self.left[now] = fish, fish * np.exp(-f - m)
            self.caught[now] = fish * f / (f + m) * (1 - np.exp(-f - m))
            self.midway[now] = fish * np.exp(-(f + m) / 2)
            if pope:
                self.caught[now] = fish * np.exp(-m / 2) * (1 - np.exp(-f))
                self.midway[now] = fish * np.exp(-m / 2) - self.caught[now] / 2
            fish = 0.7 * self.left[now] + 0.3 * self.left[now].mean(axis=1, keepdims=True)
            if s == seasons - 1:
                plus_group = fish[..., -1].copy()
                fish = np.roll(fish, 1, axis=-1)
                fish[..., -1] += plus_group
                fish[..., 0] = 0

    def ssb(self, season=0, passed=0.0):
        """Gives the mature biomass of the females."""
        alive = self.numbers * np.exp(-passed * (self.f + self.m))
        return (alive * self.weights * OGIVE)[0, :, season].sum(axis=(0, 2))


def assert_keeps(saved, stock, rtol=1e-9):
    """The yearly tables have the stock's numbers, survivors, catch and biomass."""
    table = {key: table.values for key, table in saved.tables.items()}
    numbers, f, m = table["stock_numbers"], table["fishing_mortality"], table["natural_mortality"]
    caught = stock.caught.sum(axis=(0, 1, 2))
    pairs = [
        (numbers[:, 0], stock.recruits),
        (numbers[:, 1:], stock.numbers[:, :, 0].sum(axis=(0, 1))[:, 1:]),
        (numbers * np.exp(-f - m), stock.left[:, :, -1].sum(axis=(0, 1))),
        (numbers * f / (f + m) * (1 - np.exp(-f - m)), caught),
        (table["catch_numbers"], caught),
        (table["catch_numbers"] * table["catch_weights"], (stock.caught * stock.catch_weights).sum(axis=(0, 1, 2))),
        (np.nan_to_num(numbers * table["stock_weights"]), (stock.numbers * stock.weights)[:, :, 0].sum(axis=(0, 1))),
        (table["maturity"], np.tile(OGIVE, (len(YEARS), 1))),
    ]
    for ours, true in pairs:
        np.testing.assert_allclose(ours, true, rtol=rtol)
    assert saved.tables["stock_numbers"].years.tolist() == YEARS


@dataclass
class R:
    """An R object with attributes. Its value is None for an S4 object."""

    value: object
    attributes: dict = field(default_factory=dict)


def words(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def serialized(thing):
    """Gives R's XDR form of bytes (as they are), a dict (a named list), a list, texts or numbers."""
    if isinstance(thing, bytes):
        return thing
    value, attributes = (thing.value, dict(thing.attributes)) if isinstance(thing, R) else (thing, {})
    if isinstance(value, dict):
        value, attributes["names"] = list(value.values()), tuple(value)
    if value is None:
        kind, body = 25, b""
    elif isinstance(value, list):
        kind, body = 19, words(len(value)) + b"".join(map(serialized, value))
    elif isinstance(value, tuple):
        kind, body = 16, words(len(value)) + b"".join(map(_text, value))
    else:
        array = np.asarray(value, ">f8")
        attributes |= {"dim": array.shape * np.ones(1)} if array.ndim > 1 else {}
        kind, body = 14, words(array.size) + array.tobytes(order="F")
    return words(kind | (512 if attributes else 0)) + body + (_pairs(attributes) if attributes else b"")


def _text(text):
    return words(0x8009, len(text.encode())) + text.encode()


def _pairs(named):
    return b"".join(words(0x402, 1) + _text(name) + serialized(item) for name, item in named.items()) + words(254)


HEADER = b"X\n" + words(2, 0x40202, 0x20300)


def save_rds(path, thing, pack=gzip.compress):
    path.write_bytes(pack(HEADER + serialized(thing)))
    return path


def save_workspace(path, **variables):
    path.write_bytes(gzip.compress(b"RDX2\n" + HEADER + _pairs(variables)))
    return path


def slots_of(stock, changes=None):
    """Gives each slot's values on FLR's six axes, and its unit. Only females mature, and only in the last season."""
    nothing = np.zeros(stock.shape)
    maturity = nothing.copy()
    maturity[0, :, -1] = OGIVE
    catch = (stock.caught * stock.catch_weights).sum(axis=-1, keepdims=True)
    slots = {
        "stock.n": (stock.numbers, "1000"),
        "stock.wt": (stock.weights, "kg"),
        "harvest": (stock.f, "f"),
        "m": (stock.m, "m"),
        "mat": (maturity, ""),
        "harvest.spwn": (nothing + 0.25, ""),
        "m.spwn": (nothing + 0.25, ""),
        "catch": (catch, "t"),
        "catch.n": (stock.caught, "10^3"),
        "catch.wt": (stock.catch_weights, "kg"),
        "landings.n": (stock.caught * LANDED, "thousands"),
        "landings.wt": (stock.catch_weights, "kg"),
        "discards.n": (stock.caught * (1 - LANDED), "1e3"),
        "discards.wt": (stock.catch_weights, "kg"),
    } | (changes or {})
    return {
        name: ((values if values.ndim == 6 else values[..., None]).transpose(4, 3, 0, 2, 1, 5), unit)
        for name, (values, unit) in slots.items()
    }


def labels_of(values):
    ages = tuple(map(str, AGES)) if len(values) > 1 else ("all",)
    others = (tuple(str(i + 1) for i in range(size)) for size in values.shape[2:])
    return dict(
        zip(("age", "year", "unit", "season", "area", "iter"), (ages, tuple(map(str, YEARS)), *others), strict=True)
    )


def flstock(stock, changes=None, name="Made-up cod", plus_group=AGES[-1]):
    slots = {
        slot: R(values, {"dimnames": labels_of(values), "units": (unit,), "class": ("FLQuant",)})
        for slot, (values, unit) in slots_of(stock, changes).items()
    }
    limits = R(np.array([plus_group, 2, 4]), {"names": ("plusgroup", "minfbar", "maxfbar")})
    return R(None, slots | {"name": (name,), "range": limits, "class": ("FLStock",)})


def frame_rows(stock):
    rows = [("slot", "age", "year", "unit", "season", "area", "iter", "data", "units")]
    for slot, (values, unit) in slots_of(stock).items():
        cells = product(*labels_of(values).values())
        rows += [(slot, *cell, float(value), unit) for cell, value in zip(cells, values.ravel(), strict=True)]
    return rows


def ss_report(stock, version="3.30", *, month=1, eggs=False, read_in=False, predator=False, basis="_abs_F;_with_F=Z-M"):
    """Gives the sections of a Report.sso that are read, with the layout of that version."""
    sexes, areas, seasons = stock.shape[:3]
    new, ages, spawning = version == "3.30", " ".join(map(str, AGES)), (month - 1) * seasons // 12
    sex_name, dead = ("Sex", "dead ") if new else ("Gender", "")
    eras = [
        (1999, "VIRG", 0),
        (2000, "INIT", 0),
        *((year, "TIME", y) for y, year in enumerate(YEARS)),
        (2009, "FORE", 1),
    ]
    cells = list(product(range(sexes), range(areas), eras, range(seasons)))

    def row(values):
        return " ".join(f"{value:.6g}" for value in values)

    lines = [f"#V{version}.21", "Data_File: made_up.dat", "", "X NUMBERS_AT_AGE", "", "DEFINITIONS"]
    lines += [f"Season_Durations{':' * new}  {row([1 / seasons] * seasons)}"]
    if new:
        lines += [
            f"Spawn_month: {month}",
            "Fleet fleet_type timing",
            *(f"{a + 1} 1 -1" for a in range(areas)),
            "9 4 -1",
        ]
    mean_f = stock.f[0, 0, :, :, 2:5].sum(axis=0).mean(axis=1) / (0.25 if "Fmsy" in basis else 1)
    lines += ["", "DERIVED_QUANTITIES", f"F_report_basis: {basis};_for_ages_2_4", " Fstd_MSY 0.25 0.01"]
    lines += [f" F_{year} {f:.6g} 0.01" for year, f in zip(YEARS, mean_f, strict=True)]

    fleets = " ".join(f"dead(B):_{a + 1} retain(B):_{a + 1}" for a in range(areas))
    lines += ["", "TIME_SERIES    BioSmry_age:_1", f"Area Yr Era Seas SpawnBio Recruit_0 {fleets} ABC_buffer"]
    ssb, mass = stock.ssb(spawning, (month - 1) * seasons / 12 - spawning), stock.caught * stock.catch_weights
    for a, (year, era, y), s in product(range(areas), eras, range(seasons)):
        catches = [(a == b) * (mass[:, a, s, y] * share).sum() for b in range(areas) for share in (1, LANDED)]
        spawners = f"{ssb[y] / areas:.6g}" if s == spawning else "_"
        lines += [f"{a + 1} {year} {era} {s + 1} {spawners} {(s == 0) * stock.recruits[y] / areas:.6g} {row(catches)}"]

    lines += ["", "AGE_SELEX", "Asel_is_age_selectivity_alone"]
    lines += [
        f"Factor Fleet Yr Seas Sex Morph Label {ages}" if new else f"factor fleet year seas gender morph label {ages}"
    ]
    for g, a, (year, _, y), s in cells:
        start, weights = f"{year} {s + 1} {g + 1} {g + 1} {year}_x", stock.weights[g, a, s, y]
        if (g, a, s) == (0, 0, spawning):
            lines += [f"Fecund  NA  {start} {row(OGIVE * (300 * weights**1.3 if eggs else weights))}"]
        lines += [
            f"Asel2 {a + 1} {start} {row(LANDED)}",
            f"bodywt {a + 1} {start} {row(stock.catch_weights[g, a, s, y])}",
        ]

    lines += ["", "NUMBERS_AT_AGE", f"Area Bio_Pattern {sex_name} Morph Yr Seas Time Beg/Mid Era {ages}"]
    for (g, a, (year, era, y), s), (time, fish) in product(cells, (("B", stock.numbers), ("M", stock.midway))):
        lines += [f"{a + 1} 1 {g + 1} {g + 1} {year} {s + 1} {year} {time} {era}  {row(fish[g, a, s, y])}"]

    def catch_rows(kind, share, fleet=None):
        return [
            f"{a + 1} {fleet or a + 1} {g + 1} XX XX {kind}{g + 1} {year} {s + 1} XX {era} "
            + row(stock.caught[g, a, s, y] * share)
            for g, a, (year, era, y), s in cells
        ]

    header = f"Area Fleet {sex_name}  XX XX {'Type ' * new}Morph Yr Seas XX Era {ages}"
    lines += ["", "CATCH_AT_AGE", header, *catch_rows(dead, 1), *(catch_rows(dead, 0.1, 9) if predator else [])]
    if new:
        lines += [
            "",
            "DISCARD_AT_AGE",
            header,
            *catch_rows(dead, 1),
            *catch_rows("sel ", 2),
            *catch_rows("ret ", LANDED),
        ]

    lines += ["", "BIOLOGY 2 2 6 1", "GP Bin Low Mean_Size Wt_len_F Mat_len Spawn Wt_len_M Fecundity"]
    lines += [f"1 1 10 11 {w} 0.5 0.1 {'0.3 ' * (sexes > 1)}{300 * w**1.3 if eggs else w}" for w in (0.1, 2)]
    lines += [
        "",
        "Biology_at_age_in_endyr_with_CV=f(LAA)",
        f"Seas Morph {sex_name} {'int_' * new}Age Len_Mat Age_Mat Mat*Fecund",
    ]
    for s, g, age in product(range(seasons), range(sexes), AGES):
        lines += [f"{s + 1} {g + 1} {g + 1} {age} {'1 -1' if read_in else f'{OGIVE[age]} 1'} 0"]
    lines += [
        "",
        f"MEAN_BODY_WT({'Begin' if new else 'begin'}){' as read from wtatage.ss' * read_in}",
        f"Morph Yr Seas {ages}",
    ]
    for g, year, s in product(range(sexes), YEARS if new else YEARS[:1], range(seasons)):
        lines += [f"{g + 1} {year} {s + 1}  {row(stock.weights[g, 0, s, 0])}"]
    return "\n".join([*lines, "", "MEAN_SIZE_TIMESERIES", ""])


def asap_output(stock, weighting=1, is_fecundity=0):
    """The stock's F is shared between two fleets, of which the second discards and has heavier fish."""
    numbers, f, m, weights = (values[0, 0, 0] for values in (stock.numbers, stock.f, stock.m, stock.weights))
    caught, zero = stock.caught[0, 0, 0], np.zeros_like(f)
    shares = {"directed.fleet1": 0.5, "discarded.fleet1": 0, "directed.fleet2": 0.3, "discarded.fleet2": 0.2}
    sizes = {"catch.fleet1": 1, "discard.fleet1": 0, "catch.fleet2": 2, "discard.fleet2": 0.5, "ssb": 1}
    mass = (caught * weights).sum(axis=1)
    options = {"isfecund": is_fecundity, "frac.yr.spawn": 0.25, "Freport.agemin": 2, "Freport.agemax": 4}
    return {
        "parms": {"styr": YEARS[0], "nyears": len(YEARS), "nages": len(AGES), "nfleets": 2},
        "options": options | {"Freport.wtopt": weighting},
        "WAA.mats": {f"WAA.{name}": weights * size for name, size in sizes.items()},
        "M.age": m,
        "maturity": zero + OGIVE * (500 * weights if is_fecundity else 1),
        "N.age": numbers,
        "F.age": f,
        "fleet.FAA": {f"FAA.{name}": f * share for name, share in shares.items()},
        "catch.pred": np.array([0.5 * mass, 0.6 * mass]),
        "discard.pred": np.array([0 * mass, 0.1 * mass]),
        "SSB": stock.ssb(0, 0.25),
        "F.report": np.average(f[:, 1:4], axis=1, weights=numbers[:, 1:4] if weighting == 2 else None),
    }


def dput(thing):
    """Writes lists and numbers as ADMB2R does."""
    if isinstance(thing, dict):
        items = "\n, ".join(f"{name} = {dput(item)}" for name, item in thing.items())
        names = ", ".join(f'"{name}"' for name in thing)
        return f"structure(list(\n{items}),\n### a comment\n.Names = c({names}))"
    array = np.asarray(thing, float)
    values = ", ".join(f"{value:.12e}" for value in array.ravel(order="F"))
    if array.ndim == 2:
        return f"structure(c({values}),\n.Dim = c{array.shape}, .Dimnames = list(NULL, 1:{array.shape[1]}))"
    return f"c({values})" if array.ndim else values


def sam_fit(stock, smoothed=False):
    """Two fleets share the stock's F, the oldest ages share a state, and the last year has no catches."""
    numbers, f, m, weights = (values[0, 0, 0] for values in (stock.numbers, stock.f, stock.m, stock.weights))
    keys = np.array([[0, 1, 2, 3, 3, 3, 3], [-1, -1, -1, 4, 4, 4, 4], [-1] * 7])
    log_f = np.log([f[:, 0], f[:, 1], f[:, 2], 0.75 * f[:, 3], 0.25 * f[:, 3]])
    zero, by_fleet = np.zeros_like(f), np.stack([weights, 2 * weights], axis=-1)[:-1]
    data = {
        "fleetTypes": [0, 0, 2] * np.ones(1),
        "years": np.array(YEARS),
        "natMor": m,
        "stockMeanWeight": weights * (3 if smoothed else 1),
        "propMat": zero + (np.nan if smoothed else OGIVE),
        "propF": np.stack([zero + 0.2, zero + 0.6], axis=-1),
        "propM": zero + 0.25,
        "landFrac": np.ones_like(by_fleet) * LANDED[:, None],
    } | dict.fromkeys(("catchMeanWeight", "landMeanWeight", "disMeanWeight"), by_fleet)
    conf = {"minAge": 0, "maxAge": 6, "maxAgePlusGroup": np.array([1, 1, 0]), "keyLogFsta": keys}
    conf |= {"fbarRange": np.array([2, 4]), "matureModel": int(smoothed), "stockWeightModel": int(smoothed)}
    ogive = np.clip(np.tile(OGIVE, (len(YEARS) + 10, 1)), 1e-12, 1 - 1e-12)
    estimates = {
        "logN": np.log(numbers.T),
        "logF": log_f,
        "logSW": np.log(weights),
        "logitMO": np.log(ogive / (1 - ogive)),
    }
    reported = R(np.log([*stock.recruits, *f[:, 2:5].mean(axis=1)]), {"names": ("logR",) * 8 + ("logfbar",) * 8})
    return R({"sdrep": {"value": reported}, "pl": estimates, "data": data, "conf": conf}, {"class": ("sam",)})
