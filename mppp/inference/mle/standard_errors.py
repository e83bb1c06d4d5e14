"""Standard errors by the delta method."""

import numpy as np

from mppp.inference.mle.profile_likelihood import ProfileLikelihood, Quantities


def standard_errors(profile: ProfileLikelihood, quantities: Quantities) -> tuple[list[float | None], list[str]]:
    """√(gᵀI⁻¹g) for each quantity's gradient g and the observed information I, or None with a note that says why.

    Coordinates on a boundary are held where they are.
    """
    free, at_maximum = profile.free, profile.linearise(quantities, profile.maximum)
    eigenvalues, eigenvectors = np.linalg.eigh(profile.information[np.ix_(free, free)])
    flat = eigenvalues < 1e-7 + 1e-14 * eigenvalues.max()
    errors: list[float | None] = []
    notes = []
    for value, gradient in zip(at_maximum.values, at_maximum.jacobian[:, free], strict=True):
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
