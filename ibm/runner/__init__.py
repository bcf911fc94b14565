"""From a study to its results: tasks, shared beginnings, checkpoints, estimates and progress."""
