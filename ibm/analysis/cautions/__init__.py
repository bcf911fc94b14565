"""Finds why an answer may be an artefact. A caution is one line, and names the key to change.

`study` needs only the study, and `results` adds what the runs show. docs/cautions.md gives each threshold's reason.
"""
