"""Reads records of single fish: tables with any column names, R data frames, and ICES's DATRAS exchange files."""
