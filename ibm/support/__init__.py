"""Provides what the whole package uses: errors, files, paths, number formats and the limits of the machine."""
