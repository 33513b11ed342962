"""However a file is damaged, it gives a consistent case or an InputError, and soon."""

import json
import os
import random
import re
import time
from contextlib import suppress
from zipfile import ZipFile

import pytest

from market.consistency import find_problems
from market.errors import InputError
from scenarios.cases import load_case
from scenarios.readers import read_ftrs, write_case
from tests.readers.public_formats import PGLIB_UC, RTS_GMLC, write_files
from tests.readers.samples import MATPOWER, write_tables
from tests.readers.test_workbook import workbook

pytestmark = [
    pytest.mark.filterwarnings("error"),
    pytest.mark.filterwarnings("ignore::market.errors.InputWarning"),
]

ROUNDS = int(os.environ.get("FTRSIM_MUTATIONS", "150"))
WORDS = [
    *(b"", b"0", b"-1", b"4", b"0.5", b"1e308", b"-1e308", b"1e-320", b"1e999", b"9" * 30, b"NaN"),
    *(b"Inf", b"-Inf", b"NA", b"null", b"iso", b"end", b"1,234", b"24:00", b"2020-02-30", b"25"),
    *(bytes([byte]) for byte in b"\"',;:[](){}%=.*^\\/\n\r\t\x00\xff\x81"),
]


def mutated(content, draw):
    for _ in range(draw.randint(1, 3)):
        lines, at = content.split(b"\n"), draw.randrange(len(content) + 1)
        words = list(re.finditer(rb"[\w.+-]+", content))
        match draw.randrange(8):
            case 0:
                content = content[:at]
            case 1:
                content = content[:at] + draw.choice(WORDS) + content[at + draw.randrange(3) :]
            case 2:
                lines[draw.randrange(len(lines))] = draw.choice([b"", *lines])
                content = b"\n".join(lines)
            case _ if words:
                word = draw.choice(words)
                new = draw.choice([*WORDS[:21], draw.choice(words).group()])
                content = content[: word.start()] + new + content[word.end() :]
    return content


def read_whole(source):
    assert find_problems(load_case(source)) == []


def survives(files, read, rounds=ROUNDS):
    for seed in range(rounds):
        draw = random.Random(seed)
        file = draw.choice(sorted(files))
        original = file.read_bytes()
        file.write_bytes(mutated(original, draw))
        started = time.process_time()
        with suppress(InputError):
            read()
        assert time.process_time() - started < 5, f"seed {seed}"
        file.write_bytes(original)


def test_matpower(tmp_path):
    path = tmp_path / "three.m"
    path.write_text(
        MATPOWER.replace("2 20 100 0", "3 0.001 20 100")
        + "mpc.dcline = [10 35 1 0 0 0 0 1 1 -40 60];\nmpc.bus_name = {'a'; 'b'; 'c'};\n"
        + "[A, B, C] = idx_bus;\nmpc.bus(1:end, [C 4]) = sqrt(mpc.bus(:, [3, 4]) .^ 2) / 2;\n"
    )
    survives([path], lambda: read_whole(path), rounds=4 * ROUNDS)


def test_pglib_uc(tmp_path):
    path = tmp_path / "uc.json"
    path.write_text(json.dumps(PGLIB_UC, indent=0))
    survives([path], lambda: read_whole(path), rounds=2 * ROUNDS)


@pytest.mark.long
def test_rts_gmlc(tmp_path):
    survives(list(write_files(tmp_path, RTS_GMLC).rglob("*.csv")), lambda: read_whole(tmp_path))


@pytest.mark.long
def test_our_tables(tmp_path):
    write_case(load_case("dts-6bus"), tmp_path)
    survives(list(tmp_path.iterdir()), lambda: read_whole(tmp_path))


@pytest.mark.long
@pytest.mark.parametrize(
    "profiles",
    [
        "time,x\n2020-10-25T02:00+02:00,1\n2020-10-25T02:30+02:00,2\n",
        "date,hour_ending,x\n25/10/2020,2,1\n25/10/2020,3,2\n25/10/2020,3,2\n",
    ],
)
def test_time_series(tmp_path, profiles):
    write_tables(tmp_path, profiles=profiles, settings="time_zone\nEurope/Brussels\n")
    survives([tmp_path / "profiles.csv", tmp_path / "settings.csv"], lambda: read_whole(tmp_path))


def test_ftrs(tmp_path):
    path, case = tmp_path / "ftrs.csv", load_case("hedman-3bus")
    path.write_text("holder,source,sink,mw,kind\nx,A,C,12.5,option\ny,B,C,100,obligation\n")
    survives([path], lambda: read_ftrs(path, case))


def test_workbook(tmp_path):
    path, parts = tmp_path / "grid.xlsx", tmp_path / "parts"
    workbook().save(path)
    with ZipFile(path) as archive:
        archive.extractall(parts)
        names = archive.namelist()
    survives([path], lambda: read_whole(path), rounds=ROUNDS // 5)

    def repack_and_read():
        with ZipFile(path, "w") as archive:
            for name in names:
                archive.write(parts / name, name)
        read_whole(path)

    survives(list(parts.glob("xl/worksheets/*.xml")), repack_and_read, rounds=ROUNDS // 3)
