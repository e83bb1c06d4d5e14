"""Derivative rules that are cheaper, to compile and to run, than autodiff through every operation."""

from collections.abc import Callable
from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

Function = Callable[[Array], Array]


def elementwise(function: Function) -> Function:
    """Differentiate a function of one number once per element, and not once per direction of a Hessian."""
    wrapped = jax.custom_jvp(jax.jit(function))

    @cache
    def derivative() -> Function:
        return elementwise(lambda x: jax.jvp(function, (x,), (jnp.ones_like(x),))[1])

    wrapped.defjvp(lambda primals, tangents: (wrapped(*primals), derivative()(*primals) * tangents[0]))
    return wrapped


def with_derivatives(evaluate: Callable[[Array, Any, int], tuple[Any, ...]]) -> Callable[[Array, Any], Array]:
    """A twice differentiable function of a vector x and of constants, from one that computes its own derivatives.

    `evaluate(x, constants, order)` returns the value, then the gradient and Hessian as far as `order` asks.
    The derivatives of a quadrature are moments on the same nodes. Written so, they cost a tenth of what autodiff
    through every node does, to run and to compile.
    """

    @cache
    def up_to(order: int) -> Any:
        function = jax.custom_jvp(jax.jit(lambda x, constants: evaluate(x, constants, order)))

        @function.defjvp
        def chain_rule(primals: Any, tangents: Any) -> Any:
            if order == 2:
                raise NotImplementedError("This model can be differentiated twice, and no more.")
            values = up_to(order + 1)(*primals)
            return values[:-1], tuple((value * tangents[0]).sum(-1) for value in values[1:])

        return function

    return lambda x, constants: up_to(0)(x, constants)[0]


def rows_with_hessians(function: Callable[[Array], tuple[Array, Any]], x: Array) -> tuple[Array, Array, Array, Any]:
    """The value, gradient and Hessian at each row of x, then whatever else the function returns beside its values.

    Rows are independent, so the derivatives of their sum give each row's own.
    """

    def total(x: Array) -> tuple[Array, Any]:
        value, extra = function(x)
        return value.sum(), (value, extra)

    def hessian_column(direction: Array) -> Any:
        return jax.jvp(jax.grad(total, has_aux=True), (x,), (jnp.broadcast_to(direction, x.shape),), has_aux=True)

    gradient, hessian, (value, extra) = jax.vmap(hessian_column, out_axes=(None, 1, None))(jnp.eye(x.shape[1]))
    return value, gradient, hessian, extra
