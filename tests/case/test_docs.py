import re
import tomllib
from pathlib import Path

from mcsim.case.columns import TABLES
from mcsim.case.reader import check_case
from mcsim.tabular.settings import FileSettings, FolderSettings

PAGE = (Path(__file__).parents[2] / "docs" / "inputs.md").read_text(encoding="utf-8")


def test_each_column_is_documented():
    for table, columns in TABLES.items():
        section = PAGE.partition(f"### {table}.csv\n")[2].partition("\n#")[0]
        assert re.findall(r"^\| `(\w+)`", section, re.MULTILINE) == list(columns)


def test_each_setting_for_reading_is_documented_and_its_examples_are_valid():
    section = PAGE.partition("## Settings for reading\n")[2].partition("\n#")[0]
    keys = {*FileSettings.model_fields, *FolderSettings.model_fields} - {"files"}
    assert set(re.findall(r"^\| `(\w+)", section, re.MULTILINE)) == keys
    examples = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)
    assert [len(FolderSettings.model_validate(tomllib.loads(text)).files) for text in examples] == [1, 2, 1]


def test_the_small_case_loads(tmp_path):
    (tmp_path / "series").mkdir()
    for name, content in re.findall(r"`([\w/.]+)`\n\n```csv\n(.*?)```", PAGE, re.DOTALL):
        (tmp_path / name).write_text(content)
    case = check_case(tmp_path)
    assert (len(case.time), len(case.plants.names), case.warnings) == (3, 2, ())
