"""The `mppp` command. It presents results, and computes nothing.

`app` lists the `verbs` and turns a mistake into one message. A verb gets its data as a `source`, takes its options from
`common_options`, `classical_options`, `long_runs` and `plot_option`, and prints through `output`.
"""

from mppp.cli.app import main

__all__ = ["main"]
