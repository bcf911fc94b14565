"""Holds Tables S2 to S5 of the supplement to Eikeset et al. (2013). Masses are in kt, and NPV in billion USD."""

from typing import Any

import numpy as np
import xarray as xr

BOTH = [True, False]
RATES = [0.2, 0.4, 0.6, 0.8]
MIN_LENGTHS = [25, 45, 85]
DISCOUNTS = [0.0, 0.02, 0.04]
MISPRINTED_SD = 154  # in Table S5, where Table S3 has 55
_EXTINCT = np.nan


def _table(rows: list[list[float]], columns: str, **coordinates: list[Any]) -> xr.Dataset:
    names = columns.split()
    values = np.reshape(rows, [*map(len, coordinates.values()), len(names)])
    return xr.Dataset({name: (list(coordinates), values[..., i]) for i, name in enumerate(names)}, coordinates)


S2 = _table(
    [
        [0.33, 100, 0.33, 467, 60, 801, 163, 96.0],
        [0.34, 20, 0.34, 469, 60, 767, 163, 25.4],
        [0.35, 20, 0.35, 470, 60, 735, 155, 12.6],
        [0.33, 40, 0.33, 439, 48, 670, 125, 94.7],
        [0.35, 100, 0.35, 443, 48, 643, 118, 25.3],
        [0.36, 100, 0.36, 445, 48, 618, 114, 12.6],
    ],
    "f_max b_max mean_f tac tac_sd ssb ssb_sd npv",
    evolution=BOTH,
    discount=DISCOUNTS,
)

S3 = _table(
    [
        [400, 55, 2686, 375, 25.7, 30.5, 23.1],
        [375, 42, 2503, 277, 24.6, 29.2, 23.0],
        [473, 60, 1779, 216, 27.3, 31.5, 25.2],
        [449, 51, 1711, 178, 26.47, 30.8, 25.1],
        [429, 70, 1208, 176, 21.41, 23.8, 21.6],
        [427, 66, 1246, 164, 22.1, 24.8, 22.3],
        [335, 90, 800, 191, 13.0, 13.9, 14.7],
        [354, 85, 889, 176, 15.10, 16.6, 16.7],
    ],
    "tac tac_sd biomass biomass_sd npv_constant_price npv_weight_classes npv",
    f=RATES,
    evolution=BOTH,
)

S4 = _table(
    [[0.68, 360, 95, 267, 365, 1103, 562, 17.8], [0.68, 370, 93, 260, 356, 1167, 526, 18.6]],
    "mean_f tac tac_sd ssb ssb_sd biomass biomass_sd npv",
    evolution=BOTH,
)

# Each line is with evolution, then without.
S5 = _table(
    [
        [337, 48, 2026, 309, 20.7, 310, 34, 1852, 221, 20.2],
        [325, 58, 1034, 191, 16.9, 283, 49, 896, 159, 15.5],
        [217, 79, 487, 183, 6.4, 170, 79, 385, 184, 4.51],
        [_EXTINCT] * 10,
        [400, MISPRINTED_SD, 2689, 374, 23.1, 375, 42, 2505, 276, 23.0],
        [473, 60, 1778, 216, 25.2, 449, 51, 1709, 178, 25.1],
        [429, 69, 1208, 176, 21.6, 426, 66, 1245, 165, 22.3],
        [335, 91, 798, 193, 14.7, 354, 86, 888, 178, 16.7],
        [222, 50, 3914, 535, 13.4, 215, 54, 3833, 479, 12.9],
        [336, 65, 3639, 446, 19.1, 331, 55, 3590, 446, 19.7],
        [401, 70, 3464, 395, 22.0, 398, 60, 3438, 423, 22.8],
        [441, 71, 3341, 365, 23.6, 446, 67, 3324, 382, 24.5],
    ],
    "tac tac_sd biomass biomass_sd npv",
    min_length=MIN_LENGTHS,
    f=RATES,
    evolution=BOTH,
)
