from unittest.mock import Mock

from device_agent.errors import ProbeAbsentError, ProbeError
from device_agent.watch import ProbeWatch


def test_each_change_is_told_once_and_no_fault_escapes(caplog):
    absent = ProbeAbsentError("Plug it in.")
    looks = [absent, absent, ProbeError("Denied."), None, None, RuntimeError("Tripped.")]
    told = []
    watch = ProbeWatch(Mock(spec=["check"], check=Mock(side_effect=looks)), told.append)
    for _ in looks:
        watch.look()
    assert told == ["unplugged", "faulty", "ready", "faulty"]
    assert [caplog.text.count(words) for words in ("Plug it in.", "Denied.", "Tripped.")] == [1] * 3
