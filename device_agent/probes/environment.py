"""A driver's settings, read from the environment."""

from typing import TypeVar

from pydantic import ValidationError
from pydantic_settings import BaseSettings

from device_agent.errors import ProbeError

_S = TypeVar("_S", bound=BaseSettings)


def from_environment(kind: type[_S]) -> _S:
    """A wrong value is a `ProbeError` that names its variable."""
    try:
        return kind()
    except ValidationError as error:
        fault = error.errors()[0]
        name = f"{kind.model_config['env_prefix']}{fault['loc'][0]}".upper()
        cause = fault["msg"].removeprefix("Value error, ")
        raise ProbeError(f"{name} is wrong. {cause}, got {fault['input']!r}.") from None
