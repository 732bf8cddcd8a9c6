"""Stiffness, wave speed and reflection on the one-dimensional benchmark of Boileau et al. 2015."""

from pathlib import Path

import pulsewave
from pulsecamp.validation.outside import read_recording
from pulsecamp.validation.row import Row

_FORMULA_SHARE = 0.02
_SUM_OF_SQUARES_SHARE = 0.05
_LOOP_SHARE = 0.10

_FILES = ("cca_1d.csv", "aorta_1d.csv")
# Each method's tolerance, and its value in either file, worked out apart from this code on the
# unfiltered samples: loops over 10 to 60% of the velocity upstroke, and RM with the true speed.
_EXPECTED: dict[str, tuple[float, float, float | None]] = {
    "beta": (_FORMULA_SHARE, 6.88, None),
    "beta0": (_FORMULA_SHARE, 7.08, None),
    "ep_kpa": (_FORMULA_SHARE, 93.3, None),
    "ac_mm2_per_kpa": (_FORMULA_SHARE, 0.63, None),
    "dc_per_mpa": (_FORMULA_SHARE, 22.1, None),
    "pwv_bh_m_s": (_FORMULA_SHARE, 6.64, 5.02),
    "pwv_pu_m_s": (_LOOP_SHARE, 6.80, 4.77),
    "pwv_qa_m_s": (_LOOP_SHARE, 6.71, 5.74),
    "pwv_lndu_m_s": (_LOOP_SHARE, 6.47, 5.42),
    "pwv_d2p_m_s": (_LOOP_SHARE, 6.82, 5.25),
    "pwv_ss_m_s": (_SUM_OF_SQUARES_SHARE, 13.4, 5.07),
    "pwv_zc_m_s": (_LOOP_SHARE, 5.62, 3.41),
    "rm_flow": (_LOOP_SHARE, 0.74, 0.50),
}


def rows(data: Path) -> list[Row]:
    table = []
    for at, file in enumerate(_FILES):
        path = data / "benchmark-1d" / file
        analysis = pulsewave.analyze(read_recording(path))
        for name, (share, *in_each_file) in _EXPECTED.items():
            if (expected := in_each_file[at]) is not None:
                table.append(_row(file, name, analysis, expected, share))
    return table


def _row(file: str, name: str, analysis: pulsewave.Analysis, expected: float, share: float) -> Row:
    value = analysis.markers[name]
    if isinstance(value, float):
        miss = value / expected - 1
        ours, met = f"{value:#.3g} ({miss:+z.1%})", abs(miss) <= share
    else:
        ours, met = f"absent: {analysis.missing[name]}", False
    return Row(
        data=f"benchmark-1d/{file}",
        check=name,
        ours=ours,
        target=f"{expected:g} ± {share:.0%}",
        met=met,
        simulated=True,
    )
