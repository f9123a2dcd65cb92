"""What inference has to say besides figures: warnings, errors and what a run will cost."""

from typing import NamedTuple

from sgcl.common.origins import Origin


class Notice(NamedTuple):
    """A warning about a result, such as fewer digits than promised."""

    code: str
    message: str
    origin: Origin


class Estimate(NamedTuple):
    seconds: float
    memory: int  # bytes
    live_variables: int  # the most that are held at once
    extrapolated: bool  # planning was cut short, and the rest is projected from its growth
    drivers: tuple[Notice, ...]  # `cost` warnings, where `seconds` is above 10
    at_least: bool = False  # `seconds` is a lower bound


class InferenceError(Exception):
    """Inference has no answer. `code` is a diagnostic code, and the message says what to do."""

    def __init__(
        self, code: str, message: str, origin: Origin | None = None, shared: tuple[str, ...] = ()
    ) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.origin = origin
        self.shared = shared  # real variables that drive a cost, and had better be parameters
