"""Tells what a user's code does from what a library does once, when that code first imports it."""

import traceback
from types import FrameType


def is_importing(frame: FrameType) -> bool:
    """Tells whether an import lies between this frame and our call of the user's code."""
    for caller, _ in traceback.walk_stack(frame):
        if (module := caller.f_globals.get("__name__")) in ("importlib._bootstrap", "ibm.user_function.loaded_file"):
            return bool(module == "importlib._bootstrap")
    return False
