"""The starter jobs that `tflap init` writes, which are the shipped configs."""

from pathlib import Path

from ..errors import TflapError
from ..files.paths import expanded


def shipped_jobs() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"  # a wheel has a copy
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def summaries() -> dict[str, str]:
    """The first sentence of each shipped job's opening comment."""
    return {
        name: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ").partition(". ")[0].rstrip(".")
        for name, path in shipped_jobs().items()
    }


def write_starter(name: str) -> Path:
    """Write NAME.yaml: the shipped job of that name with its outline, or else the commented quickstart."""
    path = expanded(name if name.lower().endswith((".yaml", ".yml")) else f"{name}.yaml")
    jobs = shipped_jobs()
    shipped = jobs.get(path.stem.lower().replace("-", "_"), jobs["quickstart"])
    copies = {path: shipped} | {
        path.with_name(data.name): data for data in shipped.parent.glob(f"{shipped.stem}.geojson")
    }
    for target, source in copies.items():
        if target.exists() and (target == path or target.read_bytes() != source.read_bytes()):
            raise TflapError(f"{target} exists and was left untouched; give another name, like `tflap init study`")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for target in (target for target in copies if not target.exists()):
            with target.open("xb") as stream:
                stream.write(copies[target].read_bytes())
    except OSError as error:
        raise TflapError(f"{path}: cannot write ({error.strerror}); choose a writable folder") from None
    return path
