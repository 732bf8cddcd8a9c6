"""The formats that instruments write. Each is tried, in this order, before the plain table."""

from pulsewave.io.contents import Format
from pulsewave.io.instruments import acqknowledge, edf, labchart, lvm, matlab, tdms, wfdb_record

FORMATS: tuple[Format, ...] = (
    Format(edf.recognises, edf.describe),
    Format(tdms.recognises, tdms.describe),
    Format(acqknowledge.recognises, acqknowledge.describe),
    Format(labchart.recognises, labchart.describe),
    Format(lvm.recognises, lvm.describe),
    # PhysioNet keeps some records' counts in MATLAB files, and their units in the header.
    Format(wfdb_record.recognises, wfdb_record.describe),
    Format(matlab.recognises, matlab.describe),
    Format(wfdb_record.is_lone_signal_file, wfdb_record.describe),
)
