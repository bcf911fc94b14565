"""The tables of an assessment, by their keys in a stock file, and what each is called in the formats that we read."""

from typing import NamedTuple


class Kind(NamedTuple):
    names: str  # of its file, without the ending; the preferred come first
    codes: tuple[int, ...]  # on a Lowestoft file's second line; the whole catch comes before the landings
    slots: tuple[str, ...]  # of an FLStock
    limits: tuple[float, float]
    unit: str | None = None


_MASS, _COUNT, _SHARE = (0, 1e4), (0, 1e16), (0, 1)
KINDS = {
    "stock_weights": Kind("sw wstock west stock_wt stockwt", (4,), ("stock.wt",), _MASS, "kg"),
    "maturity": Kind("mo maturity matprop mat propmat", (6,), ("mat",), _SHARE),
    "natural_mortality": Kind("nm natmort natmor m", (5,), ("m",), (0.01, 5)),
    "catch_numbers": Kind(
        "cn catage canum catch_n ln latage landings_n", (25, 2), ("catch.n", "landings.n"), _COUNT, "fish"
    ),
    "catch_weights": Kind(
        "cw wcatch weca catch_wt lw wlandings wland landings_wt", (26, 3), ("catch.wt", "landings.wt"), _MASS, "kg"
    ),
    "stock_numbers": Kind("natage stock_n n", (12,), ("stock.n",), _COUNT, "fish"),
    "fishing_mortality": Kind("fatage harvest f", (11,), ("harvest",), (0, 20)),
    "f_before_spawning": Kind("pf propf fprop harvest_spwn", (7,), ("harvest.spwn",), _SHARE),
    "m_before_spawning": Kind("pm propm mprop m_spwn", (8,), ("m.spwn",), _SHARE),
    "landings_numbers": Kind("ln latage landings_n", (2,), ("landings.n",), _COUNT, "fish"),
    "landings_weights": Kind("lw wlandings wland landings_wt", (3,), ("landings.wt",), _MASS, "kg"),
    "discard_numbers": Kind("dn datage discards_n", (22,), ("discards.n",), _COUNT, "fish"),
    "discard_weights": Kind("dw wdiscards wdisc discards_wt", (23,), ("discards.wt",), _MASS, "kg"),
    "landed_share": Kind("lf landfrac", (), (), _SHARE),
}
NEEDED = ("stock_weights", "maturity", "natural_mortality")
ASSESSED = ("stock_numbers", "fishing_mortality")
WEIGHTS = ("stock_weights", "catch_weights", "landings_weights", "discard_weights")
CAUGHT = ("catch_numbers", "landings_numbers", "discard_numbers")
SORTED = ("landings_numbers", "landings_weights", "discard_numbers", "discard_weights", "landed_share")
BEFORE_SPAWNING = ("f_before_spawning", "m_before_spawning")
