"""Compiled functions, with one executable for each shape of their arguments and each device."""

import threading
from collections.abc import Callable
from functools import cache, partial, update_wrapper
from typing import Any, NamedTuple

import jax
import numpy as np

from mppp.engine import code_cache
from mppp.engine.precision import double_precision, is_traced


class Signature(NamedTuple):
    """What tells one executable of a function from another."""

    structure: Any
    shapes: tuple[tuple[tuple[int, ...], str], ...]
    static: tuple[tuple[str, Any], ...]
    device: Any


class Kernel:
    """A pure function of pytrees of arrays. Its keyword arguments are static.

    Called plainly, it runs in float64 on `device`. Under a caller's trace it is an ordinary jitted function.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.function = function
        self.executables: dict[Signature, Any] = {}
        self._jitted = cache(lambda static: jax.jit(partial(function, **dict(static))))
        self._locks: dict[Signature, threading.Lock] = {}

    def __call__(self, *arguments: Any, device: Any = None, **static: Any) -> Any:
        if is_traced(arguments):
            return self._jitted(tuple(sorted(static.items())))(*arguments)
        with double_precision():
            executable, leaves = self.compiled(*arguments, device=device, **static)
            return executable(*leaves)

    def compiled(self, *arguments: Any, device: Any = None, **static: Any) -> tuple[Any, list[Any]]:
        """The executable for arguments like these, and their leaves, which it takes. Use both in `double_precision`."""
        leaves, structure = jax.tree.flatten(arguments)
        leaves = [np.asarray(leaf) for leaf in leaves]
        shapes = tuple((leaf.shape, leaf.dtype.str) for leaf in leaves)
        signature = Signature(structure, shapes, tuple(sorted(static.items())), device or jax.devices()[0])
        if signature not in self.executables:
            with self._locks.setdefault(signature, threading.Lock()):
                if signature not in self.executables:
                    self.executables[signature] = code_cache.load_or_compile(
                        self.function, signature[:-1], signature.device, partial(self._compile, signature)
                    )
        return self.executables[signature], leaves

    def _compile(self, signature: Signature) -> Any:
        structure, shapes, static, device = signature
        function = jax.jit(lambda *leaves: self.function(*structure.unflatten(leaves), **dict(static)))
        # Newer versions of JAX retire the class for a function.
        sharding_on = getattr(jax.sharding, "make_single_device_sharding", None) or jax.sharding.SingleDeviceSharding
        leaves = (jax.ShapeDtypeStruct(shape, np.dtype(kind), sharding=sharding_on(device)) for shape, kind in shapes)
        return function.lower(*leaves).compile(_compiler_options())


@cache
def _compiler_options() -> dict[str, Any]:
    """XLA's older CPU code generator compiles these functions a quarter sooner. Not every version still has it."""
    options: dict[str, Any] = {"xla_cpu_use_fusion_emitters": False}
    try:
        jax.jit(lambda: None).lower().compile(options)
    except jax.errors.JaxRuntimeError:
        return {}
    return options
