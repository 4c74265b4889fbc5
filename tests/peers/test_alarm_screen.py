"""Seeing, hearing, acknowledging and shelving alarms, in Debian's Chromium."""

import time

import pytest
from browsing import LISTEN, check_access, check_sound, point, press
from playwright.sync_api import expect
from sites import HOT, OVEN, Simulator, bus, seconds

NAMED = '[[channel]]\npoint = "oven/ch0.value"\nlabel = "Core <b>=1+1"\ndecimals = 2\n'


@pytest.fixture
def site(make_site, oven):
    oven.tell("set 1/ch0.value=190")
    return make_site(bus(oven.link) + OVEN + HOT + NAMED).start()


def check_silence(page):
    """For longer than the pause between two sounds."""
    before = page.evaluate("heard.tones")
    page.wait_for_timeout(2500)
    assert page.evaluate("heard.tones") == before


def test_an_alarm_sounds_on_any_screen_until_it_is_muted_or_acknowledged(page, site):
    page.add_init_script(LISTEN)
    page.goto(f"{site.url}/#/status")
    expect(page.locator(".sound.due")).to_have_text("Click to allow sound")
    assert page.evaluate("heard.tones") == 0
    press(page, "Click to allow sound")
    check_sound(page)
    press(page, "Sound on")
    page.reload()
    page.get_by_role("link", name="Alarms").click()
    expect(page.locator(".sound.due")).to_have_text("Muted")
    check_silence(page)
    press(page, "Muted")
    check_sound(page)
    press(page, "Acknowledge")
    expect(page.get_by_role("region", name="Alarms")).to_contain_text("Acknowledged")
    check_silence(page)


def test_the_list_has_the_present_value_beside_that_which_raised_the_alarm(page, site, oven):
    page.goto(f"{site.url}/#/alarms")
    alarms = page.get_by_role("region", name="Alarms")
    expect(alarms).to_contain_text("Raised at 190.00 °C")
    oven.tell("set 1/ch0.value=195")
    expect(alarms).to_contain_text("195.00 °CRaised at 190.00 °C")


def test_a_comment_goes_with_the_acknowledgement(page, site):
    page.goto(f"{site.url}/#/alarms")
    alarms = page.get_by_role("region", name="Alarms")
    expect(alarms.get_by_role("link")).to_have_text("Core <b>=1+1")
    expect(alarms).to_contain_text("190.00 °C")
    press(page, "Comment…")
    page.get_by_label("Comment").fill("not this")
    press(page, "Cancel")
    press(page, "Comment…")
    check_access(page)
    page.keyboard.type("door <b>open")
    page.keyboard.press("Enter")
    expect(alarms).to_contain_text("Acknowledgeddoor <b>open")
    assert site.alarms()["oven/ch0.value", "high"]["comment"] == "door <b>open"
    assert page.locator("b").count() == 0


def test_a_shelved_alarm_is_listed_and_silent_until_it_is_unshelved(page, site):
    page.add_init_script(LISTEN)
    page.goto(f"{site.url}/#/alarms")
    press(page, "Shelve…")
    check_sound(page)
    page.get_by_label("Shelve for").select_option("2h")
    page.get_by_label("Comment").fill("defrosting")
    press(page, "Shelve")
    expect(page.get_by_role("region", name="Shelved alarms")).to_contain_text("defrosting")
    expect(page.get_by_text("No alarms.")).to_be_visible()
    until = seconds(site.alarms()["oven/ch0.value", "high"]["shelved_until"])
    assert until == pytest.approx(time.time() + 7200, abs=120)
    check_access(page)
    page.get_by_role("link", name="Overview").click()
    expect(point(page)).to_contain_text("▲ High · Shelved")
    check_silence(page)
    page.get_by_role("link", name="1 shelved").click()
    press(page, "Unshelve")
    expect(page.get_by_role("button", name="Acknowledge", exact=True)).to_be_visible()
    check_sound(page)


def test_an_instruments_own_alarm_shows_on_the_point_that_it_is_about(page, make_site, start):
    pins = "--set 2/ch1.alarm_enabled=on --set 2/ch1.limit_high=50 --set 2/ch1.value=20"
    line = Simulator(start, f"plr1400@2 --set 2/ch1.limit_high_high=90 {pins}")
    device = 'name = "rec"\nid = 2\nprofile = "plr1400"\npoints = ["ch1.value", "ch1.alarm"]\n'
    named = NAMED.replace("oven/ch0", "rec/ch1")
    page.goto(make_site(f"{bus(line.link)}[[bus.device]]\n{device}{named}").start().url)
    expect(point(page, "rec/ch1.value")).to_have_text("Core <b>=1+120.00")
    line.tell("set 2/ch1.value=60")
    expect(point(page, "rec/ch1.value")).to_contain_text("▲ High")
    page.get_by_role("link", name="▲ High Core").click()
    row = page.get_by_role("region", name="Alarms").get_by_role("row", name="Core <b>=1+1")
    expect(row).to_contain_text("The instrument's own alarm")
