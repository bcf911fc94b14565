"""Helpers that every room uses: errors, files, paths, number formats and the limits of the machine."""
