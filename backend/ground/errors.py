"""The errors that the server raises on purpose. Each message is fit to show to the user."""


class StartupError(Exception):
    """The server cannot start."""


class RefusedError(Exception):
    """A request is refused, and nothing of it is stored. `field` names the input at fault."""

    status_code = 400

    def __init__(self, message: str, *, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


class NotSignedInError(RefusedError):
    """The credential is missing, wrong, expired or revoked."""

    status_code = 401


class ForbiddenError(RefusedError):
    """The caller is known, but may not do this."""

    status_code = 403


class NotFoundError(RefusedError):
    """There is no such record."""

    status_code = 404


class ConflictError(RefusedError):
    """The records as they stand do not allow this."""

    status_code = 409


class TooManyError(RefusedError):
    """The caller has used up an allowance, and may try again in `wait_s`."""

    status_code = 429

    def __init__(self, message: str, *, wait_s: int) -> None:
        super().__init__(message)
        self.wait_s = wait_s


class InvalidError(RefusedError):
    """A value is outside what is allowed."""

    status_code = 422
