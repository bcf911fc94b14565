"""Runs published experiments, and judges their claims. Each paper is a module that `PAPERS` names.

A paper defines `reproduce(options: Options) -> Reproduction`. A paper that reads files also defines `check(options)`,
which raises `UserError` for bad input before any paper starts to run.
"""
