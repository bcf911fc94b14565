"""A population, the year's processes, phases and checkpoints."""

# At most, for each slot: the fish (53), and a place in the table of parents (37) or a frozen genotype (16).
BYTES_PER_INDIVIDUAL = 106
