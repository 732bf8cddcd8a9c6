"""What the board cannot know about its transducer, from the environment."""

from typing import Annotated, Literal

from pydantic import Field, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

# The firmware sets the step and the least. The upper limit is ours, against a slip of a digit:
# a drive of half a cycle at 0.5 MHz.
_STEP_NS, _LEAST_NS = 8, 40
_DriveNs = Annotated[int, Field(ge=_LEAST_NS, le=1000, multiple_of=_STEP_NS)]
_DampingNs = Annotated[int, Field(ge=_LEAST_NS, multiple_of=_STEP_NS)]


def longest_damping_ns(center_frequency_mhz: float) -> int:
    """The board damps between the pulse's halves. Over a quarter of a cycle, they begin to
    cancel at the transducer's frequency, and each echo splits in two.
    """
    return max(int(250 / center_frequency_mhz / _STEP_NS) * _STEP_NS, _LEAST_NS)


class Settings(BaseSettings):
    """The frequencies and frame rates allowed are those that the tracker is made for."""

    model_config = SettingsConfigDict(
        env_prefix="PULSECAMP_PIC0RICK_", env_ignore_empty=True, frozen=True
    )

    center_frequency_mhz: float = Field(
        default=5.0,
        ge=2,
        le=10,
        description="The transducer's frequency, which the board cannot know.",
    )
    frame_rate_hz: int = Field(
        default=100, ge=40, le=100, description="Lower it if the console reports many lost frames."
    )
    gain: int = Field(
        default=512,
        ge=0,
        le=1023,
        description="The receiver's gain. The default is merely mid-scale.",
    )
    negative_ns: _DriveNs = Field(
        default=96, description="The pulse's negative half. Half a cycle is 500 / MHz ns."
    )
    damping_ns: _DampingNs = Field(
        default=_LEAST_NS, description="The pause between the halves: at most 250 / MHz ns, or 40."
    )
    positive_ns: _DriveNs = Field(default=96, description="The pulse's positive half.")
    pulse_order: Literal["neg-first", "pos-first"] = Field(
        default="neg-first", description="Which half comes first."
    )

    @field_validator("damping_ns")
    @classmethod
    def _send_one_pulse(cls, damping_ns: int, info: ValidationInfo) -> int:
        mhz = info.data.get("center_frequency_mhz")
        if mhz and damping_ns > longest_damping_ns(mhz):
            raise ValueError(
                "The board damps between the halves of its pulse, so this would send two pulses "
                f"and give every echo a twin. Unset it, or give at most "
                f"{longest_damping_ns(mhz)} at {mhz:g} MHz"
            )
        return damping_ns
