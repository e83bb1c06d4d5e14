"""A module per verb; `compare` is with `fit`.

A verb takes a `Source` and its own options, calls the library, and prints the result. It imports what it computes with
inside its body, so that the command starts quickly.
"""
