"""Starter jobs: the shipped configs."""

from pathlib import Path

from ..errors import TflapError
from ..files.paths import expanded


def shipped_jobs() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"  # a wheel has a copy
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def summaries() -> dict[str, str]:
    """Each shipped job's opening comment, as far as its first sentence."""
    return {
        name: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ").partition(". ")[0].rstrip(".")
        for name, path in shipped_jobs().items()
    }


def write_starter(name: str) -> Path:
    """Write NAME.yaml: the shipped job of that name, or else the commented quickstart."""
    path = expanded(name if name.lower().endswith((".yaml", ".yml")) else f"{name}.yaml")
    jobs = shipped_jobs()
    text = jobs.get(path.stem.lower().replace("-", "_"), jobs["quickstart"]).read_text(encoding="utf-8")
    if path.exists():
        raise TflapError(f"{path} exists and was left untouched; give another name, like `tflap init study`")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as stream:
            stream.write(text)
    except OSError as error:
        raise TflapError(f"{path}: cannot write ({error.strerror}); choose a writable folder") from None
    return path
