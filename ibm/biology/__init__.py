"""The processes of a fish's life: each a small set of parameters in front of its kernels."""
