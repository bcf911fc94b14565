"""Writes a study of your own stock, from what is known of its biology or from its assessment files."""

from ibm.stock.fit_and_compare import StartingStock, starting_stock

__all__ = ["StartingStock", "starting_stock"]
