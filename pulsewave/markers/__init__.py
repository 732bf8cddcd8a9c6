"""The marker stage: beats and a cuff reading in, markers out. Start at `compute`.

1. `rhythm` leaves out the beats that an uneven rhythm spoils. It reads the `intervals` between
   `heartbeats`, which the pulse or the `ecg` shows on one `timeline`.
2. `measurements` lays the rest on one `grid`, and finds their `swing` and pressure (`calibration`).
3. Each marker in `definitions` is a formula on those measurements. The `registry` lists them.
4. `summary` makes one value of the beats' values.
5. `ranges` says how sure it is, by running the formulas on `trials` that are drawn from `doubts`.
6. `result`, `waves`, `columns` and `wording` hand it over.

The longer methods behind the formulas:

    contour      `contour`, from `derivatives`, `landmarks` and `second_derivative`
    reflection   `separation`, from `gaussians`
    wave speed   `speeds`, from `mean_beat` and `loops`; `whole_beat`; `transit`
"""

from pulsewave.markers.compute import compute_markers
from pulsewave.markers.cuff import CuffPressure
from pulsewave.markers.marker import Marker, MarkerValue
from pulsewave.markers.registry import MARKERS
from pulsewave.markers.result import ALGORITHM_VERSION, Analysis, BeatResult

__all__ = [
    "ALGORITHM_VERSION",
    "MARKERS",
    "Analysis",
    "BeatResult",
    "CuffPressure",
    "Marker",
    "MarkerValue",
    "compute_markers",
]
