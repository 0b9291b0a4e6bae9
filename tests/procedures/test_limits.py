from datetime import date

import pytest

from procedures.limits import MissingFact, limits_for
from procedures.results import ProcedureName
from procedures.vehicle import Vehicle
from station.files.programmes import load_programme

CLASS_1 = {"seats": 6, "gross_mass_kg": 2500}


def row(programme, procedure, **facts):
    """As the standards' tables print them: HC/CO/NO of each mode."""
    limits = limits_for(load_programme(programme), ProcedureName(procedure), Vehicle(**facts))
    return " ".join("/".join(map(str, mode.values())) for mode in limits.values())


@pytest.mark.parametrize(
    ("programme", "procedure", "expected"),
    [
        ("gb18285-2018-a", "asm", "90/0.5/700 80/0.4/650"),
        ("gb18285-2018-b", "asm", "47/0.35/420 44/0.3/390"),
        ("gb18285-2018-a", "transient", "8.0/1.6/1.3/None"),
        ("gb18285-2018-b", "transient", "5.0/1.0/0.7/None"),
        ("gb18285-2018-a", "idle", "50/0.3/(0.95, 1.05) 80/0.6"),
        ("gb18285-2018-b", "idle", "30/0.3/(0.95, 1.05) 40/0.4"),
        ("gb18285-2005", "transient", "None/None/None/None"),
        ("motorcycle", "transient", "None/None/None/None"),
    ],
)
def test_limits_that_need_no_facts(programme, procedure, expected):
    assert row(programme, procedure) == expected


@pytest.mark.parametrize(
    ("masses_kg", "group_1", "group_2"),
    [
        ((500, 1020), "230/2.2/4200 230/2.9/3900", "230/1.3/1850 230/1.5/1700"),
        ((1021, 1250), "190/1.8/3400 190/2.4/3200", "190/1.1/1500 190/1.2/1350"),
        ((1251, 1470), "170/1.6/3000 170/2.1/2800", "170/1.0/1300 170/1.1/1200"),
        ((1471, 1700), "160/1.5/2650 150/1.9/2500", "160/0.9/1200 150/1.0/1100"),
        ((1701, 1930), "130/1.2/2200 130/1.6/2050", "130/0.8/1000 130/0.8/900"),
        ((1931, 2150), "120/1.1/2000 120/1.5/1850", "120/0.7/900 120/0.8/800"),
        ((2151, 3500), "110/1.1/1700 110/1.3/1600", "110/0.6/750 110/0.7/700"),
    ],
)
def test_asm_2005_by_mass(masses_kg, group_1, group_2):
    for kg in masses_kg:
        assert row("gb18285-2005", "asm", reference_mass_kg=kg, built=date(1999, 1, 1)) == group_1
        assert row("gb18285-2005", "asm", reference_mass_kg=kg, built=date(2002, 1, 1)) == group_2


@pytest.mark.parametrize(
    ("facts", "built", "asm_no", "idle"),
    [
        (CLASS_1, "1995-06-30", "4200", "900/3.0/None 1200/4.5"),
        (CLASS_1, "1995-07-01", "4200", "900/3.0/None 900/4.5"),
        (CLASS_1, "2000-06-30", "4200", "900/3.0/None 900/4.5"),
        (CLASS_1, "2000-07-01", "1850", "100/0.3/(0.97, 1.03) 150/0.8"),
        ({"seats": 7}, "2001-09-30", "4200", "900/3.0/None 900/4.5"),
        ({"gross_mass_kg": 2501}, "2001-09-30", "4200", "900/3.0/None 900/4.5"),
        ({"seats": 7}, "2001-10-01", "1850", "150/0.5/(0.97, 1.03) 200/1.0"),
    ],
)
def test_2005_by_class_and_build_date(facts, built, asm_no, idle):
    facts = facts | {"built": date.fromisoformat(built), "reference_mass_kg": 1000}
    assert row("gb18285-2005", "asm", **facts).split()[0].endswith(asm_no)
    assert row("gb18285-2005", "idle", **facts) == idle


@pytest.mark.parametrize(
    ("built", "strokes", "expected"),
    [
        ("2003-06-30", 2, "None/None/None 8000/4.5"),
        ("2003-06-30", 4, "None/None/None 2200/4.5"),
        ("2003-07-01", 2, "None/None/None 4500/4.5"),
        ("2010-06-30", 4, "None/None/None 1200/4.5"),
        ("2010-07-01", None, "400/3.0/None 400/3.0"),
    ],
)
def test_motorcycles_by_build_date_and_strokes(built, strokes, expected):
    assert row("motorcycle", "idle", built=date.fromisoformat(built), strokes=strokes) == expected


@pytest.mark.parametrize(
    ("procedure", "facts", "needed"),
    [
        ("asm", {}, ("reference_mass_kg", "built", "seats", "gross_mass_kg")),
        ("asm", {"built": date(2005, 1, 1)}, ("reference_mass_kg",)),
        (
            "asm",
            {"built": date(2001, 1, 1), "reference_mass_kg": 1000, "seats": 5},
            ("gross_mass_kg",),
        ),
        ("idle", CLASS_1, ("built",)),
    ],
)
def test_a_missing_fact_is_named_where_it_matters(procedure, facts, needed):
    with pytest.raises(MissingFact) as missing:
        row("gb18285-2005", procedure, **facts)
    assert missing.value.facts == needed


def test_natural_gas_has_no_hc_limit():
    assert row("gb18285-2018-a", "transient", fuel="cng") == "8.0/None/1.3/None"
