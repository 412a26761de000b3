"""The page in headless Chromium. The `visit` fixture fails a test on any console message or network request."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.feeds import SMALLEST_INDEX, Desk, grid, indexledger, read_csv
from tests.support.reports import SMALL

pytestmark = pytest.mark.slow

MARKUP = '</script><b id="made">bold</b> & $charts %{x}'


def go(page, address):
    page.evaluate("address => location.hash = address", address)
    page.wait_for_selector(f'body[data-shown="{address}"]')


def click_mark(page, lane, place):
    """With the mouse, where the mark is drawn. Returns the explanation's text."""
    mark = page.locator(".levels .subplot.xy2 .trace").nth(lane).locator(".point").nth(place)
    mark.scroll_into_view_if_needed()
    box = mark.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    text = page.locator("dialog[open]").inner_text()
    page.keyboard.press("Escape")
    page.wait_for_selector("dialog", state="hidden")
    return text


def page_of(desk, *options):
    answer = indexledger("report", "--store", desk.store, "--out", desk.folder / "report.html", *options)
    assert answer.status == 0, answer.err
    return desk.folder / "report.html"


def test_the_overview_has_every_series_and_the_head_hash(visit, demo):
    page = visit(demo.report)
    page.get_by_label("All 56 series").check()
    rows = page.locator("tr.opens").evaluate_all(
        "rows => rows.map(row => [row.querySelector('.code').textContent, row.querySelector('strong').textContent])"
    )
    last = [row for row in read_csv(demo.results / "levels.csv") if row["date"] == "2025-12-17"]
    assert {code: level.replace(",", "") for code, level in rows} == {row["series"]: row["level"] for row in last}
    assert "Simulated market" in page.inner_text("header")
    go(page, "#oversight")
    assert f"Head hash {page.inner_text('.head-hash')}\n" in demo.out


def test_each_kind_of_mark_opens_its_explanation(visit, demo):
    page = visit(demo.report, "#index/PX1")
    assert "2025-02-21" in click_mark(page, 0, 0)  # The cut-off of March's review.
    assert "Index starts" in click_mark(page, 1, 0)
    assert "changes no result" in click_mark(page, 2, 0)
    assert "was keyed as" in click_mark(page, 3, 0)


def test_a_wide_screen_explains_beside_the_chart_and_a_drag_zooms(visit, demo):
    page = visit(demo.report, "#index/PX1", width=1500)
    box = page.locator(".levels").bounding_box()
    page.mouse.move(box["x"] + box["width"] * 0.4, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 0.6, box["y"] + 100, steps=3)
    page.mouse.up()
    page.wait_for_selector('.periods [aria-pressed="true"]', state="detached")
    days = page.evaluate("document.querySelector('.levels').data[0].x")
    assert "2025-04" < days[0] < days[-1] < "2025-09"
    page.get_by_role("button", name="Divisor").click()
    page.locator(".panel tr.opens").last.press("Enter")
    assert page.inner_text("dialog h2") == "Index starts"
    expect(page.locator(".levels .main-svg").first).to_have_attribute("width", re.compile(r"^9\d\d$"))
    page.get_by_role("button", name="Later").click()
    assert page.inner_text("dialog h2") != "Index starts"


def test_every_view_fits_a_phone(visit, demo):
    page = visit(demo.report, width=375)
    tabs = ("composition", "reviews", "divisor", "oversight", "facts")
    for address in ("#oversight", "#index/WLENP", *(f"#index/PX1/{tab}" for tab in tabs), "#index/unknown"):
        go(page, address)
        assert page.evaluate("document.documentElement.scrollWidth") == 375, address
        assert not {"undefined", "NaN", "null", "false"} & set(page.inner_text("main").split()), address


def test_a_phone_reaches_every_figure_and_is_told_the_start(visit, demo):
    page = visit(demo.report, "#index/PX1", width=375)
    for heading in ("YTD", "Max drawdown", "Shares", "Capping"):
        cell = page.get_by_role("columnheader", name=heading)
        cell.scroll_into_view_if_needed()
        expect(cell).to_be_in_viewport()
    assert f"Start: {read_csv(demo.results / 'levels.csv')[0]['date']}." in page.inner_text("main")


def test_a_reload_keeps_the_tab(visit, demo):
    page = visit(demo.report, "#index/PX1")
    page.get_by_role("button", name="Facts").click()
    page.reload()
    expect(page.locator('.tabs [aria-pressed="true"]')).to_have_text("Facts")


def test_the_year_to_date_starts_at_the_last_close_of_last_year(visit, tmp_path):
    desk = Desk(tmp_path)
    prices = grid("date A\n2023-12-28 10\n2023-12-29 11\n2024-01-02 12")
    desk.run(indices=SMALLEST_INDEX.format("2023-12-28"), prices=prices)
    page = visit(page_of(desk), "#index/MYEW")
    page.get_by_role("button", name="YTD").click()
    assert page.evaluate("document.querySelector('.levels').data[0].x") == ["2023-12-29", "2024-01-02"]


def test_a_divisor_change_is_worked_out_and_differences_are_plotted(visit, tmp_path):
    desk = Desk(tmp_path)
    desk.run(**SMALL)
    (tmp_path / "official.csv").write_text("date,series,level\n2024-01-08,MYEW,1000\n2024-01-09,MYEW,1000\n")
    page = visit(page_of(desk, "--official", tmp_path / "official.csv"), "#index/MYEW")
    explanation = click_mark(page, 0, 1)
    for part in ("Special dividend: B", "20 - 4", "1000000 x 1000000000 / 1100000000", "909,090.909091"):
        assert part in explanation
    assert page.evaluate("document.querySelector('.differences').data[0].y") == [0, 500]
    assert "first on 2024-01-09" in page.inner_text("main")
    page.get_by_role("button", name="Divisor").click()
    assert page.locator('td[data-heading="Divisor after"]').all_inner_texts() == ["909,090.909091", "1,000,000.00000"]
    page.get_by_label("Rebase to 100").check()
    assert page.evaluate("document.querySelector('.levels').data[0].y") == [100, 105, 110, 121]


def test_users_text_stays_text_and_a_halt_is_on_every_view(visit, tmp_path):
    desk = Desk(tmp_path)
    definition = SMALL["indices"].replace('"My equal-weight index"', f"'{MARKUP}'")
    desk.run(**SMALL | {"indices": definition}, instruments=[{"id": "B", "name": MARKUP}])
    ruin = [{"action_id": "RUIN", "id": "A", "type": "special_dividend", "date": "2024-01-12", "amount": 99}]
    prices = grid("date A\n2024-01-09 11.5\n2024-01-12 12")
    desk.run("--restate", MARKUP, "--by", MARKUP, status=3, prices=prices, actions=ruin)
    page = visit(page_of(desk))
    for address in ("#oversight", "#overview", "#index/MYEW"):
        go(page, address)
        assert MARKUP in page.inner_text("main")
        assert "2024-01-12 cannot be calculated" in page.inner_text(".alert")
        assert page.locator("#made").count() == 0
    assert MARKUP in click_mark(page, 0, 1)
    page.evaluate("Plotly.Fx.hover(document.querySelector('.levels'), [{curveNumber: 1, pointNumber: 1}], 'xy2')")
    assert MARKUP in page.text_content(".hovertext")
    assert page.locator("#made").count() == 0
