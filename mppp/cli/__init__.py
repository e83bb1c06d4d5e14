"""The `mppp` command. It presents results, and computes nothing.

`app` lists the `verbs` and turns a mistake into one message. The `input_options` give a verb its `source`. Its other
options come from `common_options`, `classical_options`, `long_runs` and `plot_option`. It prints through `output`.
"""

from mppp.cli.app import main

__all__ = ["main"]
