"""The files of known tools, which are told by their signatures before any layout is guessed.

`biom` and mothur's compressed table go straight to a count matrix, and `r_objects` to a DataFrame. The other modules
each give some `tool_formats`, which restate a tool's text as a plain table, for `mppp.io.layouts` to read with nothing
left to guess. `recognition` asks them in turn.
"""
