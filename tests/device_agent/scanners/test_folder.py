import logging
import os
from io import BytesIO

import numpy as np
import pytest
from pydicom import uid

from device_agent.errors import ProbeAbsentError
from device_agent.scanners import folder
from device_agent.scanners.folder import FolderScanner
from device_agent.scanners.whole import is_whole
from pulsewave.io.clips.writing import write_h264
from tests.device_agent.scanners.sending import clips_in, small_cine
from tests.outside_data import outside


def dicom(seed=0, syntax=uid.ExplicitVRLittleEndian):
    cine = small_cine(seed)
    if syntax.is_compressed:
        cine.compress(syntax)
    cine.file_meta.TransferSyntaxUID = syntax
    cine.save_as(file := BytesIO(), enforce_file_format=True)
    return file.getvalue()


@pytest.fixture
def export(tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "QUIET_S", 1e-9)
    monkeypatch.setattr(folder, "_LOOKING_SHARE", float("inf"))
    (tmp_path / "export").mkdir()
    return tmp_path / "export"


def watching(export, **options):
    scanner = FolderScanner(str(export), **options)
    scanner.open(export.parent / "station")
    return scanner


def taken(scanner):
    scanner.work()
    scanner.work()
    return clips_in(scanner.outbox)


def test_each_new_clip_is_taken_once_across_restarts_and_left_as_it_was(export, caplog):
    caplog.set_level(logging.INFO)
    first, second = dicom(1), dicom(2)
    (export / "old Zzyzx.dcm").write_bytes(dicom())
    scanner = watching(export)
    (export / "Zzyzx").mkdir()
    (export / "Zzyzx" / "IM0001").write_bytes(first)
    (export / "Zzyzx.txt").write_text("notes")
    assert taken(scanner) == [first]

    (export / "while stopped.dcm").write_bytes(second)
    (export / "copy.dcm").write_bytes(first)
    before = {path: path.stat().st_mtime_ns for path in export.rglob("*")}
    assert taken(watching(export)) == [first, second]
    assert {path: path.stat().st_mtime_ns for path in export.rglob("*")} == before
    assert "not sent: 1" in caplog.text
    assert "Zzyzx" not in caplog.text


def test_file_is_not_taken_while_its_writer_pauses(export):
    scanner, clip = watching(export), dicom()
    (export / "a.dcm").write_bytes(clip[:-100])
    assert taken(scanner) == []
    (export / "a.dcm").write_bytes(clip)
    assert taken(scanner) == [clip]


def test_archive_that_is_copied_in_is_not_sent(export):
    scanner, new = watching(export), dicom(99)
    for number in range(folder.MOST_AT_ONCE + 1):
        (export / f"{number}.dcm").write_bytes(dicom(number))
        os.utime(export / f"{number}.dcm", (1e9, 1e9))
    (export / "new.dcm").write_bytes(new)
    assert taken(scanner) == [new]


def test_clip_from_a_scanner_with_a_wrong_clock_is_sent(export):
    scanner, clip = watching(export), dicom()
    (export / "a.dcm").write_bytes(clip)
    os.utime(export / "a.dcm", (1e9, 1e9))
    assert taken(scanner) == [clip]


def test_clip_over_the_limit_is_named_once_and_not_sent(export, caplog):
    scanner = watching(export, max_bytes=500)
    (export / "a.dcm").write_bytes(dicom())
    assert taken(scanner) == taken(scanner) == []
    assert caplog.text.count("over the limit") == 1


def test_absent_folder_is_waited_for(export):
    export.rmdir()
    scanner = watching(export)
    with pytest.raises(ProbeAbsentError, match="is not there"):
        scanner.check()
    export.mkdir()
    scanner.work()
    scanner.check()


@pytest.mark.parametrize("kind", ["mp4", "mov", "avi", uid.ImplicitVRLittleEndian, uid.RLELossless])
def test_no_beginning_of_a_file_passes_for_the_whole(tmp_path, kind):
    if isinstance(kind, uid.UID):
        data = dicom(syntax=kind)
    else:
        data = write_h264(tmp_path / f"a.{kind}", np.zeros((3, 16, 16), np.uint8)).read_bytes()
    assert is_whole(BytesIO(data))
    assert not any(is_whole(BytesIO(data[:length])) for length in range(len(data)))


def test_real_scanners_files_are_whole():
    paths = list(outside("scanner-files/acuson_jpeg_cine.dcm").parent.iterdir())
    assert [path.name for path in paths if not is_whole(BytesIO(path.read_bytes()))] == []
