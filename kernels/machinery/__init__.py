"""Supports the kernels with vector code for numba, compiling, the driver and memory upkeep. It holds no biology."""
