"""Replays a stock's assessed history, measures the shift in its maturation, and writes a study of its future."""

from ibm.hindcast.run import Hindcast, hindcast

__all__ = ["Hindcast", "hindcast"]
