"""From a folder of assessment files to one set of `Tables`. `history.read_tables` is the way in."""
