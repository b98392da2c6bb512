"""Which source of mcsim is running: a digest of it, and its commit where that is known."""

import base64
import hashlib
import json
import os
import subprocess
import tomllib
from functools import cache
from importlib.metadata import Distribution, distributions
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

PACKAGE = Path(__file__).resolve().parents[1]
MODIFIED = " (modified)"
GIT_PATIENCE = 20  # seconds


def source_digest(package: Path) -> str:
    digest = hashlib.sha256()
    for file in _source_files(package):
        digest.update(file.read_bytes())
    return digest.hexdigest()


@cache
def commit(package: Path = PACKAGE) -> str:
    """Empty if it is not known."""
    try:
        return _of_checkout(package) or _of_install(package)
    except (OSError, ValueError, KeyError, TypeError, subprocess.SubprocessError):
        return ""


def _source_files(package: Path) -> list[Path]:
    """The code and the presets, without an editor's or a notebook's copies."""
    files = (file for pattern in ("*.py", "*.json") for file in package.rglob(pattern))
    return sorted(file for file in files if not any(part.startswith(".") for part in file.parts[-2:]))


def _of_checkout(package: Path) -> str:
    """A repository that merely holds an install or a copy of the package is another project's."""
    root = package.parent
    if not (root / ".git").exists() or not (project := root / "pyproject.toml").is_file():
        return ""
    if tomllib.loads(project.read_text("utf-8")).get("project", {}).get("name") != package.name:
        return ""
    # Git must neither follow the variables of a hook nor search the folders above.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    environment |= {"GIT_CEILING_DIRECTORIES": str(root.parent), "GIT_OPTIONAL_LOCKS": "0"}

    def git(*arguments: str) -> bytes:
        return subprocess.run(
            ["git", *arguments], cwd=root, env=environment, capture_output=True, check=True, timeout=GIT_PATIENCE
        ).stdout

    changes = git("status", "--porcelain", "--untracked-files=normal", "--", package.name)
    return git("rev-parse", "HEAD").decode().strip() + MODIFIED * bool(changes)


def _of_install(package: Path) -> str:
    """Installers note where a package came from (PEP 610)."""
    install = next(iter(distributions(name=package.name, path=[str(package.parent)])), None)
    if not install or not (note := install.read_text("direct_url.json")):
        return ""
    origin = json.loads(note)
    if "vcs_info" in origin:
        return origin["vcs_info"]["commit_id"] + MODIFIED * _is_edited(install, package)
    # After `pip install .`, the clone may have moved on. It speaks for the install only while their source is the same.
    clone = Path(url2pathname(urlsplit(origin["url"]).path)) / package.name
    return _of_checkout(clone) if "dir_info" in origin and source_digest(clone) == source_digest(package) else ""


def _is_edited(install: Distribution, package: Path) -> bool:
    hashes = {package.parent / file: file.hash for file in install.files or []}
    for file in _source_files(package):
        if not (stated := hashes.get(file)):
            return True
        digest = hashlib.new(stated.mode, file.read_bytes()).digest()
        if base64.urlsafe_b64encode(digest).decode().rstrip("=") != stated.value:
            return True
    return False
