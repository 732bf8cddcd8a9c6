import pytest

from backend.records.clinical.body import body_mass


@pytest.mark.parametrize(
    ("bmi", "who", "indian"),
    [
        (18.4, "underweight", "underweight"),
        (18.5, "normal", "normal"),
        (22.9, "normal", "normal"),
        (22.96, "normal", "overweight"),
        (25, "overweight", "obese"),
        (29.9, "overweight", "obese"),
        (30, "obese", "obese"),
    ],
)
def test_class_begins_at_its_limit_as_the_index_is_shown(bmi, who, indian):
    mass = body_mass(200, 4 * bmi)
    assert (mass.bmi_kg_m2, mass.who.name, mass.indian.name) == (round(bmi, 1), who, indian)


def test_index_needs_both_height_and_weight():
    assert body_mass(160, None) is body_mass(None, 60) is None
