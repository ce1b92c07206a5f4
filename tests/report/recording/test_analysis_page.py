from html.parser import HTMLParser

import pytest

from gridmodes.methods import analyse
from gridmodes.report.recording.page import write_analysis_report
from support.records import Record

MARKUP = r"<script>alert(1)</script> $\x$ | _a"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def figures_in(folder):
    return {path.stem for path in folder.glob("*.png")}


def test_the_page_stands_alone_and_keeps_names_as_text(tmp_path):
    names = [f"{MARKUP} {site}.{kind}" for site in range(12) for kind in ("P", "speed")]
    recording = Record(20, channels=24).ring(2).noise(0.01).recording()
    analysis = analyse(recording.replace(names=names, notes=[f"filled {MARKUP}"]))
    page = Page(write_analysis_report(analysis, tmp_path, f"{MARKUP}.csv"))
    expected = {"record", "fit", "spectrum", "poles", "shapes", "participation", "generators"}
    expected |= {"stabilisation"}
    assert figures_in(tmp_path) == expected
    assert [source[:15] for source in page.sources] == ["data:image/png;"] * len(expected)
    assert "script" not in page.tags
    for text in f"Modes of {MARKUP}.csv", f"filled {MARKUP}", *names, "0.620":
        assert text in page.text


@pytest.mark.parametrize(
    ("record", "figures", "text"),
    [
        (Record(30).noise(1), {"record", "spectrum"}, "no mode found"),
        (
            Record(200, channels=1).ambient(1),
            {"record", "spectrum", "poles", "stabilisation"},
            "Ambient data",
        ),
    ],
)
def test_only_what_the_data_supports_is_drawn(tmp_path, record, figures, text):
    page = Page(write_analysis_report(analyse(record.recording()), tmp_path, "quiet.csv"))
    assert figures_in(tmp_path) == figures
    assert text in page.text
