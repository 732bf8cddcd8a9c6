"""One made-up pressure pulse, written in every instrument's format."""

import struct
import warnings
import zipfile

import edfio
import h5py
import nptdms
import numpy as np
from scipy.io import savemat

from tests.made_pulses import pulse

RATE_HZ = 250
_, _WAVE = pulse(12.0, rate_hz=RATE_HZ)
# In steps of 0.01, which every format holds exactly.
MMHG = np.round(80 + 40 * (_WAVE - _WAVE.min()) / np.ptp(_WAVE), 2)
TIME_S = np.arange(len(MMHG)) / RATE_HZ


def rows(*columns):
    return "".join("\t".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def labchart_header(titles="ABP", ranges="10.000 V", units="mmHg", interval="0.004 s"):
    return (
        f"Interval=\t{interval}\nExcelDateTime=\t4.5e+004\t3/15/2023 0:00:00.5\n"
        f"TimeFormat=\tStartOfBlock\nDateFormat=\t\nChannelTitle=\t{titles}\n"
        f"Range=\t{ranges}\nUnitName=\t{units}\n"
    )


def lvm_header(x_columns="One"):
    return (
        "LabVIEW Measurement\t\nWriter_Version\t2\nReader_Version\t2\nSeparator\tTab\n"
        f"X_Columns\t{x_columns}\n***End_of_Header***\t\n\t\n"
    )


def lvm_segment(titles="ABP", units="mmHg", counts="3000", steps="0.004000", x0="0", at="10:00:00"):
    return (
        f"Channels\t{len(counts.split())}\nSamples\t{counts}\nTime\t{at}\nY_Unit_Label\t{units}\n"
        f"X0\t{x0}\nDelta_X\t{steps}\n***End_of_Header***\nX_Value\t{titles}\tComment\n"
    )


def text_file(folder, text, name="made.txt"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def write_csv(folder):
    text = "time_s,pressure_mmHg\n" + rows(TIME_S, MMHG).replace("\t", ",")
    return text_file(folder, text, "clean.csv")


def write_labchart(folder):
    return text_file(folder, labchart_header() + rows(TIME_S, MMHG), "chart.txt")


def write_lvm(folder):
    return text_file(folder, lvm_header() + lvm_segment() + rows(TIME_S, MMHG), "made.lvm")


def tdms_file(folder, *objects):
    with nptdms.TdmsWriter(folder / "made.tdms") as writer:
        writer.write_segment(objects)
    return folder / "made.tdms"


def write_tdms(folder):
    stated = {"unit_string": "mmHg", "wf_increment": 1 / RATE_HZ}
    return tdms_file(folder, nptdms.ChannelObject("Run", "ABP", MMHG, stated))


def edf_signal(kind=edfio.EdfSignal):
    ranges = {"physical_range": (0, 300), "digital_range": (0, 30000)}
    return kind(MMHG, RATE_HZ, label="ABP", physical_dimension="mmHg", **ranges)


def write_edf(folder):
    notes = [edfio.EdfAnnotation(1.5, None, "cuff on")]
    edfio.Edf([edf_signal()], annotations=notes).write(folder / "made.edf")
    return folder / "made.edf"


def write_bdf(folder):
    edfio.Bdf([edf_signal(edfio.BdfSignal)]).write(folder / "made.bdf")
    return folder / "made.bdf"


def write_wfdb(folder, name="made"):
    # It calls pandas in a deprecated way.
    with warnings.catch_warnings(action="ignore"):
        import wfdb

        scale = {"fmt": ["16"], "adc_gain": [100], "baseline": [0]}
        wfdb.wrsamp(name, RATE_HZ, ["mmHg"], ["ABP"], MMHG[:, None], write_dir=str(folder), **scale)
    return folder / f"{name}.hea"


def write_wfdb_signal(folder):
    return write_wfdb(folder).with_suffix(".dat")


def write_wfdb_zip(folder):
    with zipfile.ZipFile(folder / "record.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for file in (write_wfdb(folder, "zipped"), folder / "zipped.dat"):
            archive.write(file, f"record/{file.name}")
            file.unlink()
    return folder / "record.zip"


def mat_file(folder, **variables):
    savemat(folder / "made.mat", variables, do_compression=True)
    return folder / "made.mat"


def write_matlab(folder):
    return mat_file(folder, pressure_mmHg=MMHG, fs=RATE_HZ)


def mat73_file(folder, fill):
    with h5py.File(folder / "new.mat", "w", userblock_size=512) as file:
        fill(file)
    with (folder / "new.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return folder / "new.mat"


def write_matlab_73(folder):
    def fill(file):
        file["rec/data"], file["rec/fs"] = np.array([MMHG, -MMHG]), [[float(RATE_HZ)]]
        for name, texts in {"labels": ["ABP", "ECG"], "units": ["mmHg", "mV"]}.items():
            cell = file.create_dataset(f"rec/{name}", (2, 1), h5py.ref_dtype)
            cell.attrs["MATLAB_class"] = np.bytes_("cell")
            for at, text in enumerate(texts):
                file[f"#refs#/{text}"] = np.array([[ord(sign)] for sign in text], np.uint16)
                file[f"#refs#/{text}"].attrs["MATLAB_class"] = np.bytes_("char")
                cell[at, 0] = file[f"#refs#/{text}"].ref

    return mat73_file(folder, fill)


def write_labchart_matlab(folder):
    return mat_file(
        folder,
        data=np.r_[np.zeros(10), np.rint(MMHG * 100) - 9000].astype(np.int16),
        datastart=[[1], [11], [-1]],
        dataend=[[10], [10 + len(MMHG)], [-1]],
        samplerate=[[1], [RATE_HZ], [0]],
        titles=["Force", "ABP", "Off"],
        unittext=["mmHg", "N"],
        unittextmap=[[2], [1], [-1]],
        scaleoffset=[[0], [9000], [0]],
        scaleunits=[[1], [0.01], [0]],
        tickrate=RATE_HZ,
        com=[[-1, 1, 500, 1, 1]],
        comtext=["cuff on"],
    )


def write_acqknowledge(folder):
    """Revision 35 for Windows: one channel of 16-bit counts, and no markers."""
    graph = struct.pack("<2xiih4xd", 35, 400, 1, 1000 / RATE_HZ).ljust(400, b"\0")
    channel = struct.pack("<ih40s22x20sidd", 122, 0, b"ABP", b"mmHg", len(MMHG), 0.01, 90)
    kinds = struct.pack("<4h", 4, 0, 2, 2)
    counts = (np.rint(MMHG * 100) - 9000).astype("<i2").tobytes()
    (folder / "made.acq").write_bytes(graph + channel.ljust(122, b"\0") + kinds + counts + bytes(8))
    return folder / "made.acq"


WRITERS = {
    write_acqknowledge: "AcqKnowledge",
    write_labchart: "LabChart text",
    write_lvm: "LabVIEW LVM",
    write_tdms: "LabVIEW TDMS",
    write_edf: "EDF+",
    write_bdf: "BDF",
    write_wfdb: "WFDB",
    write_wfdb_signal: "WFDB",
    write_wfdb_zip: "WFDB",
    write_matlab: "MATLAB",
    write_matlab_73: "MATLAB",
    write_labchart_matlab: "LabChart MATLAB",
}
