"""Exports samples of fish from a store's kept populations: their genotypes as VCF, and their traits as a table."""
