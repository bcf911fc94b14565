import numpy as np


def move(fish, stock, share, mobility):
    """Recruits settle, and a part of the older fish settle anew: inside the reserve in proportion to its size."""
    moving = (fish.age == 1) | (fish.uniform() < mobility)
    fish.inside[:] = np.where(moving, fish.uniform() < share, fish.inside)
    fish.exposure["trawl"][:] = 1 - fish.inside
    return {"share_inside": np.float32(np.average(fish.inside, weights=fish.count))}  # as precise as a state
