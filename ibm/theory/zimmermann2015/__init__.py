"""Values a fishery with and without the evolution of maturation age, after Zimmermann and Jørgensen (2015).

The state is N(a, m, g): the number of cod by age, maturation age and genotype. In these equations lengths are in cm and
body masses in g, but projections give masses in kg. NPV is the net present value.

    growth       x = L(a-1)^(b1*b),  u = h*c1^-b,  Q = min(Qt, u/x) if a >= m, else 0
                 L(a) = ((x + b*u) / (1 + b*Q))^(1/(b1*b)),  W = c1*L^b1,  Lbar = (L(a-1) + L(a))/2
    mortality    M = M0 + M1*Lbar^-M2,  k = 1/(1 + exp(-s*(Lbar - L50))),  Z = M + F*k,  S = exp(-Z)
    yield        Y = sum N*W*(1 - S)*F*k/Z,  harvestable B = sum N*W*k,  q = B / sum N*W
    spawning     G(g) = sum N*S*Q*W,  R = lambda*sum(G) / (1 + phi*sum(G))
    inheritance  parents are drawn in proportion to G; offspring genotype ~ Normal(mid-parent, sdS)
    expression   m = g + Normal(0, sdE), rounded, from 1 to the oldest age
    economy      cost = c*Yref*(Y/Yref)^z1 / (q*(B/Bref)^z2),  NPV = sum (price*Y - cost)/(1 + d)^t,  t = 0, 1, ...
"""

from ibm.theory.zimmermann2015.cohorts import Stock, pristine
from ibm.theory.zimmermann2015.find_best_fishery import Bias, Scan, bias, optimum, scan
from ibm.theory.zimmermann2015.life_history import LifeHistory, life_history
from ibm.theory.zimmermann2015.profit_projection import Calibration, Projection, calibrate, project
from ibm.theory.zimmermann2015.stock_and_cost_parameters import COASTAL_VESSELS, FACTORY_TRAWLERS, Costs, Model

__all__ = [
    "COASTAL_VESSELS",
    "FACTORY_TRAWLERS",
    "Bias",
    "Calibration",
    "Costs",
    "LifeHistory",
    "Model",
    "Projection",
    "Scan",
    "Stock",
    "bias",
    "calibrate",
    "life_history",
    "optimum",
    "pristine",
    "project",
    "scan",
]
