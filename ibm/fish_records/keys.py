"""Defines the keys that say how to read records of fish. They make up a records file, or `[fish]` in a stock file."""

import re
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ibm.parameters.base import Form, KeyMistake, parameter
from ibm.readers.cell_numbers import tidy

FORMAT = 1
_WHOLE = re.compile(r"(-?)0*(\d+)(?:[.,]0*)?")


def code_of(cell: object) -> str:
    """Spells a code in one way, so that 1, "01" and "1.0" are the same."""
    text = tidy(str(cell))
    return "".join(whole.groups()) if (whole := _WHOLE.fullmatch(text)) else text


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) or value is None else [value]


def _as_texts(value: Any) -> Any:
    """Lets a code be written as a number, and one code without a list."""
    if value is None:
        return None
    return [code_of(code) if isinstance(code, int | float) else code for code in _as_list(value)]


def _rising(bounds: list[Any] | None) -> list[Any] | None:
    if bounds is not None and (len(bounds) != 2 or bounds[0] > bounds[1]):
        raise ValueError("must be two numbers, with the lower number first.")
    return bounds


def _one_season(quarters: list[int] | None) -> list[int] | None:
    if quarters and max(quarters) - min(quarters) > 1:
        raise ValueError(
            "must be one quarter, or two successive quarters of one calendar year, such as [3, 4]. Fish of one age "
            "differ in length and maturity between seasons, so a change in their mix would look like a trend. "
            "Estimate each season on its own."
        )
    return quarters


_Codes = Annotated[list[str], BeforeValidator(_as_texts)]
_Choice = Annotated[list[str] | None, BeforeValidator(_as_texts), Field(min_length=1)]
_Years = Annotated[list[int] | None, AfterValidator(_rising)]
_Degrees = Annotated[list[float] | None, AfterValidator(_rising)]
_Quarters = Annotated[
    list[Annotated[int, Field(ge=1, le=4)]] | None,
    BeforeValidator(_as_list),
    Field(min_length=1),
    AfterValidator(_one_season),
]


def _column(meaning: str) -> Any:
    return parameter(meaning, default=None)


class Columns(Form):
    """Names the columns that have no usual name. An empty text, as in `sex = ""`, leaves a column unread."""

    year: str | None = _column("Year of capture")
    age: str | None = _column("Age in whole years")
    length: str | None = _column("Length")
    maturity: str | None = _column("Maturity stage")
    sex: str | None = _column("Sex")
    weight: str | None = _column("Weight of one fish")
    count: str | None = _column("Number of examined fish that the row holds")
    raising: str | None = _column("Number of caught fish that each examined fish stands for")
    species: str | None = _column("Name or code of the species")
    country: str | None = _column("Country or laboratory that staged the fish")
    scale: str | None = _column("Name of the maturity scale")
    quarter: str | None = _column("Quarter of the year, from 1 to 4")
    month: str | None = _column("Month, from 1 to 12")
    date: str | None = _column("Date of capture, in place of the year and the month")
    area: str | None = _column("ICES rectangle, or any other code of an area")
    longitude: str | None = _column("Degrees east")
    latitude: str | None = _column("Degrees north")


class _CodeLists(Form):
    """Has a list of codes for each meaning."""

    lists: ClassVar[tuple[str, ...]]

    def meanings(self) -> dict[str, str]:
        """Gives the meaning of each code, by the code in lower case."""
        found: dict[str, str] = {}
        for meaning in self.lists:
            for code in getattr(self, meaning):
                if (other := found.setdefault(code_of(code).casefold(), meaning)) != meaning:
                    raise KeyMistake(meaning, f"has the code {code!r}, and so has `{other}`. Keep one.")
        return found

    @model_validator(mode="after")
    def _gives_each_code_one_meaning(self) -> Self:
        self.meanings()
        return self


class MaturityRule(_CodeLists):
    """Says what maturity codes mean. A rule with `country` or `years` overrides a rule with fewer of these two keys."""

    lists = ("immature", "mature", "dropped")

    country: _Choice = parameter("The countries for which the rule holds", default=None)
    years: _Years = parameter("First and last year for which the rule holds", default=None)
    immature: _Codes = parameter("Codes of fish that have never matured", default=[])
    mature: _Codes = parameter("Codes of fish that are maturing, or have matured before", default=[])
    dropped: _Codes = parameter("Codes of fish to leave out, such as abnormal fish", default=[])


class SexCodes(_CodeLists):
    """Says what the codes of sex mean. F, M, U, "female", "male" and "unknown" need no entry."""

    lists = ("female", "male", "unknown")

    female: _Codes = parameter("Codes of females", default=[])
    male: _Codes = parameter("Codes of males", default=[])
    unknown: _Codes = parameter("Codes of fish that were not sexed", default=[])


class RecordsFile(Form):
    """Names a file of records of single fish, and says how to read it and which fish to keep."""

    format: Literal[1] = parameter("Version of the format of these keys", default=FORMAT)
    file: str = parameter("The data file, relative to the file that holds this key")
    name: str | None = parameter("What a report calls the records", default=None, min_length=1, max_length=200)
    sheet: str | None = parameter("One of several sheets, R data frames, or files in a zip archive", default=None)
    length_unit: Literal["mm", "cm"] | None = parameter("Unit of the lengths, if it is not cm", default=None)
    length_class: float | None = parameter(
        "Width of the classes whose lower bounds the lengths are, in the lengths' unit", default=None, gt=0, le=100
    )
    weight_unit: Literal["g", "kg"] | None = parameter("Unit of the weights, which is usually found", default=None)
    plus_group: int | None = parameter("This age includes all older fish, so it is dropped", "yr", None, ge=1)
    stratified: bool = parameter("Whether the fish of a plain table were sampled by length class", default=False)
    covariate: str | None = parameter('A column, or "condition", that may shift the norm', default=None, min_length=1)
    species: _Choice = parameter("Keep the species with these codes or names", default=None)
    quarter: _Quarters = parameter("Keep one quarter of the year, or two successive quarters", default=None)
    years: _Years = parameter("First and last year to keep", default=None)
    country: _Choice = parameter("Keep these countries", default=None)
    area: _Choice = parameter("Keep these ICES rectangles or area codes", default=None)
    longitude: _Degrees = parameter("Western and eastern bound", "degrees east", None)
    latitude: _Degrees = parameter("Southern and northern bound", "degrees north", None)
    sex: Literal["female", "male", "pooled"] | None = parameter("Keep one sex, or pool the sexes", default=None)
    columns: Columns = Field(default_factory=Columns)
    sex_codes: SexCodes = Field(default_factory=SexCodes)
    maturity: Annotated[list[MaturityRule], BeforeValidator(_as_list)] = parameter(
        "Rules that say what the maturity codes mean", default=[], max_length=500
    )
