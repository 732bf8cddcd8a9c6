"""Made-up people, who share 600 names as unevenly as real people do."""

from datetime import date, timedelta
from uuid import uuid4

from backend.ground.database.base import now
from backend.records.models.subjects import Sex
from backend.records.subjects.codes import make_code

GIVEN = """Lakshmi Mohammed Ravi Geetha Suresh Meenakshi Ramesh Anita Murugan Fatima Rajesh Sunita
Venkatesh Kamala Abdul Saraswati Ganesh Parvati Krishna Radha Selvam Kavitha Arjun Shanti Joseph
Priya Manoj Vasantha Karthik Rekha""".split()  # noqa: SIM905
FAMILY = """Kumar Devi Singh Sharma Khan Narayanan Patel Reddy Yadav Pillai Das Iyer Begum Gupta
Subramanian Nair Ansari Chettiar Verma Naidu""".split()  # noqa: SIM905
PLACES = ["Vellore", "Salem", "Erode", "Madurai", "Rampur", "Sitapur", "Karur", "Hosur"]


def made_up(rng, serial, by):
    """The commonest given name is a quarter of all, and so is the commonest family name."""
    words = [rng.choices(n, [1 / (i + 1) for i in range(len(n))])[0] for n in (GIVEN, FAMILY)]
    return {
        "id": uuid4(),
        "code": make_code("BCDFGH", serial),
        "name": " ".join(words),
        "sex": Sex.OTHER,
        "birth_date": date(1940, 1, 1) + timedelta(days=rng.randrange(60 * 365)),
        "birth_date_estimated": True,
        "phone": f"9{rng.randrange(10**9):09}",
        "place": rng.choice(PLACES),
        "training": True,
        "pseudonym": f"P{serial}",
        "date_shift_days": -1,
        "consented_at": now(),
        "registered_by_id": by,
    }


def with_typo(rng, name):
    at = rng.randrange(len(name))
    return name[:at] + rng.choice("abdeghiklmnoprstuv") + name[at + 1 :]
