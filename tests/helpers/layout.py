"""Checks that a figure's labels can all be read."""

from itertools import combinations

from matplotlib.text import Text

# Pixels at 100 dpi. A text's box includes the room for accents and descenders, so boxes that
# share a hair's breadth are still apart on the page.
SLACK = 1.0


def drawn_labels(figure):
    """Return (text, box) of every label that drawing the figure puts on the page."""
    figure.draw_without_rendering()
    drawn = {}
    original = Text.draw

    def record(text, renderer):
        if text.get_visible() and text.get_text().strip():
            drawn[id(text)] = (text.get_text(), Text.get_window_extent(text, renderer).frozen())
        original(text, renderer)

    Text.draw = record
    try:
        figure.draw_without_rendering()
    finally:
        Text.draw = original
    return list(drawn.values())


def assert_tidy(figure):
    """Fail if a label is cut off by the figure's edge or overlaps another; return the labels."""
    labels = drawn_labels(figure)
    assert labels, "the figure has no labels"
    page = figure.bbox.padded(SLACK)
    cut = [t for t, box in labels if not (page.contains(*box.p0) and page.contains(*box.p1))]
    assert not cut, f"cut off: {cut}"
    boxes = [(text, box.padded(-SLACK).extents.tolist()) for text, box in labels]
    overlapping = [
        (one, other)
        for (one, a), (other, b) in combinations(boxes, 2)
        if a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]
    ]
    assert not overlapping, f"overlapping: {overlapping[:8]}"
    return [text for text, _ in labels]
