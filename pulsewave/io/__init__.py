"""Files in, a `Recording` out; and live scans out to files.

`files` chooses a reader: one of `instruments`, or else `waveform_table`, which stands on `tables`.
The reader describes the file as written, in the terms of `contents`. `assembly` then makes the
recording, with `selection` and `names` for channels, and `stamps` and `timing` for time.

The echo recording goes its own way: `echo_npz` reads it, and `npz_writer` writes it. So
do an ultrasound scanner's `clips`.
"""

from pulsewave.io.files import inspect, read

__all__ = ["inspect", "read"]
