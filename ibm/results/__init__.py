"""Holds results: the store on disk, the Dataset in memory, and the exports."""
