"""Spares each of the hundreds of Pythons that the tests start a second of garbage collection."""

import atexit
import gc

gc.set_threshold(*gc.get_threshold()[:2], 200)
atexit.register(gc.freeze)
