"""Defines the types that parameters are made of: frozen tables of keys, values by year, and tables by age."""
