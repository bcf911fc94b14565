"""Reads a stock assessment: finds its tables, checks that they agree, and puts them on the same years and ages."""
