"""Writing a file that configures the daemon or the system."""

from pathlib import Path

from lumen.cli.options import replacing


def write_config(path: Path, text: str) -> str:
    """Write it where the service's user can read it, whatever the umask, and say what was done. Raises `OSError`.

    A file that is there and differs is put aside first.
    """
    before = path.read_bytes() if path.is_file() else None
    if before == text.encode():
        return f"kept  {path}"
    for folder in reversed(path.parents):
        if not folder.exists():
            folder.mkdir()
            folder.chmod(0o755)
    if before is not None:
        path.with_name(f"{path.name}.old").write_bytes(before)
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")
        if draft != path:  # which it is for a device, such as /dev/stdout
            draft.chmod(0o644)
    return f"wrote {path}" + f" (the old one is {path.name}.old)" * (before is not None)
