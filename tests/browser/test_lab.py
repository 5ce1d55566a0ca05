"""The views in a real JupyterLab, by mouse."""

import numpy as np
from playwright.sync_api import expect
from views import (
    DESKTOP,
    PICKER,
    RUN,
    any_of,
    check_picked,
    check_uncropped,
    generations,
    solutions_seen,
)


def open_view(visit, address):
    """JupyterLab shows the still picture until the pointer comes over it."""
    page = visit(address, DESKTOP)
    plot = page.locator(".jp-RenderedPlotly")
    expect(plot.locator(".plot-img")).to_be_visible()
    plot.hover()
    expect(plot.locator("#scene canvas")).to_be_visible()
    plot.evaluate("plot => plot.scrollIntoView({block: 'center'})")
    return page, plot


def check_still_there(plot):
    plot.page.wait_for_timeout(500)  # a view that vanishes does so after a resize
    assert plot.bounding_box()["height"] > 400


def test_the_run_slides_plays_and_pauses(visit, lab):
    page, plot = open_view(visit, lab(RUN))
    names = generations()
    shown = plot.locator(".slider-group > .slider-label")
    scene = plot.locator("#scene canvas")
    before = solutions_seen(scene)

    plot.locator(".slider-rail-touch-rect").click()
    expect(shown).not_to_have_text(f"generation {names[1]}")
    check_still_there(plot)
    check_uncropped(scene)
    assert not np.array_equal(solutions_seen(scene), before)

    middle = names.index(shown.text_content().removeprefix("generation "))
    plot.locator(".updatemenu-button", has_text="Play").click()
    expect(shown).to_have_text(any_of(names[middle + 1 :]))
    plot.locator(".updatemenu-button", has_text="Pause").click()
    check_still_there(plot)
    paused = shown.text_content()
    page.wait_for_timeout(1500)
    assert shown.text_content() == paused


def test_the_picker_shows_what_its_menus_say(visit, lab):
    page, plot = open_view(visit, lab(PICKER))

    def choose(menu, label):
        plot.locator(".updatemenu-header").nth(menu).click()
        entries = plot.locator(".updatemenu-dropdown-button")
        entry = entries.filter(has=page.get_by_text(label, exact=True))
        entry.click()
        check_still_there(plot)

    choose(0, "ZDT3")
    check_picked(plot, "ZDT3", "adaw")
    choose(1, "A-NSGA-III")
    check_picked(plot, "ZDT3", "a-nsga3")
    choose(0, "DTLZ5-2-10")
    check_picked(plot, "DTLZ5-2-10", "a-nsga3")
