import pytest

from backend.records.clinical.pressure import CLASSES, STEPS, Guideline, band_of

EDGES = {
    Guideline.ISH_2020: "129/84 normal, 130/70 high_normal, 110/85 high_normal, "
    "139/89 high_normal, 140/60 grade_1, 120/90 grade_1, 159/99 grade_1, 160/80 grade_2, "
    "125/100 grade_2",
    Guideline.ESC_2024: "119/69 non_elevated, 120/60 elevated, 100/70 elevated, 139/89 elevated, "
    "140/70 hypertension, 118/90 hypertension",
    Guideline.ACC_AHA_2017: "119/79 normal, 120/79 elevated, 129/79 elevated, 110/80 stage_1, "
    "130/70 stage_1, 139/89 stage_1, 140/70 stage_2, 120/90 stage_2",
    None: "139/89 routine, 140/80 recheck, 159/99 recheck, 150/100 same_day, 179/109 same_day, "
    "180/80 urgent, 150/110 urgent, 179.6/80 urgent",
}


@pytest.mark.parametrize("guideline", EDGES)
def test_each_edge_falls_in_the_published_class(guideline):
    for case in EDGES[guideline].split(", "):
        reading, name = case.split()
        bands = CLASSES[guideline] if guideline else STEPS
        assert band_of(bands, *map(float, reading.split("/"))).name == name, case
