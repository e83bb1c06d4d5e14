"""Newton's method with a trust radius, in a box, for many small problems at once.

An `objective` gives each problem's loss and derivatives. On the device, `iteration` advances a batch of searches by
the `steps` of a quadratic model, and replaces those that finish from a stack of others. The host's part is
`regrouping`: it fills that stack, and pools what is left of one with the next.
"""

from mppp.engine.newton.objective import Box, Evaluation, Objective, Optima, RowCount, loss_tolerance
from mppp.engine.newton.regrouping import evaluate, minimise

__all__ = ["Box", "Evaluation", "Objective", "Optima", "RowCount", "evaluate", "loss_tolerance", "minimise"]
