"""The commit that a result names is mcsim's own, or there is none."""

import json
import os
import shutil
import subprocess

import pytest

from mcsim.farm import origin

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
commit = origin.commit.__wrapped__
EMPTY_FILE = "sha256=47DEQpj8HBSa-_TImW-5JCeuQeRkm5NMpJWZG3hSuFU"


def package_in(folder):
    (folder / "mcsim").mkdir(parents=True)
    (folder / "mcsim/__init__.py").touch()
    return folder / "mcsim"


def repository(folder, project):
    """Commit all that is in the folder, and return the commit."""
    (folder / "pyproject.toml").write_text(f'[project]\nname = "{project}"\n')
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    alone = {"PATH": os.environ["PATH"]}
    for words in ("init", "add .", "commit -m first", "rev-parse HEAD"):
        done = subprocess.run([*git, *words.split()], cwd=folder, env=alone, check=True, capture_output=True, text=True)
    return done.stdout.strip()


def installed(folder, **direct_url):
    package, info = package_in(folder), folder / "mcsim-0.1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: mcsim\nVersion: 0.1.0\n")
    (info / "RECORD").write_text(f"mcsim/__init__.py,{EMPTY_FILE},0\n")
    if direct_url:
        (info / "direct_url.json").write_text(json.dumps(direct_url))
    return package


@pytest.mark.parametrize("edited", ["__init__.py", "new.py"])
def test_a_clone_is_marked_once_its_package_is_edited(tmp_path, edited):
    package = package_in(tmp_path)
    head = repository(tmp_path, "mcsim")
    (tmp_path / "my-run.toml").touch()
    assert commit(package) == head
    (package / edited).write_text("x = 1")
    assert commit(package) == f"{head} (modified)"


def test_a_repository_around_the_package_is_not_taken_for_its_own(tmp_path, monkeypatch):
    copy, install, unpacked = package_in(tmp_path), installed(tmp_path / "venv"), package_in(tmp_path / "unpacked")
    (unpacked.parent / "pyproject.toml").write_text('[project]\nname = "mcsim"\n')
    repository(tmp_path, "thesis")
    assert [commit(copy), commit(install), commit(unpacked)] == ["", "", ""]
    (unpacked.parent / ".git").mkdir()
    monkeypatch.setenv("GIT_DIR", str(tmp_path / ".git"))
    assert commit(unpacked) == ""


def test_an_install_from_git_has_the_commit_that_pip_noted(tmp_path):
    package = installed(tmp_path, url="https://example.org/mcsim", vcs_info={"vcs": "git", "commit_id": "abc123"})
    assert commit(package) == "abc123"
    (package / "__init__.py").write_text("x = 1")
    assert commit(package) == "abc123 (modified)"


def test_an_install_from_a_clone_has_its_commit_until_that_moves_on(tmp_path):
    clone = package_in(tmp_path / "my clone")
    head = repository(clone.parent, "mcsim")
    package = installed(tmp_path / "venv", url=clone.parent.as_uri(), dir_info={})
    assert commit(package) == head
    (clone / "__init__.py").write_text("x = 1")
    repository(clone.parent, "mcsim")
    assert commit(package) == ""


def test_without_git_the_commit_is_unknown(tmp_path, monkeypatch):
    package = package_in(tmp_path)
    repository(tmp_path, "mcsim")
    monkeypatch.setenv("PATH", "")
    assert commit(package) == ""
