from pathlib import Path

import pytest

HEADER = "kind,id,start,end,remaining_mw"


@pytest.fixture
def planned(tmp_path, monkeypatch):
    """Writes rows to `outages.csv` in a new working folder. Returns the setting that names it."""
    monkeypatch.chdir(tmp_path)

    def write(*rows, header=HEADER):
        Path("outages.csv").write_text("\n".join([header, *rows]) + "\n", encoding="utf-8")
        return {"outages.planned": "outages.csv"}

    return write
