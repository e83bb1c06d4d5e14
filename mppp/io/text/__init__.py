"""What the text of one cell means. Nothing here knows of files or tables.

`cell_text` writes a typed value as text, so that every source is read by the same rules. `numbers` and `dates` parse
a text. `headings` knows the usual names of columns, `rank_names` those of taxonomic ranks, and `labels` the look of
the names of species, samples and totals.
"""
