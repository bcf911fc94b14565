"""Takes many stocks from their tables to their advice, and shows what evolution does to each one's yield and F_MSY."""

from ibm.atlas.run import Atlas, atlas

__all__ = ["Atlas", "atlas"]
