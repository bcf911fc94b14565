"""The checks that a study must pass when it is read."""
