"""The Setup screen, in Debian's Chromium."""

import pytest
from browsing import check_access, paste, press
from playwright.sync_api import expect
from sites import OVEN, bus
from test_jobs import field, go, save
from test_setup import QUIET, edit, set_point


@pytest.fixture
def site(make_site, oven):
    return make_site(bus(oven.link) + OVEN + QUIET).start()


def labels(site):
    return [row["values"].get("label") for row in site.get("setup")["points"][:4]]


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("a\r\n\r\nc\r\n\r\n", ["a", None, "c", None]),
        ("Channel name\tCold room\na\tx\nb\tx\n", ["a", "b", None, None]),
        ("通道名称\r\n名称牌\r\n", ["名称牌", None, None, None]),
        ("Name plate\nb", ["Name plate", "b", None, None]),
        ("\ufeff 冷库 \rb", ["冷库", "b", None, None]),
        (
            '"two\nlines"\n"6"" pipe"\n6" pipe\n"A" side',
            ["two lines", '6" pipe', '6" pipe', '"A" side'],
        ),
    ],
)
def test_a_column_is_pasted_as_spreadsheets_copy_it(page, site, text, wanted):
    page.goto(f"{site.url}/#/setup")
    paste(page, field(page, "Label, oven/ch0.value"), text)
    save(page)
    assert labels(site) == wanted


def test_a_pasted_word_that_is_neither_yes_nor_no_turns_nothing_on_or_off(page, site):
    page.goto(f"{site.url}/#/setup")
    in_use = field(page, "In use, oven/ch0.value")
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])

    def paste_into_tick(text):
        in_use.focus()
        page.evaluate("(text) => navigator.clipboard.writeText(text)", text)
        page.keyboard.press("Control+V")

    paste_into_tick("no\ta\nspare\tb")
    expect(page.get_by_role("main").get_by_role("alert")).to_contain_text("not “spare”")
    expect(in_use).to_be_checked()
    paste_into_tick("N\ta\nTRUE\tb\n否\tc")
    save(page)
    rows = site.get("setup")["points"][:4]
    assert [row["values"].get("enabled") for row in rows] == [False, None, False, None]


def test_two_editors_keep_each_others_changes(page, site):
    page.goto(f"{site.url}/#/setup")
    field(page, "Label, oven/ch0.value").fill("Mine")
    field(page, "Label, oven/ch1.value").fill("Mine too")
    set_point(site, "oven/ch1.value", label="Theirs")
    expect(page.get_by_role("main").get_by_role("alert")).to_contain_text("oven/ch1.value")
    expect(field(page, "Label, oven/ch1.value")).to_have_value("Theirs")
    save(page)
    assert labels(site) == ["Mine", "Theirs", None, None]

    go(page, "Buses and devices")
    press(page, "Edit: oven")
    field(page, "Period").fill("5s")
    theirs = {"section": "device", "at": [0, 0], "values": {"every": "2s"}}
    assert edit(site, entries=[theirs])[0] == 200
    press(page, "Save")
    expect(page.get_by_role("dialog")).to_contain_text("Somebody else has changed this")
    assert 'every = "2s"' in site.file.read_text()


def test_points_do_not_lose_their_limits_unasked(page, site):
    set_point(site, "oven/ch3.value", label="Door", high="8")
    page.goto(f"{site.url}/#/setup?part=devices")
    press(page, "Edit: oven")
    page.get_by_role("checkbox", name="ch3.value").uncheck()
    press(page, "Save")
    expect(page.get_by_role("dialog").last).to_contain_text("Label Door, High 8")
    press(page, "Cancel")
    assert "Door" in site.file.read_text()
    press(page, "Save")
    expect(page.get_by_role("dialog")).to_have_count(2)
    save(page)
    assert "Door" not in site.file.read_text()


def test_a_scale_changes_under_no_limit_unasked(page, site):
    set_point(site, "oven/ch0.value", high="180")
    page.goto(f"{site.url}/#/setup?columns=scales")
    paste(page, field(page, "Signal, low end, oven/ch0.value"), "0\t100\t32\t212\t°F")
    press(page, "Save")
    expect(page.get_by_role("dialog")).to_contain_text("High 180")
    press(page, "Cancel")
    field(page, "Columns").select_option("limits")
    field(page, "High, oven/ch0.value").fill("356")
    save(page)
    site.wait_for_value("oven/ch0.value", 297.32)
    assert not site.events("alarm")


def test_no_history_is_deleted_unasked(page, site):
    page.goto(f"{site.url}/#/setup?part=retention")
    press(page, "Set up: Retention")
    field(page, "Keep samples for").fill("9d")
    press(page, "Save")
    expect(page.get_by_role("dialog").last).to_contain_text("Keep samples for 9d")
    press(page, "Cancel")
    assert "retention" not in site.file.read_text()
    field(page, "Keep samples for").fill("90d")
    press(page, "Save")
    press(page, "Delete older history")
    expect(page.get_by_text("Saved. It is in effect now.")).to_be_visible()
    assert 'raw = "90d"' in site.file.read_text()


def test_an_address_that_was_typed_and_not_added_is_not_dropped_unsaid(page, site):
    page.goto(f"{site.url}/#/setup?part=devices")
    press(page, "Edit: oven")
    field(page, "Address, from 0").fill("64")
    press(page, "Save")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("Add the address")
    press(page, "Add the address")
    expect(page.get_by_text("Points chosen: 17")).to_be_visible()
    save(page)
    site.wait_for_value("oven/holding:64", 0)


def test_the_first_user_locks_the_page_and_an_operator_opens_no_door(page, site):
    page.expected_errors = "401"
    page.goto(f"{site.url}/#/setup?part=access")
    for name, role in [("qa", "admin"), ("shift", "operator")]:
        press(page, "Add a user")
        expect(field(page, "Role")).to_have_value(role)
        field(page, "Name").fill(name)
        field(page, "Password").fill("correct horse")
        press(page, "Save")
        if role == "operator":
            press(page, "Log out qa")
        field(page, "User name").fill(name)
        field(page, "Password").fill("correct horse")
        press(page, "Log in")
    go(page, "Notifications")
    expect(page.get_by_text("Only an admin may change these.")).to_be_visible()
    expect(page.get_by_role("button", name="Add a notification")).to_have_count(0)
    go(page, "Buses and devices")
    press(page, "Edit: line")
    page.get_by_text("More settings").click()
    expect(field(page, "Modbus TCP gateway")).to_be_disabled()
    check_access(page)


def test_a_broken_hand_edit_is_shown_on_every_screen(page, site):
    page.goto(f"{site.url}/?lang=zh")
    site.file.write_text(site.file.read_text().replace("missing =", "mising ="))
    expect(page.locator(".banners")).to_contain_text("站点文件第 15 行：未知的键")
