"""What the tests of the page share."""

from conftest import HERE
from playwright.sync_api import expect

AXE = HERE / "../../node_modules/axe-core/axe.min.js"
expect.set_options(timeout=20_000)


def check_access(page):
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE.read_text() + ";0")
    found = page.evaluate("axe.run()")["violations"]
    serious = [one for one in found if one["impact"] in ("serious", "critical")]
    assert not [
        (one["id"], one["nodes"][0]["html"], one["nodes"][0]["failureSummary"]) for one in serious
    ]


def press(page, name):
    page.get_by_role("button", name=name, exact=True).last.click()


def point(page, name="oven/ch0.value"):
    return page.locator(f'[data-point="{name}"]')
