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
    model_config = SettingsConfigDict(
        env_prefix="PULSECAMP_USB_", env_ignore_empty=True, frozen=True, allow_inf_nan=False
    )

    vendor_id: UsbId = Field(default=0x1209, description="In hexadecimal, as in the udev rule.")
    product_id: UsbId = Field(default=0x0001, description="In hexadecimal, as in the udev rule.")
    serial: str | None = Field(default=None, description="Picks one of several probes.")
    gain_db: float | None = Field(
        default=None, description="The gain for a whole scan, in place of the probe's own default."
    )
    # Twenty times the longest that a packet may span.
    silence_s: float = Field(
        default=2.0, gt=0, le=30, description="How long a started probe may send no samples."
    )
    # Time to push a plug back in, and for the system to find the probe.
    replug_s: float = Field(
        default=8.0, ge=0, le=30, description="How long a scan waits for an unplugged probe."
    )
