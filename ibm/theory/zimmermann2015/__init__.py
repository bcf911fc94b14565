"""Zimmermann and Jørgensen (2015): what ignoring the evolution of maturation age does to yield and present value."""

from ibm.theory.zimmermann2015.cohorts import Stock, pristine
from ibm.theory.zimmermann2015.management import Bias, Scan, bias, optimum, scan
from ibm.theory.zimmermann2015.model import COASTAL_VESSELS, FACTORY_TRAWLERS, Costs, Model
from ibm.theory.zimmermann2015.projection import Calibration, Projection, calibrate, project
from ibm.theory.zimmermann2015.schedules import LifeHistory, life_history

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
