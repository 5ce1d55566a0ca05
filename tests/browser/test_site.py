"""The built book, opened from its folder: its views by keyboard, its tables, and a phone."""

import numpy as np
import pytest
from book import pages_of
from playwright.sync_api import expect
from views import (
    DESKTOP,
    PHONE,
    PICKER,
    RUN,
    any_of,
    check_picked,
    check_uncropped,
    generations,
    solutions_seen,
)

# How far the last heading and the last row's label lie from the corner of their scrolled frame.
PINNED = """table => {
    const frame = table.closest(".pst-scrollable-table-container, .output");
    frame.scrollTo(frame.scrollWidth, frame.scrollHeight);
    const corner = frame.getBoundingClientRect();
    const labels = [...table.tBodies[0].rows].map(row => row.cells[0].getBoundingClientRect().left);
    return {
        scrolled: [frame.scrollLeft, frame.scrollTop],
        headings: table.tHead.getBoundingClientRect().top - corner.top,
        labels: Math.min(...labels) - corner.left,
    };
}"""


def open_view(visit, site, name, width):
    page = visit((site / "notebooks" / f"{name}.html").as_uri(), width)
    expect(page.locator(".view .controls")).to_be_visible()
    return page, page.locator(".view .js-plotly-plot")


def tab_to(page, name):
    page.keyboard.press("Tab")
    expect(page.locator(":focus")).to_have_accessible_name(name)
    return page.locator(":focus").element_handle()


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
def test_the_run_plays_by_keyboard(visit, site, width):
    page, plot = open_view(visit, site, RUN, width)
    names = generations()
    shown = page.locator(".view output")
    scene = plot.locator("#scene canvas")
    first = solutions_seen(scene)

    page.get_by_role("button", name="Play").press("Enter")
    expect(shown).to_have_text(any_of(names[3:]))
    tab_to(page, "Pause").press("Space")
    paused = shown.text_content()
    page.wait_for_timeout(1500)
    assert shown.text_content() == paused

    tab_to(page, "Generation").press("End")
    expect(shown).to_have_text(names[-1])
    expect(plot.locator(".legend")).not_to_contain_text("deleted")
    check_uncropped(scene)
    last = solutions_seen(scene)
    assert not np.array_equal(last, first)

    tab_to(page, "Turn").press("PageUp")
    assert not np.array_equal(solutions_seen(scene), last)


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
def test_the_picker_takes_the_keyboard_and_hides_nothing(visit, site, width):
    page, plot = open_view(visit, site, PICKER, width)
    check_picked(plot, "DTLZ1", "adaw")
    problem = page.get_by_role("combobox", name="Problem")
    problem.press("End")
    check_picked(plot, "DTLZ5-2-10", "adaw")
    tab_to(page, "Algorithm").type("A-")
    check_picked(plot, "DTLZ5-2-10", "a-nsga3")
    problem.press("Z")
    check_picked(plot, "ZDT3", "a-nsga3")
    expect(page.get_by_role("slider", name="Turn")).to_be_hidden()


def test_a_view_follows_a_window_that_narrows(visit, site):
    page, plot = open_view(visit, site, RUN, DESKTOP)
    page.set_viewport_size({"width": PHONE, "height": 900})
    page.wait_for_function(f"document.querySelector('.main-svg').clientWidth < {PHONE}")
    scene = plot.locator("#scene canvas")
    check_uncropped(scene)
    assert scene.bounding_box()["width"] > 0.7 * PHONE


@pytest.mark.parametrize("kind", ["table.dataframe", "table.table"], ids=["pandas", "Markdown"])
def test_a_long_table_keeps_its_headings_and_labels(visit, site, kind):
    page = visit((site / "notebooks" / "04-igd-table.html").as_uri(), PHONE)
    page.set_viewport_size({"width": PHONE, "height": 400})
    table = max(page.locator(kind).all(), key=lambda each: each.bounding_box()["height"])
    expect(table.locator(".pinned").first).to_be_attached()
    found = table.evaluate(PINNED)
    assert min(found["scrolled"]) > 0
    assert abs(found["headings"]) < 3 and abs(found["labels"]) < 3


def test_no_page_is_wider_than_a_phone(visit, site):
    page = visit("about:blank", PHONE)
    too_wide = []
    for file in pages_of(site):
        page.goto(file.as_uri())
        page.locator("details").evaluate_all("all => all.forEach(each => each.open = true)")
        if page.evaluate("document.documentElement.scrollWidth") > PHONE:
            too_wide.append(file.name)
    assert too_wide == []


def test_the_search_finds_pages(visit, site):
    page = visit((site / "search.html").as_uri() + "?q=archive", DESKTOP)
    expect(page.locator("ul.search a", has_text="How AdaW works").first).to_be_visible()
