"""The table `[files]` of a stock file: where the assessment is, and what its files cannot say."""

from typing import ClassVar

from pydantic import field_validator

from ibm.parameters import Form, parameter
from ibm.readers.units import factor

OLDEST = 100
FEWEST_AGES = 4


class FilesFolder(Form):
    """Files are known by an index file, their usual names or their codes. Name one where that is not enough."""

    table: ClassVar[str] = "files"  # as the user wrote it, for messages

    folder: str = parameter("A folder, an index file or an FLStock's data frame, relative to the stock file")
    weight_unit: str = parameter('Unit of the weights at age, such as "kg"')
    number_unit: str | None = parameter('Unit of the numbers at age, such as "thousands"', default=None)
    catch_number_unit: str | None = parameter("Unit of the catch numbers, if it is another", default=None)
    years: list[int] | None = parameter("First and last year to use", default=None, min_length=2, max_length=2)
    plus_group: bool | None = parameter("Whether the last age includes all older fish", default=None)
    stock_weights: str | None = parameter("File in the folder", default=None)
    maturity: str | None = parameter("File in the folder", default=None)
    natural_mortality: str | None = parameter("File in the folder", default=None)
    catch_numbers: str | None = parameter("File in the folder", default=None)
    catch_weights: str | None = parameter("File in the folder", default=None)
    stock_numbers: str | None = parameter("File in the folder", default=None)
    fishing_mortality: str | None = parameter("File in the folder", default=None)
    f_before_spawning: str | None = parameter("File in the folder", default=None)
    m_before_spawning: str | None = parameter("File in the folder", default=None)
    landings_numbers: str | None = parameter("File in the folder", default=None)
    landings_weights: str | None = parameter("File in the folder", default=None)
    discard_numbers: str | None = parameter("File in the folder", default=None)
    discard_weights: str | None = parameter("File in the folder", default=None)
    landed_share: str | None = parameter("File in the folder", default=None)

    @field_validator("weight_unit")
    @classmethod
    def _is_a_mass(cls, unit: str) -> str:
        factor(unit, "kg")
        return unit

    @field_validator("number_unit", "catch_number_unit")
    @classmethod
    def _is_a_number(cls, unit: str | None) -> str | None:
        factor("fish" if unit is None else unit, "fish")
        return unit


class LowestoftFolder(FilesFolder):
    """The same table under its older name."""

    table: ClassVar[str] = "lowestoft"
