"""A scanner's side of DICOM, on loopback."""

from contextlib import contextmanager

import numpy as np
from pynetdicom import AE
from pynetdicom.sop_class import Verification

from pulsewave.io.clips.writing import dicom_cine

NAME = "Zzyzx^Meenakshi"


def small_cine(seed=0, frames=3, side=16):
    pixels = np.random.default_rng(seed).integers(0, 256, (frames, side, side), dtype=np.uint8)
    return dicom_cine(pixels, mm_per_px=0.1, patient_name=NAME)


@contextmanager
def calling(port, cine, title="CART1", syntaxes=None):
    scanner = AE(title)
    scanner.add_requested_context(Verification)
    scanner.add_requested_context(cine.SOPClassUID, syntaxes or cine.file_meta.TransferSyntaxUID)
    association = scanner.associate("127.0.0.1", port, ae_title="PULSECAMP")
    try:
        yield association
    finally:
        association.release()


def send(port, cine, title="CART1"):
    """The status of the C-STORE, or None if the scanner was turned away."""
    with calling(port, cine, title) as association:
        return association.send_c_store(cine).Status if association.is_established else None


def clips_in(outbox):
    return [path.read_bytes().partition(b"\n")[2] for path in outbox.pending()]
