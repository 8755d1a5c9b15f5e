import ipywidgets
import pytest

from botorch_skewpref import Categorical, Real, Study


def find(box, kind):
    inner = (found for child in getattr(box, "children", ()) for found in find(child, kind))
    return [box] if isinstance(box, kind) else list(inner)


def button(box, label):
    return next(b for b in find(box, ipywidgets.Button) if b.description == label)


def text(box):
    return " ".join(html.value for html in find(box, ipywidgets.HTML))


def test_every_button():
    study = Study({"x": Real(0, 1)}, seed=0)
    box = study.widget(lambda option: ipywidgets.HTML(f"<i>{option['x']}</i>"))
    (first,) = study.open_queries
    stale = button(box, "Prefer 2")
    stale.click(), stale.click()
    assert len(study) == 1 and study.best() == first.options[1]
    assert f"Best so far</b> <i>{first.options[1]['x']}</i>" in text(box)
    for label, count in [("Tie", 2), ("Skip", 2), ("Undo", 2), ("Undo", 1), ("Undo", 0)]:
        button(box, label).click()
        assert len(study) == count
    assert str(first.options[0]["x"]) in text(box)
    button(box, "Undo").click()
    assert "no answer to undo" in text(box)


@pytest.mark.parametrize("render", [None, lambda option: option["name"]])
def test_text_stays_text(render):
    box = Study({"name": Categorical(["<script>", "a & b"])}).widget(render)
    assert "&lt;script&gt;" in text(box) and "<script>" not in text(box)
