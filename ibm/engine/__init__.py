"""Simulates one run: holds its population, assembles the steps of its years, and saves it between years."""
