"""Sets the limits on a study's size, far above real use. A study past a limit is refused at once."""

MAX_INDIVIDUALS = 1_000_000_000  # simulated in one run; parents are numbered in 32 bits
MAX_COHORT_SIZE = 1_000_000
MAX_YEARS = 10_000_000  # in one run
MAX_CELLS = 1_000_000
MAX_RUNS = 100_000_000
MAX_NAMES = 1000  # in one table whose keys the user names, such as the phases or a process's records
MAX_SWEPT_KEYS = 25  # an analysis adds dimensions of its own, and parts of NumPy take only 32
MAX_BASES = 50  # in a chain of `base`
MAX_KEY_PARTS = 100  # in one dotted key
MAX_DEPTH = 20  # of tables and lists within each other
