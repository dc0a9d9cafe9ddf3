"""The errors that wattfront raises on purpose. Their messages are written for users."""


class WattfrontError(Exception):
    """Base class of every error below."""


class InputError(WattfrontError, ValueError):
    """A file, name, option or model cannot be used. The command line exits with 2."""


class AmbiguousInputError(InputError):
    """A file can be read in more than one way. The message shows the likeliest reading.

    To accept that reading, pass `keywords` to `load`. `suggestion` holds the equivalent
    command-line arguments.
    """

    def __init__(self, reading: str, keywords: dict[str, object], suggestion: list[str]) -> None:
        super().__init__(reading, keywords, suggestion)
        self.reading, self.keywords, self.suggestion = reading, keywords, suggestion

    def __str__(self) -> str:
        keywords = ", ".join(f"{key}={value!r}" for key, value in self.keywords.items())
        return f"{self.reading}\nTo accept this reading, give {keywords}"


class InfeasibleError(WattfrontError):
    """A result needs a feasible point and there is none. The command line exits with 1."""


class SolverError(WattfrontError):
    """A solver is missing or broken. The command line exits with 2."""


class DefectError(WattfrontError):
    """Two results contradict each other, such as a lower bound above the cost of a feasible point.

    That is a bug in wattfront, not in the input. The command line exits with 70.
    """


class WattfrontWarning(UserWarning):
    """The input was accepted, but may not mean what its author intended."""
