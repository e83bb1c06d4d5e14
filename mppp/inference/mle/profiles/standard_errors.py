"""Standard errors by the delta method."""

import numpy as np

from mppp.data.checks import Floats
from mppp.inference.mle.profiles.profile_likelihood import ProfileLikelihood
from mppp.inference.mle.profiles.reported_quantities import Quantities

_DIFFERENCE_STEP = 1e-5


def standard_errors(
    profile: ProfileLikelihood, quantities: Quantities, which: Floats
) -> tuple[list[float | None], list[str]]:
    """For one sample, √(gᵀI⁻¹g) for each gradient g and the observed information I, or None with a note that says why.

    Coordinates on a boundary are held where they are.
    """
    free, (values, jacobian) = profile.free[0], _values_and_jacobian(profile, quantities, which)
    eigenvalues, eigenvectors = np.linalg.eigh(profile.information[0][np.ix_(free, free)])
    flat = eigenvalues < 1e-7 + 1e-14 * eigenvalues.max()
    errors: list[float | None] = []
    notes = []
    for value, gradient in zip(values, jacobian[:, free], strict=True):
        error, note = None, ""
        if not np.isfinite(value) or not np.isfinite(gradient).all() or np.abs(gradient).max() <= 1e-7 * abs(value):
            note = "On a boundary, where a standard error has no meaning."
        elif np.abs(gradient @ eigenvectors[:, flat]).max(initial=0) > 1e-4 * np.abs(gradient).max():
            note = "The likelihood is flat in this direction, so the sample does not determine it."
        else:
            error = float(np.hypot.reduce(gradient @ eigenvectors[:, ~flat] / np.sqrt(eigenvalues[~flat])))
        errors.append(error)
        notes.append(note)
    return errors, notes


def _values_and_jacobian(profile: ProfileLikelihood, quantities: Quantities, which: Floats) -> tuple[Floats, Floats]:
    """At the maximum, by central differences that are cut short at the edge of the box."""
    z = profile.maximum[0]
    steps = _DIFFERENCE_STEP * np.eye(z.size)
    points = np.clip(np.vstack([z, z + steps, z - steps]), *profile.box)
    values = quantities.of_models(profile.models(profile.at(points[None])), which)
    ahead, behind = slice(1, 1 + z.size), slice(1 + z.size, None)
    with np.errstate(invalid="ignore", over="ignore"):
        return values[0], (values[ahead] - values[behind]).T / (points[ahead] - points[behind]).diagonal()
