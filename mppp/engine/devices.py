"""Where compiled code runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import jax

from mppp.data.errors import InputError

_chosen: ContextVar[tuple[Any, ...]] = ContextVar("devices", default=())


def current_devices() -> tuple[Any, ...]:
    """The devices chosen, or all of JAX's."""
    return _chosen.get() or tuple(jax.local_devices())


@contextmanager
def use_device(device: Any) -> Iterator[None]:
    """Compute on a kind of device ("cpu", "gpu"), one by number ("gpu:1"), or JAX devices. None changes nothing."""
    token = _chosen.set(_chosen.get() if device is None else _find_devices(device))
    try:
        yield
    finally:
        _chosen.reset(token)


def _find_devices(device: Any) -> tuple[Any, ...]:
    if not isinstance(device, str):
        devices = tuple(device) if isinstance(device, list | tuple) else (device,)
        if devices and all(isinstance(each, jax.Device) for each in devices):
            return devices
    kind, _, number = str(device).lower().partition(":")
    if kind not in ("cpu", "gpu", "cuda") or not (number.isdecimal() or not number):
        raise InputError(f'device must be "cpu", "gpu", one by number such as "gpu:0", or JAX devices, not {device!r}.')
    try:
        devices = tuple(jax.local_devices(backend=kind))
    except RuntimeError:
        raise InputError(
            'JAX finds no GPU. For an NVIDIA card, install the cuda extra: pip install "mppp[cuda]". '
            "Or leave the device out, to use the CPU."
        ) from None
    if number and int(number) >= len(devices):
        raise InputError(f"There is no device {device}. The {kind} devices are numbered 0 to {len(devices) - 1}.")
    return (devices[int(number)],) if number else devices
