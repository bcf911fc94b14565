"""Results: the store on disk, the Dataset in memory, and exports."""
