"""Picks one assessment from a table of many, such as an export of ICES's Stock Assessment Graphs."""

from dataclasses import replace

from ibm.readers.table import Table
from ibm.support.errors import UserError, did_you_mean

_CODE_COLUMNS = ("StockKeyLabel", "FishStock", "StockCode")
_EDITION_COLUMNS = ("AssessmentYear", "AssessmentComponent", "Purpose")


def one_stock(table: Table, stock: str | int | None) -> Table:
    """The rows of the stock with that code, or of the assessment with that key."""
    codes, keys = _code_column(table), table.find("AssessmentKey")
    if stock is not None:
        table = _picked(table, str(stock), codes, keys)
    if len(choices := table.distinct(codes)) > 1:
        raise UserError(f"{table.source}: holds several stocks. Give `stock`, one of: {', '.join(sorted(choices))}.")
    if keys is not None and len(choices := table.distinct(keys)) > 1:
        listed = ", ".join(_described(table.where(keys, choice), choice) for choice in choices)
        raise UserError(f"{table.source}: holds several assessments. Give the key of one as `stock`: {listed}.")
    for column in (column for name in _EDITION_COLUMNS if (column := table.find(name)) is not None):
        # A series may be pieced together from several assessments, as long as each year comes from one.
        if len(set(zip(table.years, (cell.text for cell in table.cells(column)), strict=True))) > len(set(table.years)):
            raise UserError(
                f"{table.source}: holds several assessments, which differ in {table.names[column]} "
                f"({', '.join(table.distinct(column))}). Keep the rows of one."
            )
    return table


def _code_column(table: Table) -> int | None:
    for name in _CODE_COLUMNS:
        if (column := table.find(name)) is not None:
            return column
    # "stock" may as well head the stock's size.
    column = table.find("stock")
    return None if column is None or any(cell.is_number for cell in table.cells(column)) else column


def _picked(table: Table, stock: str, codes: int | None, keys: int | None) -> Table:
    columns = [column for column in (codes, keys) if column is not None]
    if not columns:
        raise UserError(
            f"{table.source}: has no column of stocks ({', '.join(_CODE_COLUMNS)}, Stock or AssessmentKey). "
            "Leave `stock` out."
        )
    for column in columns:
        for choice in table.distinct(column):
            if choice.casefold() == stock.strip().casefold():
                return replace(table.where(column, choice), source=f"{table.source}, stock '{choice}'")
    choices = table.distinct(columns[-1] if stock.isdigit() else columns[0])
    raise UserError(f"{table.source}: no stock '{stock}'. {did_you_mean(stock, choices)}")


def _described(assessment: Table, key: str) -> str:
    words = [word for name in _EDITION_COLUMNS for word in assessment.distinct(assessment.find(name))]
    return f"{key} ({', '.join(words)})" if words else key
