"""Declares the parameters of each process in a fish's life, and chooses the kernels that simulate it."""
