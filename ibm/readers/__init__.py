"""Reads yearly series and at-age tables as people have them: CSV, TSV, xlsx, ICES SAG exports and Lowestoft files."""

from ibm.readers.at_age import AtAge, read_at_age
from ibm.readers.series import check_unit, read_series, read_unit

__all__ = ["AtAge", "check_unit", "read_at_age", "read_series", "read_unit"]
