"""The types that parameters are made of: frozen sets of keys, values by year, and tables by age."""
