"""What the tests of the page share."""

from conftest import HERE
from playwright.sync_api import expect

AXE = HERE / "../../node_modules/axe-core/axe.min.js"
# Keeps the loudest that has gone to the speakers, and counts the tones.
LISTEN = """
window.heard = { tones: 0, peak: 0 };
const connect = AudioNode.prototype.connect;
AudioNode.prototype.connect = function (target) {
    if (target instanceof AudioDestinationNode) {
        heard.tones++;
        heard.ear ??= new AnalyserNode(this.context, { fftSize: 32768 });
        connect.call(this, heard.ear);
    }
    return connect.call(this, target);
};
setInterval(() => {
    const wave = new Float32Array(32768);
    heard.ear?.getFloatTimeDomainData(wave);
    heard.peak = wave.reduce((most, one) => Math.max(most, one), heard.peak);
}, 100);
"""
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


def check_sound(page):
    page.wait_for_function("(before) => heard.tones > before", arg=page.evaluate("heard.tones"))
    page.wait_for_function("() => heard.peak > 0.1")


def paste(page, cell, text):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    cell.click()
    page.evaluate("(text) => navigator.clipboard.writeText(text)", text)
    page.keyboard.press("Control+V")


def translator(page):
    """Gives the page's Chinese for an English text."""
    chinese = page.evaluate("import('./common/chinese.js').then((module) => module.zh)")
    return lambda text, **fills: chinese[text].format(**fills)
