"""The driver's settings, from the environment."""

import re
from typing import Annotated

from pydantic import BeforeValidator, Field
from pydantic_settings import BaseSettings, SettingsConfigDict


def _from_hex(value: object) -> object:
    if not isinstance(value, str):
        return value
    if not re.fullmatch(r"(0x)?[0-9a-f]{1,4}", value.strip(), re.IGNORECASE):
        raise ValueError("An id is up to four hexadecimal digits")
    return int(value, 16)


UsbId = Annotated[int, BeforeValidator(_from_hex)]


class UsbSettings(BaseSettings):
    """`serial` picks one of several probes. Without `gain_db`, the probe's own default is used."""

    model_config = SettingsConfigDict(
        env_prefix="PULSECAMP_USB_", env_ignore_empty=True, frozen=True, allow_inf_nan=False
    )

    vendor_id: UsbId = 0x1209
    product_id: UsbId = 0x0001
    serial: str | None = None
    gain_db: float | None = None
    # Twenty times the longest that a packet may span.
    silence_s: float = Field(default=2.0, gt=0, le=30)
    # Time to push a plug back in, and for the system to find the probe.
    replug_s: float = Field(default=8.0, ge=0, le=30)
