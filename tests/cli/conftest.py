import pytest

from botorch_skewpref.cli import main


@pytest.fixture
def run(capsys):
    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as stop:
            main([str(a) for a in arguments])
        out, err = capsys.readouterr()
        assert stop.value.code == status, err
        return err if status else out

    return run


@pytest.fixture
def table(tmp_path):
    """Simulated answers: more grams are better."""
    rows = [
        f"{i},{j},{100 + 10 * (i % 5) + 35.5 * j},{'ab'[(i + j) % 2]}"
        for i in range(12)
        for j in (0, 1)
    ]
    (tmp_path / "t.csv").write_text("\n".join(["query,chosen,Grams,bean", *rows]))
    return tmp_path / "t.csv"
