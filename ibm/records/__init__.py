"""Declares what each recorded variable is, and how it follows from the engine's sums."""
