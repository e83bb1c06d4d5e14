"""NumPyro's distributions as pytrees whose leaves come in one order.

NumPyro lists a distribution's fields from a set, so their order changes from one process to the next. Compiled code
that another process stored would then take a location for a scale.
"""

from dataclasses import dataclass, field
from typing import Any

import jax
from numpyro.distributions import Distribution


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class _SortedDistribution:
    kind: Any = field(metadata={"static": True})
    fixed: tuple[tuple[str, Any], ...] = field(metadata={"static": True})
    fields: dict[str, Any]


def with_sorted_leaves(tree: Any) -> Any:
    """The tree with NumPyro's own distributions replaced. A user's class stays, and so keeps its code off the disk."""

    def is_from_numpyro(node: Any) -> bool:
        return isinstance(node, Distribution) and type(node).__module__.startswith("numpyro.")

    def replaced(node: Any) -> Any:
        if not is_from_numpyro(node):
            return node
        kind, (data, fixed) = type(node), node.tree_flatten()
        named = sorted(zip(kind.gather_pytree_aux_fields(), fixed, strict=True))
        return _SortedDistribution(
            kind, tuple(named), with_sorted_leaves(dict(zip(kind.gather_pytree_data_fields(), data, strict=True)))
        )

    return jax.tree.map(replaced, tree, is_leaf=is_from_numpyro)


def as_distributions(tree: Any) -> Any:
    def distribution(node: Any) -> Any:
        if not isinstance(node, _SortedDistribution):
            return node
        kind, fixed, fields = node.kind, dict(node.fixed), as_distributions(node.fields)
        return kind.tree_unflatten(
            tuple(fixed[name] for name in kind.gather_pytree_aux_fields()),
            tuple(fields[name] for name in kind.gather_pytree_data_fields()),
        )

    return jax.tree.map(distribution, tree, is_leaf=lambda node: isinstance(node, _SortedDistribution))
