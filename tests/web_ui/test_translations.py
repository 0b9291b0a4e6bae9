import re
from collections import Counter

import pytest

from hw.sim.faults import Fault
from procedures.messages import Message
from station.api.state import Stage
from station.simulated.papers import PAPERS
from tests.web_ui import catalogue
from web_ui import wording
from web_ui.i18n import say

FIELD = re.compile(r"%\(\w+\)[-+ 0#]*[\d.]*[sdfg]")


@pytest.fixture(scope="module")
def used():
    return catalogue.used()


@pytest.fixture(scope="module")
def translated():
    return catalogue.translated()


def test_no_string_lacks_a_translation(used, translated):
    done = {entry.id for _, entry in translated if entry.string and not entry.fuzzy}
    assert [f"{place}: {text}" for text, place in used.items() if text not in done] == []


def test_no_translation_is_left_over(used, translated):
    assert [f"{file}: {entry.id}" for file, entry in translated if entry.id not in used] == []


def test_a_string_is_translated_in_one_catalogue_only(translated):
    counts = Counter(entry.id for _, entry in translated)
    assert [f"{file}: {entry.id}" for file, entry in translated if counts[entry.id] > 1] == []


def test_translations_have_the_fields_of_their_originals(translated):
    for file, entry in translated:
        assert set(FIELD.findall(entry.string)) == set(FIELD.findall(entry.id)), (file, entry.id)
        for text in (entry.id, entry.string):
            assert "%" not in FIELD.sub("", text.replace("%%", "")), (file, text)


def test_sentences_are_in_chinese(translated):
    for file, entry in translated:
        if len(re.findall(r"\b[a-z]{3,}\b", FIELD.sub("", entry.id))) > 1:
            assert re.search(r"[\u4e00-\u9fff]", entry.string), (file, entry.id)


@pytest.mark.parametrize(
    ("term", "rival"),
    [
        ("故障指示器", "故障指示灯"),
        ("维护工程师", "维修人员"),
        ("吹扫", "清洗"),
        ("清洁空气", "洁净空气"),
        ("响应", "应答"),
        ("锁止", "锁定"),
        ("通信", "通讯"),
        ("取样", "采样"),
        ("号牌", "车牌"),
    ],
)
def test_one_thing_has_one_chinese_term(translated, term, rival):
    assert any(term in entry.string for _, entry in translated)
    assert [f"{file}: {entry.id}" for file, entry in translated if rival in entry.string] == []


def test_each_stage_has_a_screen_and_each_screen_a_stage():
    folder = catalogue.ROOT / "web_ui" / "templates" / "lane"
    screens = {
        path.stem for path in folder.iterdir() if 'extends "lane/screen.html"' in path.read_text()
    }
    assert screens - {"display"} == set(Stage) - {Stage.CHECKING}


def test_the_demo_has_a_name_for_each_of_its_cars_and_faults():
    assert (set(wording.CARS), set(wording.FAULTS)) == (set(PAPERS), set(Fault))


def test_a_message_inside_a_message_is_translated_too():
    message = Message("%(name)s is needed.", {"name": Message("Plate colour")})
    assert say(message, "en") == "Plate colour is needed."
    assert say(message, "zh") == "请填写号牌颜色。"


def test_a_value_is_never_read_as_a_template():
    assert say(Message("%(name)s is needed.", {"name": "%(x)s 5%"}), "en") == "%(x)s 5% is needed."
