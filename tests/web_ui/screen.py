"""Real Chromium, used as an operator uses it: by touch alone."""

import shutil
from contextlib import contextmanager, suppress

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import Error, expect, sync_playwright

from tests.web_ui.demo import PATIENCE_S
from web_ui.access import LOGIN_COOKIE

PANEL = (1024, 600)
SIZES = (PANEL, (800, 480), (1920, 1080), (390, 844))
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
# Chromium heeds one such list only, so the last rows repeat what matters of Playwright's own.
FEATURES_OFF = (
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup,"  # a second of CPU for each window's address bar
    "RenderDocument,"  # a new frame for each page
    "AvoidUnnecessaryBeforeUnloadCheckSync,DestroyProfileOnBrowserClose,PaintHolding,"
    "HttpsUpgrades,MediaRouter,OptimizationHints,NetworkTimeServiceQuerying,PreconnectToSearch,"
    "AimEnabled,LensOverlay"
)

# Whatever sticks out sideways, and whatever is too small for a gloved finger.
LAYOUT_FAULTS = """() => {
  const name = (node) => node.outerHTML.slice(0, 100);
  const wide = [...document.querySelectorAll("html, body, body > *")]
    .filter((node) => node.scrollWidth > node.clientWidth + 1);
  const small = [...document.querySelectorAll("a, button, input, select, summary")]
    .filter((node) => node.checkVisibility())
    .filter((node) => {
      const box = (node.closest("label") ?? node).getBoundingClientRect();
      return Math.min(box.width, box.height) < 47.5;
    });
  return [...wide.map((n) => "overflows: " + name(n)), ...small.map((n) => "small: " + name(n))];
}"""


@contextmanager
def chromium():
    expect.set_options(timeout=PATIENCE_S * 1000)
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", f"--disable-features={FEATURES_OFF}"]
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=flags)
        try:
            yield browser
        finally:
            browser.close()


class Screen:
    """One browser on one demo. `page` is Playwright's."""

    def __init__(self, browser, demo, language="en", size=PANEL, motion="reduce"):
        self.demo = demo
        self.context = browser.new_context(
            base_url=demo.url,
            viewport={"width": size[0], "height": size[1]},
            has_touch=True,
            locale=language,
            reduced_motion=motion,  # sixty frames a second with no graphics card cost a whole core
        )
        self.context.set_default_timeout(PATIENCE_S * 1000)
        self.page = self.context.new_page()
        self.errors = []
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", self._note_blocked)

    def _note_blocked(self, message):
        if "Content Security Policy" in message.text:
            self.errors.append(message.text)

    def resize(self, size):
        self.page.set_viewport_size({"width": size[0], "height": size[1]})

    def leave(self):
        """A page that follows the lane may reload at any moment, and so cut a navigation short."""
        for _ in range(3):
            with suppress(Error):
                self.page.goto("about:blank", timeout=PATIENCE_S * 250)
                return

    def open(self, path):
        self.leave()
        return self.page.goto(path)

    def tap(self, selector):
        self.page.wait_for_load_state()
        self.page.locator(selector).tap()

    def key_in(self, text, field=None):
        """Types on the on-screen keypad: that of `field`, or the one that the screen shows."""
        if field:
            self.tap(field)
        self.page.wait_for_load_state()
        for key in text:
            self.page.locator(f'.keypad [data-key="{key}"]:visible').tap()

    def at(self, name):
        """Waits for a screen, by the start of its `screen` block."""
        self.page.locator(f'body[data-screen^="{name}"]').wait_for()
        self.page.wait_for_load_state()

    def log_in(self, name="operator"):
        self.open("/login")
        self.tap(f'input[name=name][value="{name}"]')
        self.key_in(self.demo.pin(name))
        self.tap("#go")
        self.page.wait_for_url(lambda url: "/login" not in url)

    def resume(self, path="/", name="operator"):
        """Opens a page as someone who has logged in already."""
        cookie = {"name": LOGIN_COOKIE, "value": self.demo.session(name), "url": self.demo.url}
        self.context.add_cookies([cookie])
        self.open(path)

    def layout_faults(self):
        """Sideways overflow and targets under 48 px, at each of the four sizes."""
        faults = []
        for size in reversed(SIZES):
            self.resize(size)
            faults += [f"{size}: {fault}" for fault in self.page.evaluate(LAYOUT_FAULTS)]
        return faults

    def accessibility_faults(self):
        """What axe-core rates serious or critical."""
        found = Axe().run(self.page).response["violations"]
        return [
            f"{violation['id']}: {node['html'][:100]}"
            for violation in found
            if violation["impact"] in ("serious", "critical")
            for node in violation["nodes"]
        ]

    def audit(self):
        assert self.layout_faults() + self.accessibility_faults() == [], self.page.url
