"""What the board cannot know about its transducer, from the environment."""

from typing import Annotated, Literal

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict

# The firmware sets the step and the least. The upper limits are ours, against a slip of a digit:
# a drive of half a cycle at 0.5 MHz, and damping for 15 mm of depth.
_DriveNs = Annotated[int, Field(ge=40, le=1000, multiple_of=8)]
_DampingNs = Annotated[int, Field(ge=40, le=20_000, multiple_of=8)]


class Settings(BaseSettings):
    """The frequencies and frame rates allowed are those that the tracker is made for."""

    model_config = SettingsConfigDict(
        env_prefix="PULSECAMP_PIC0RICK_", env_ignore_empty=True, frozen=True
    )

    center_frequency_mhz: float = Field(default=5.0, ge=2, le=10)
    frame_rate_hz: int = Field(default=100, ge=40, le=100)
    gain: int = Field(default=512, ge=0, le=1023)
    negative_ns: _DriveNs = 96
    damping_ns: _DampingNs = 6000
    positive_ns: _DriveNs = 96
    pulse_order: Literal["neg-first", "pos-first"] = "neg-first"
