"""Takes a study to its results: plans it, divides it into tasks, shares spin-ups, saves and shows progress."""
