"""Echo frames to walls to lumen diameter.

`tracker` runs it all. To find the artery, `motion` traces every depth, `pairs` describes each pair
of echoes, and `search` takes the best by `scoring`. `vessel` follows the two back in time, and
checks their `pulsation`. Once, from each wall's `profile`, `lining` places the lumen's `edges` and
allows for `thinning`. `artery` then follows the two walls, by `matching` and `bridging`.
"""

from pulsewave.echo.tracker import EchoTracker

__all__ = ["EchoTracker"]
