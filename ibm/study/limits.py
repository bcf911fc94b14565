"""Limits, far above real use. Past them a study is refused at once."""

MAX_INDIVIDUALS = 1_000_000_000  # simulated in one run; parents are numbered in 32 bits
MAX_YEARS = 10_000_000  # in one run
MAX_CELLS = 1_000_000
MAX_RUNS = 100_000_000
MAX_BASES = 50  # in a chain of `base`
MAX_KEY_PARTS = 100  # in one dotted key
MAX_DEPTH = 20  # of tables and lists within each other
