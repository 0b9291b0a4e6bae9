import os
from contextlib import ExitStack

import pytest

from tests.web_ui.demo import running_demo
from tests.web_ui.screen import CHROMIUM, Screen, chromium


@pytest.fixture(scope="module")
def browser():
    """For one module only: while Playwright is open, its thread can run no other event loop."""
    if not CHROMIUM:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("Chromium is not installed")
    with chromium() as opened:
        yield opened


@pytest.fixture(scope="module")
def shared_demo(tmp_path_factory):
    with running_demo(tmp_path_factory.mktemp("demo") / "lane") as running:
        yield running


@pytest.fixture
def demo(shared_demo):
    """The module's demo, at rest. Its journal holds what the module's other tests did."""
    shared_demo.reset()
    return shared_demo


@pytest.fixture
def start_demo(tmp_path):
    """`start_demo("--locked")` gives a demo of the test's own."""
    with ExitStack() as stack:
        yield lambda *options, **more: stack.enter_context(
            running_demo(tmp_path / "lane", *options, **more)
        )


@pytest.fixture
def open_screen(browser):
    """`open_screen(demo, language="zh")`. A script error or a blocked resource fails the test."""
    screens = []

    def open_one(demo, **options):
        screens.append(Screen(browser, demo, **options))
        return screens[-1]

    yield open_one
    for screen in screens:
        screen.leave()  # closing a context while its page loads can hang; the browser's end cannot
    assert [error for screen in screens for error in screen.errors] == []


@pytest.fixture
def screen(open_screen, demo):
    return open_screen(demo)
