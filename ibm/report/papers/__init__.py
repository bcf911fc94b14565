"""One module or subpackage for each published paper, found by its name.

Each defines `reproduce(options: Options) -> Reproduction`, and `USES`, the names of the options that it reads. One that
reads files also defines `check(options)`, which raises `UserError` for bad input before any paper starts to run.
"""
