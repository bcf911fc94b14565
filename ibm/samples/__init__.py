"""Samples of fish from a store's kept populations: their genotypes as VCF, and their bodies as a table."""
