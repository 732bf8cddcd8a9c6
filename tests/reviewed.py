"""Scans with a carotid's shape, for the tests of their review."""

from dataclasses import replace
from functools import cache

from backend.records.visits.scans import end_scan, store_beat
from pulsewave.recording import Recording, Trace
from pulsewave.simulate import Rig, Simulator, virtual_person
from pulsewave.stage import SignalStage
from tests.made_rhythms import diameter_mm, fibrillation


@cache
def carotid_beats():
    """Ten good beats, and then one that was rejected."""
    simulator = Simulator(virtual_person(58, "female", seed=3).neck, Rig(echo=False), 1)
    beats = SignalStage().push(simulator.waveforms(20, 100, ["diameter_mm"]))
    good = [beat for beat in beats if beat.accepted]
    return (*good[:10], replace(good[10], reason="the probe moved"))


@cache
def fibrillating_beats():
    """Half a minute of a diameter in atrial fibrillation."""
    wave = diameter_mm(fibrillation(30, 85, spread=0.25, seed=1), 30, 85)
    return tuple(SignalStage().push(Recording({"diameter_mm": Trace(wave, 100)})))


def scan_of(records, session, beats=None, reason=None, **fields):
    recording = records.running_scan(session, **fields)
    sender = {"probe_id": recording.probe_id, "source": recording.source}
    for sequence, beat in enumerate(carotid_beats() if beats is None else beats):
        store_beat(records.db, recording.id, sequence, beat.to_dict(), **sender)
    end_scan(records.db, recording.id, probe_id=recording.probe_id, reason=reason)
    records.db.commit()
    return recording
