def capped_share(stock, share, most):
    return min(most, share * stock.biomass)
