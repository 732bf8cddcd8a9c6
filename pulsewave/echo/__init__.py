"""Echo frames to walls to lumen diameter.

`tracker` runs it all. While it searches, `echoes` follows each echo, `gaps` pairs them up, and
`search` picks the pair that is not `tissue` and has an artery's `pulsation`. `artery` then follows
the two walls by `matching`. Once, from each wall's `profile`, it reads the wall's `layers`,
allows for `thinning` and rules out a `vein_floor`.
"""

from pulsewave.echo.tracker import EchoTracker

__all__ = ["EchoTracker"]
