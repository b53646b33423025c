from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

SCREENS = {
    "phone": {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True},
    "desktop": {"viewport": {"width": 1280, "height": 900}},
}


def assert_usable(page):
    """No serious finding from axe, and nothing wider than the screen."""
    found = Axe().run(page).response["violations"]
    serious = [v for v in found if v["impact"] in ("serious", "critical")]
    assert [(page.url, v["id"], node["html"]) for v in serious for node in v["nodes"]] == []
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def drawn(chart):
    """Wait until a chart has the traces for its view."""
    expect(chart).to_have_attribute("data-drawn", "all")
    return chart


def spot(page, lane, share, height=0.5):
    """A point on the screen, at a share of the way along a lane of the timeline."""
    ground = page.locator(f"#timeline [data-lane={lane}] .ground")
    page.evaluate("document.getElementById('timeline').scrollIntoView()")
    box = None
    while box is None:  # a redraw can replace it between finding and measuring
        box = ground.bounding_box()
    return box["x"] + share * box["width"], box["y"] + height * box["height"]
