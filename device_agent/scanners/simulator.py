"""A scanner with no one on its couch. It keeps one made-up clip waiting for the operator."""

import random
from io import BytesIO

from device_agent.scanners.scanner import Scanner
from pulsewave.io.clips.writing import dicom_cine
from pulsewave.simulate.clips import Motion, drawn_scene, moving_clip
from wire.protocol import ScannerKind, Source
from wire.scanner import ScannerNews, ScannerOrders

_SECONDS = 7.0


def made_up_clip(seed: int) -> bytes:
    """A DICOM cine of a drawn carotid. It names no one, as it may be anyone's."""
    draw = random.Random(seed)
    scene = drawn_scene(
        lumen_mm=draw.uniform(5.6, 6.6), tilt_deg=draw.uniform(-8, 8), columns=320, seed=seed
    )
    motion = Motion(
        seconds=_SECONDS,
        heart_rate_bpm=draw.uniform(66, 80),
        distension_mm=draw.uniform(0.35, 0.5),
        drift_mm=0.2,
        seed=seed,
    )
    cine = dicom_cine(
        (frame.grey for frame in moving_clip(scene, motion).frames()),
        mm_per_px=scene.mm_per_px,
        rate_hz=motion.frame_rate_hz,
        patient_name="",
        patient_id="",
    )
    cine.save_as(file := BytesIO(), enforce_file_format=True)
    return file.getvalue()


class SimulatedScanner(Scanner):
    kind = ScannerKind.SIMULATOR
    source = Source.SIMULATOR
    description = "a simulated scanner"

    def __init__(self) -> None:
        super().__init__()
        self._wanted = self._was_idle = False

    def news(self) -> ScannerNews:
        # A clip on its way is in no count that the server gives.
        self._was_idle = not self._wanted and not self.outbox.pending()
        return super().news()

    def obey(self, orders: ScannerOrders, told: ScannerNews) -> None:
        if self._was_idle and orders.clips_waiting == 0:
            self._wanted = True

    def _work(self) -> None:
        if self._wanted:
            self.outbox.check()
            clip = made_up_clip(random.getrandbits(32))
            self.outbox.add([clip], source=self.source, filename="made-up.dcm")
            self._wanted = False
