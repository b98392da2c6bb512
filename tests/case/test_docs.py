import re
from pathlib import Path

from mcsim.case.columns import TABLES
from mcsim.case.reader import check_case

PAGE = (Path(__file__).parents[2] / "docs" / "inputs.md").read_text(encoding="utf-8")


def test_each_column_is_documented():
    for table, columns in TABLES.items():
        section = PAGE.partition(f"### {table}.csv\n")[2].partition("\n#")[0]
        assert re.findall(r"^\| `(\w+)`", section, re.MULTILINE) == list(columns)


def test_the_small_case_loads(tmp_path):
    (tmp_path / "series").mkdir()
    for name, content in re.findall(r"`([\w/.]+)`\n\n```csv\n(.*?)```", PAGE, re.DOTALL):
        (tmp_path / name).write_text(content)
    case = check_case(tmp_path)
    assert (len(case.time), len(case.plants.names), case.warnings) == (3, 2, ())
