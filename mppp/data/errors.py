"""What mppp raises and warns."""


class MpppError(ValueError):
    """Base of the errors whose message is meant for the user as it stands."""


class InputError(MpppError):
    """The data or an argument is not valid."""


class EmptySampleError(InputError):
    """No species has a count. Among many samples, that is no reason to stop."""


class UndeterminedError(MpppError):
    """The sample is valid, but cannot determine what was asked."""


class MpppWarning(UserWarning):
    """A result needs care before it is used."""
