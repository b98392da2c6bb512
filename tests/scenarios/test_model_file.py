import json

import numpy as np
import pytest

from mcsim.config import PRESETS, ScenarioSettings
from mcsim.errors import InputError
from mcsim.scenarios.choice import choose_models
from mcsim.scenarios.model import Curve
from mcsim.scenarios.model_file import PRESET_FOLDER, model_text, read_model
from tests.scenarios.models import curve, make_case, table, write_model


def test_a_curve_sums_its_hinges_and_is_constant_beyond_its_levels():
    read = Curve.model_validate(curve(1.0, ("below", 0.5, 2.0), ("above", 1.0, -0.5)))
    assert read(np.array([-1, 0, 0.25, 0.7, 1.5, 2, 9])).tolist() == [2, 2, 1.5, 1, 0.75, 0.5, 0.5]


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_is_written_as_it_was_read_and_credits_its_data(preset):
    model = read_model(preset)
    assert model_text(model) == (PRESET_FOLDER / f"{preset}.json").read_text(encoding="utf-8")
    assert "SMARD.de, CC BY 4.0" in model.description


@pytest.mark.parametrize(
    ("quantity", "order", "ends", "garch"),
    [
        ("wind", (21, 15), (4.192, -0.017, -2.876, -0.678), (0.043, 0.197, 0.568)),
        ("solar", (3, 3), (0.743, -0.542, -0.002, -0.018), (0.017, 0.135, 0.778)),
        ("load", (40, 10), (1.962, -0.013, -0.961, 0.410), (0.348, 0.645, 0.077)),
    ],
)
def test_the_papers_preset_has_its_published_values(quantity, order, ends, garch):
    model = read_model("paper").models[quantity]
    ar, ma = model.arma.ar, model.arma.ma
    assert (len(ar), len(ma)) == order
    assert (ar[0], ar[-1], ma[0], ma[-1]) == ends
    assert (model.garch.omega, model.garch.alpha, model.garch.beta) == garch


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_as_an_editor_saves_it_is_read(tmp_path, encoding):
    text = json.dumps({"format_version": 1, "description": "Ö", "wind": table(spread=1, ar=[0])}, ensure_ascii=False)
    (tmp_path / "m.json").write_text(text, encoding=encoding)
    model = read_model(str(tmp_path / "m.json"))
    assert (model.description, model.wind.spread.constant, model.load) == ("Ö", 1, None)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"wind": table(ar=(0.5, 0.5))}, "wind.arma: ar is not stationary: it has a root of size 1,"),
        ({"wind": table(alpha=0.3, beta=0.7)}, "wind.garch: it is not stationary: alpha + beta is 1"),
        ({"wind": table(freedom=2.0)}, "wind.garch.degrees_of_freedom = 2.0: it should be greater than 2"),
        ({"load": table(spread=curve(0.1, ("above", 1.0, -1.0)))}, "load.spread: it falls below 0"),
        ({"load": table(spread=1e30)}, "load.spread: it passes 100"),
        ({"load": table(mean=float("nan"))}, "load.mean.constant = nan: it should be a finite number"),
        ({"solar": table(step=45)}, "solar.step_minutes: it is 45, but must be one of 5, 10, 15, 20, 30, 60"),
        ({"wnid": table()}, "unknown key wnid; did you mean wind?"),
        ({"wind": table() | {"arma": {"ar": []}}}, "the key wind.arma.ma is missing"),
        ({"wind": 3}, "wind must be a table of keys"),
        ({}, "the file has none of load, wind, solar"),
        ({"format_version": 2, "tide": 1}, "format_version is 2, but this mcsim reads only 1"),
        ("[]", "this is not a model of forecast errors"),
        ('{"format_version": 1,\n}', "row 2: not valid JSON"),
        ('{"wind": 1, "wind": 2}', "the key wind stands twice"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(tmp_path, content, message):
    path = tmp_path / "m.json"
    path.write_text(content) if isinstance(content, str) else write_model(path, **content)
    with pytest.raises(InputError) as caught:
        read_model(str(path))
    assert str(caught.value).startswith(str(path))
    assert message in str(caught.value)


def test_all_faults_in_the_choice_of_models_are_named(tmp_path):
    settings = ScenarioSettings(model=str(tmp_path / "papr"), zone_models={"a": str(tmp_path / "gone.json")})
    with pytest.raises(InputError) as caught:
        choose_models(make_case(tmp_path), settings)
    assert [finding.message for finding in caught.value.findings] == [
        "'a' is not in zones.csv; did you mean A?",
        "this is neither a model file nor a preset; did you mean paper?",
        "cannot read the model file: No such file or directory",
    ]


def test_what_the_runs_model_lacks_comes_from_the_default_with_a_warning(tmp_path):
    model = write_model(tmp_path / "m.json", wind=table(), load=table())
    choice = choose_models(make_case(tmp_path), ScenarioSettings(model=model, zone_models={"B": "paper"}))
    assert choice.models["solar"] == [read_model("germany-2016").solar, read_model("paper").solar]
    assert choice.models["wind"] == [read_model(model).wind, read_model("paper").wind]
    assert list(map(str, choice.warnings)) == [f"{model}: it has no model of solar, so that of germany-2016 is used"]
