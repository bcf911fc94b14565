"""Reads the files of a folder, and identifies the table of the assessment that each file holds."""
