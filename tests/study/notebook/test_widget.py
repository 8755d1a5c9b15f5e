import base64
import sys
from functools import partial
from types import SimpleNamespace

import ipywidgets
import matplotlib.pyplot as plt
import pytest
from PIL import Image

from botorch_skewpref import Categorical, Real, Study
from botorch_skewpref.study._notebook import _widget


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


@pytest.mark.slow
def test_rejections_and_people():
    study = Study({"x": Real(0, 1)}, seed=0)
    box, other = study.widget(k=3, person="p"), study.widget(k=3, person="q")
    find(box, ipywidgets.Checkbox)[0].value = True
    button(box, "Prefer 3").click()
    button(other, "None of these").click()
    frame = study.to_dataframe()
    assert frame.rejected.tolist() == [1, 0, 0, 1, 1, 1] and frame.person.tolist() == [*"pppqqq"]
    button(box, "Undo").click()
    assert study.people == ["q"]


@pytest.mark.slow
def test_images_and_figures_are_pictures_and_none_is_not_shown():
    def shown(render):
        return Study({"x": Real(0, 1)}, seed=0).widget(render)

    (output,) = find(shown(lambda option: Image.new("RGB", (4, 4))), ipywidgets.Output)[0].outputs
    assert base64.b64decode(output["data"]["image/png"], validate=True).startswith(b"\x89PNG")
    for render in (
        lambda o: plt.plot([0, o["x"]]),
        lambda o: plt.figure(),
        lambda o: (plt.plot([0]), None)[1],
    ):
        box = shown(render)
        assert [i.value[:4] for i in find(box, ipywidgets.Image)] == [b"\x89PNG"] * 2
        assert "None" not in text(box) and not plt.get_fignums()
    assert "hello" in text(shown(lambda option: sys.stdout.write("hello") and None))
    with pytest.raises(ValueError, match="neither returned nor displayed"):
        shown(lambda option: None)


def test_undo_without_a_name_leaves_named_peoples_answers():
    study = Study({"x": Real(0, 1)}, seed=0)
    box = study.widget()
    button(box, "Prefer 1").click()
    study.tell(study.ask(person="ann"), 0)
    for _ in range(2):
        button(box, "Undo").click()
        assert study.people == ["ann"] and len(study) == 1
    assert "no answer to undo" in text(box)


@pytest.mark.parametrize(
    "rule_out",
    [
        lambda study, option: study.add([option], rejected=[0]),
        lambda study, option: study.update_space({"x": Real(0, option["x"] - 0.01)}),
    ],
    ids=["rejected", "outside the range"],
)
def test_an_open_query_is_not_shown_once_an_option_is_ruled_out(rule_out):
    study = Study({"x": Real(0, 1)}, seed=0)
    option = max(study.ask().options, key=lambda option: option["x"])
    assert str(option["x"]) in text(study.widget(str))
    rule_out(study, option)
    assert str(option["x"]) not in text(study.widget(str))


def test_figures_that_were_open_stay_open_and_the_current_one_stays_current():
    current, other = plt.figure(), plt.figure()
    plt.figure(current)
    box = Study({"x": Real(0, 1)}, seed=0).widget(lambda option: (plt.figure(), None)[1])
    assert len(find(box, ipywidgets.Image)) == 2
    assert plt.get_fignums() == [current.number, other.number] and plt.gcf() is current


def test_a_click_gives_a_grade_and_a_time(monkeypatch):
    clock = SimpleNamespace(monotonic=partial(next, iter([10, 12.5, 13, 20, 21, 30, 31])))
    monkeypatch.setattr(_widget, "time", clock)
    study = Study({"x": Real(0, 1)}, seed=0)
    box = study.widget(confidence=True)
    for label in ("2 is much better", "Tie", "Undo", "1 is slightly better"):
        button(box, label).click()
    with study._read() as history:
        said = [(a.ranking[0], a.confidence, a.seconds) for a in history.answers]
    assert said == [(1, 3, 2.5), (0, 1, None)]
