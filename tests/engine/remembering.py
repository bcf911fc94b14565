import numpy as np

seen = []


def rule(stock):
    """Uses all that a rule may observe and remember."""
    past, memory = stock.past, stock.memory
    seen.append(stock.biomass)
    memory[stock.year] = np.array([stock.ssb, past.index[-2:].sum(), past.catch.sum(), np.nansum(past.mean_length)])
    return 0.1 + (sum(memory.values()).sum() + sum(seen)) % 0.3
