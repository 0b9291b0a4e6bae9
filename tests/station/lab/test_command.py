import math
import re
from pathlib import Path

import msgspec
import pytest

from station.lab.methods import METHODS, example
from tests.procedures.lab.cases import GONE, edited, evaluate, numbers
from tests.procedures.lab.test_transient import NM, RPM, SPEED_PCT, TORQUE_PCT, driven
from tests.station.lab.files import CASES, write


@pytest.mark.parametrize("case", CASES)
def test_the_printed_example_runs_by_itself(cli, tmp_path, case):
    method, *variant = case.split("-", 1)
    path = tmp_path / "f.toml"
    path.write_text(cli("lab", method, "--example", *variant).out)
    found, text = cli("lab", method, path, "--json").json, cli("lab", method, path).out
    assert found["method"] == method
    assert text.endswith(f"Verdict: {found['verdict']} ({found['reason']})\n")
    assert found["verdict"] != "invalid"
    assert max(map(len, text.split("\nNot checked")[0].splitlines())) <= 100
    for key, value in (found["values"] | found["results"]).items():
        assert re.search(rf"\n  {key} +{value['value']:.6g}".replace("e+", r"e\+"), text)
        assert value["clause"] or method == "correlate"


def test_a_result_has_its_unit_clause_and_limit(cli, tmp_path):
    found = cli("lab", "bag", write(tmp_path, edited("bag")), "--json").json
    assert found["results"]["co_g_km"] == {
        "value": pytest.approx(30.5 / 11.007, rel=0.005),
        "unit": "g/km",
        "clause": "CH.1.1",
        "limit": 2.3,
        "verdict": "fail",
    }


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["bag"], "give FILE"),
        (["bag", "--example", "--json"], "--example alone"),
        (["bag", "--example", "petrol"], "diesel"),
        (["bag", "absent.toml"], "absent.toml"),
        (["bags"], "bags"),
    ],
)
def test_a_wrong_command_line(cli, args, cause):
    assert cause in cli("lab", *args).refusal


@pytest.mark.parametrize("name", METHODS)
def test_the_examples_show_every_key(name):
    method = METHODS[name]
    words = set(re.findall(r"\w+", "".join(example(name, v) for v in ("", *method.variants))))
    tables = msgspec.json.schema(method.input_type)["$defs"].values()
    keys = {key for table in tables for key in table["properties"]} - {"csv", "headers"}
    assert keys - words == set()


def test_the_docs_name_every_method():
    index = (Path(__file__).parents[3] / "docs" / "lab" / "README.md").read_text()
    assert [name for name in METHODS if f"`{name}`" not in index] == []


def test_an_etc_from_files_as_a_spreadsheet_saves_them(cli, tmp_path):
    rows = [f"{t},{s},{q}" for t, (s, q) in enumerate(zip(SPEED_PCT, TORQUE_PCT, strict=True), 1)]
    rows[0] = f"1,{SPEED_PCT[0]},“M”"
    (tmp_path / "s.csv").write_text("\n".join(["时间,转速(%),扭矩(%)", *rows]), "gbk")
    rows = [f"{n:.1f};{m:.1f}".replace(".", ",") for n, m in zip(RPM, NM, strict=True)]
    (tmp_path / "f.csv").write_text("\n".join(["Cell 2", "", "N;Torque (Nm)", *rows]), "utf-16")
    files = {
        "cycle.schedule": {"csv": "s.csv"},
        "cycle.feedback": {"csv": "f.csv", "headers": {"speed_rpm": "N"}},
    }
    path = write(tmp_path, edited("etc", driven() | files))
    inline = numbers(evaluate("etc", driven() | {"cycle.schedule.torque_pct.0": "m"}))
    found = cli("lab", "etc", path, "--json").json
    assert found["values"]["work_kwh"]["value"] == pytest.approx(inline["work_kwh"])
    assert found["values"]["torque_points"]["value"] == 1799


@pytest.mark.parametrize(
    ("content", "trace", "cause"),
    [
        ("opacity_pct\n1\n100\n1\n", {}, "row 3, column opacity_pct"),
        ("opacity_pct\n1\nnan\n1\n", {}, "row 3, column opacity_pct"),
        ("smoke\n1\n2\n1\n", {}, "opacity_pct"),
        ("t_s,opacity_pct\n0,1\n1,2\n2,1\n", {}, "rate_hz"),
        ("opacity_pct\n1\n2\n3\n", {}, "still rising"),
        ("opacity_pct\n1\n", {"opacity_pct": [1]}, "alternatives"),
        ("opacity_pct\n1\n", {"headers": {"opacity": "N"}}, "'opacity' is not one of"),
        ("opacity_pct\n1\n", {"headers": {"t_s": "Opacity_pct"}}, "same heading"),
        ("", {"csv": "absent.csv"}, "absent.csv"),
    ],
)
def test_a_bad_series_is_named(cli, tmp_path, content, trace, cause):
    (tmp_path / "n.csv").write_text(content)
    changes = {"speed_a.0.trace": {"csv": "n.csv"} | trace, "speed_a.0.before": GONE}
    assert cause in cli("lab", "elr", write(tmp_path, edited("elr", changes))).refusal


@pytest.mark.parametrize("summary", ["Total,1000,0.4", "平均,250,0.1"])
def test_a_summary_row_is_not_taken_for_a_vehicle(cli, tmp_path, summary):
    fleet = "plate,short,reference\nA,50,0.02\nB,150,0.08\nC,500,0.2\nD,300,0.1\n"
    changes = {"pollutants.1": GONE, "pollutants.0.vehicles": {"csv": "fleet.csv"}}
    path = write(tmp_path, edited("correlate", changes))
    (tmp_path / "fleet.csv").write_text(fleet, "utf-8")
    assert cli("lab", "correlate", path, "--json").json["values"]["vehicles"]["value"] == 4
    (tmp_path / "fleet.csv").write_text(fleet + summary, "utf-8")
    assert "row 6 is the total or mean" in cli("lab", "correlate", path).refusal


def test_a_whole_smoke_test_at_150_hz_fits_in_one_file(cli, tmp_path):
    step = "0\n" * 3000 + "20\n" * 1500  # 20 s at a light load, and 10 s at full load
    (tmp_path / "n.csv").write_text("opacity_pct\n" + step * 12)
    steps = [{"trace": {"csv": "n.csv"}, "from_s": t, "to_s": t + 20} for t in range(10, 360, 30)]
    changes = {f"speed_{name}": steps[3 * n : 3 * n + 3] for n, name in enumerate("abcd")}
    path = write(tmp_path, edited("elr", changes | {"limit_d_per_m": 0.6}))
    found = cli("lab", "elr", path, "--json").json
    smoke = pytest.approx(-math.log(0.8) / 0.43, rel=0.005)
    assert [result["value"] for result in found["results"].values()] == [smoke, smoke]
    assert found["verdict"] == "pass"
    (tmp_path / "n.csv").write_text("opacity_pct\n" + "0\n" * 600_001)
    assert "limit of 150000 rows" in cli("lab", "elr", path).refusal
