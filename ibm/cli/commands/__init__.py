"""Holds one module for each command. Each defines `command`, and imports slow libraries only inside functions."""
