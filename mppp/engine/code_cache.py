"""Executables kept between processes, in the folder that `MPPP_CACHE` names. Unset or empty, nothing is written.

JAX's own persistent cache still traces a function to find its key, which is a third of the time that compiling takes,
and it is switched on by a global setting. This one is keyed by the package's source and the arguments' shapes.
"""

import contextlib
import hashlib
import os
import pickle
import platform
import secrets
from collections.abc import Callable, Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.experimental import serialize_executable

_FORMAT = 1
_VERSIONED_PACKAGES = ("builtins", "jax", "mppp", "numpy", "numpyro")


def load_or_compile(function: Callable[..., Any], signature: Any, device: Any, compile: Callable[[], Any]) -> Any:
    """The stored executable of a function for this signature and device, or else a new one, which is then stored."""
    folder = os.environ.get("MPPP_CACHE")
    # The source of a user's own classes is not part of the key, so code that depends on one is never stored.
    if not folder or not all(package in _VERSIONED_PACKAGES for package in _packages_behind(signature)):
        return compile()
    key = f"{_build_identity()} {function.__module__} {function.__name__} {signature} {device} {device.device_kind}"
    path = Path(folder) / f"v{_FORMAT}-{hashlib.sha256(key.encode()).hexdigest()[:40]}"
    # Whatever is wrong with the cache, the answer is to compile.
    with contextlib.suppress(Exception):
        return _load(path, device)
    executable = compile()
    # Code that came from JAX's own cache would be stored without its functions.
    if not getattr(jax.config, "jax_compilation_cache_dir", None):
        with contextlib.suppress(Exception):
            _store(path, executable)
    return executable


def _packages_behind(value: Any) -> Iterator[str]:
    """The package of every class and function in a static value or in the structure of a pytree."""
    if isinstance(value, jax.tree_util.PyTreeDef):
        yield from _packages_behind((value.node_data(), value.children()))
    elif isinstance(value, type) or hasattr(value, "__code__"):
        yield value.__module__.partition(".")[0]
    else:
        yield from _packages_behind(type(value))
        for part in value if isinstance(value, tuple | list) else getattr(value, "__dict__", {}).values():
            yield from _packages_behind(part)


@cache
def _build_identity() -> str:
    """All that compiled code depends on, besides the function and its arguments."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    libraries = jax.__version__, version("jaxlib"), version("numpyro")
    processor = platform.machine(), np.show_config(mode="dicts").get("SIMD Extensions")
    return f"{digest} {libraries} {processor} {os.environ.get('XLA_FLAGS')}"


def _load(path: Path, device: Any) -> Any:
    stored = path.read_bytes()
    checksum, content = stored[:32], stored[32:]
    if hashlib.sha256(content).digest() != checksum:
        raise ValueError(f"{path} is damaged.")
    code, inputs, outputs = pickle.loads(content)
    if b"lapack" in code:
        _link_lapack()
    return serialize_executable.deserialize_and_load(code, inputs, outputs, device.client, [device])


def _store(path: Path, executable: Any) -> None:
    content = pickle.dumps(serialize_executable.serialize(executable))
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    draft = path.with_name(f"draft-{secrets.token_hex(6)}")
    try:
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@cache
def _link_lapack() -> None:
    """JAX finds LAPACK when it first lowers a call to it. Stored code that calls it before then crashes the process."""
    jax.jit(jax.lax.linalg.cholesky).lower(np.eye(2, dtype=np.float32))
