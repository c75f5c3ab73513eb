"""How a solver refuses."""


class ModelError(ValueError):
    """The model has no answer that can be trusted. The message says why and names the cure.

    `field` is the name, in the study file, of the input to change, where there is one.
    """

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


class TooLarge(ModelError):
    """The model is past a limit on memory or work."""


class Unstable(ModelError):
    """An unlimited queue at a load of 1 or more."""
