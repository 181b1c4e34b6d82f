"""What a file leaves open, and one of the driver's settings must tell."""

from daqd.errors import InputError


class UndecidedError(InputError):
    """`trial` has values for such settings, with which a draft can read on to learn the rest."""

    def __init__(self, message: str, **trial: object) -> None:
        super().__init__(message)
        self.trial = trial
