"""The errors that `pulsewave` raises on purpose."""

from collections.abc import Mapping

_MOST_CHOICES_NAMED = 8


class PulsewaveError(Exception):
    """Base of every error of this library."""


class ReadError(PulsewaveError):
    """A file is missing, damaged or ambiguous. The message is one line that names the cause."""

    def about(self, file: object) -> "ReadError":
        """The same error, with the file's name in front."""
        return ReadError(f"{file}: {self}")


class AmbiguityError(ReadError):
    """A file can be read in more than one way, and an option settles which.

    `cause` says what is unclear, without naming a flag. `option` is the reader's keyword, such as
    `time_unit`. `choices` maps each value that it can take, as text, to a label for a person; it
    is empty where the answer is a free number. A value replaces the option's earlier one.
    """

    def __init__(self, cause: str, option: str, choices: Mapping[str, str] | None = None) -> None:
        self.cause, self.option, self.choices = cause, option, dict(choices or {})
        super().__init__(cause, option, self.choices)

    @property
    def flag(self) -> str:
        """The option as the command line spells it."""
        return "--channel" if self.option == "channels" else f"--{self.option.replace('_', '-')}"

    def __str__(self) -> str:
        named = [v if v == label else f"{v} ({label})" for v, label in self.choices.items()]
        if len(named) > _MOST_CHOICES_NAMED:
            named[_MOST_CHOICES_NAMED:] = ["another"]
        return f"{self.cause}; give {self.flag} {' or '.join(named)}".rstrip()

    def about(self, file: object) -> "AmbiguityError":
        return AmbiguityError(f"{file}: {self.cause}", self.option, self.choices)


class UnmeasurableError(Exception):
    """No beat of this recording can give the marker. The message says why, in plain words."""


class InputError(PulsewaveError, ValueError):
    """An argument is outside what is allowed. The message gives both."""
