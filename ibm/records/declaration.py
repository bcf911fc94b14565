"""Defines the declaration of a recorded variable, which analyses and reports ask what the variable is."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeAlias, get_args

KindOfTotal: TypeAlias = Literal[
    "abundance", "biomass", "total_biomass", "ssb", "spawners", "eggs", "recruits", "survey_index",
    "births", "natural_deaths", "fishing_deaths", "old_age_deaths",
    "catch", "numbers_landed", "discards", "quota", "shortfall", "profit", "revenue", "vessels",
]  # fmt: skip
KindOfMeanOrRate: TypeAlias = Literal[
    "f", "fbar", "fbar_ices", "landed_length", "restarted", "restart_after",
    "length", "weight", "increment", "crowding", "environment", "gonad_mass",
    "maturity", "age_at_maturation", "length_at_maturation", "a50", "l50",
    "genetic_mean", "genetic_variance", "heritability", "selection",
    "heterozygosity", "loci_lost", "markers_lost", "allele_frequency", "effective_size", "generation_time",
    "effective_spawners", "sampled_fish", "sample_shortfall", "true_lp50", "true_maturing", "genetic_midpoint",
]  # fmt: skip
# "own" is a record of a user's process. "undeclared" is what a store of an earlier release says of each variable.
RecordKind: TypeAlias = KindOfTotal | KindOfMeanOrRate | Literal["own", "undeclared"]
SEXES = ("female", "male")


@dataclass(frozen=True)
class Record:
    """Declares a variable in the results: what it measures, of whom, and along which axes."""

    name: str
    units: str
    long_name: str
    kind: RecordKind = field(default="undeclared", kw_only=True)
    # The fleet, trait, locus, pricing or measurement that it is about. It is empty for the whole stock.
    subject: str = field(default="", kw_only=True)
    sex: str = field(default="", kw_only=True)  # empty for both sexes together
    # The labels along each axis that it has beside the year.
    axes: Mapping[str, tuple[Any, ...]] = field(default_factory=dict, kw_only=True, hash=False)
    per_run: bool = field(default=False, kw_only=True)  # one value for the run, and none for each year

    @property
    def scales_with_fish(self) -> bool | None:
        """Tells whether the variable is a total over the stock's fish. That is unknown for a user's own record."""
        return None if self.kind in ("own", "undeclared") else self.kind in get_args(KindOfTotal)

    @property
    def ages(self) -> tuple[int, ...] | None:
        return self.axes.get("age")

    @property
    def shape(self) -> tuple[int, ...]:
        """Gives the shape of one year's values."""
        return tuple(map(len, self.axes.values()))

    @property
    def attributes(self) -> dict[str, str | int]:
        """Gives the declaration as attributes of an array: only text and numbers, which every file format holds."""
        described: dict[str, str | int] = {"units": self.units, "long_name": self.long_name}
        if self.kind == "undeclared":
            return described
        scales = {} if self.scales_with_fish is None else {"scales_with_fish": int(self.scales_with_fish)}
        stated = {name: value for name in ("kind", "subject", "sex") if (value := getattr(self, name))}
        return described | {"record": self.name, **stated, **scales}

    def declaration(self) -> "Record":
        """Leaves out whatever a subclass adds, so that the record can be sent to other processes."""
        return Record(**{one.name: getattr(self, one.name) for one in fields(Record)})
