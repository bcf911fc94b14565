"""Defines the table `[files]` of a stock file, which says where the assessment is and what its files cannot say."""

from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from ibm.parameters.base import Form, KeyMistake, parameter
from ibm.readers.units import factor

OLDEST = 100
FEWEST_AGES = 4

_Files = str | Annotated[list[str], Field(min_length=1, max_length=200)] | Literal[False] | None
_OPTIONAL = "A file, a list of one for each fleet, or false to do without"


class FilesFolder(Form):
    """Says where the assessment is. A table's key names its file where labels and values do not identify it."""

    folder: str | None = parameter("A folder or an index file, relative to the stock file", default=None)
    file: str | None = parameter("In place of `folder`: an assessment that is saved as one file", default=None)
    stock: str | None = parameter("One of several stocks in that file", default=None)
    weight_unit: str | None = parameter('Unit of the weights at age, such as "kg"', default=None)
    number_unit: str | None = parameter('Unit of the numbers at age, such as "thousands"', default=None)
    catch_number_unit: str | None = parameter("Unit of the catch numbers, if it is another", default=None)
    years: list[int] | None = parameter("First and last year to use", default=None, min_length=2, max_length=2)
    plus_group: bool | None = parameter("Whether the last age includes all older fish", default=None)
    stock_weights: str | None = parameter("A file", default=None)
    maturity: str | None = parameter("A file", default=None)
    natural_mortality: str | Annotated[float, Field(ge=0.01, le=5)] | None = parameter(
        "A file, or one rate", default=None
    )
    catch_numbers: _Files = parameter(_OPTIONAL, default=None)
    catch_weights: _Files = parameter(_OPTIONAL, default=None)
    stock_numbers: _Files = parameter(_OPTIONAL, default=None)
    fishing_mortality: _Files = parameter(_OPTIONAL, default=None)
    f_before_spawning: _Files = parameter(_OPTIONAL, default=None)
    m_before_spawning: _Files = parameter(_OPTIONAL, default=None)
    landings_numbers: _Files = parameter(_OPTIONAL, default=None)
    landings_weights: _Files = parameter(_OPTIONAL, default=None)
    discard_numbers: _Files = parameter(_OPTIONAL, default=None)
    discard_weights: _Files = parameter(_OPTIONAL, default=None)
    landed_share: _Files = parameter(_OPTIONAL, default=None)

    @field_validator("weight_unit", "number_unit", "catch_number_unit")
    @classmethod
    def _can_be_converted(cls, unit: str | None, info: ValidationInfo) -> str | None:
        if unit is not None:
            factor(unit, "kg" if info.field_name == "weight_unit" else "fish")
        return unit

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if (self.folder is None) == (self.file is None):
            raise KeyMistake("folder", "give either `folder`, or `file` for an assessment that is saved as one file.")
        return self
