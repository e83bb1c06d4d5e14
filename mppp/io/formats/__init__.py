"""From the files of known tools to count matrices, with a module for each format: `biom` and `mothur`.

A module tells its format by the first bytes of a file, and reads it with no guessing. `mppp.io.dispatch` asks each one
before it looks for a layout. Files that are ordinary tables, such as mothur's `shared` files and Darwin Core
occurrences, are read by `mppp.io.layouts`.
"""
