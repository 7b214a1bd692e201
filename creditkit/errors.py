"""What creditkit raises and warns of."""

__all__ = ["InputError", "ValidityWarning"]


class InputError(ValueError):
    """An input cannot be used. The message names it, the offending value and the remedy."""


class ValidityWarning(UserWarning):
    """A method gave a result at or beyond the edge of its validity. The message says why."""
