"""Replays a stock's assessed history, and asks whether evolution is needed to explain it."""

from ibm.hindcast.pipeline import Hindcast, hindcast

__all__ = ["Hindcast", "hindcast"]
