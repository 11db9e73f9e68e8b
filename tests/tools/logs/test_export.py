import csv
import math
import re

import numpy as np
import pytest
from mcap.reader import make_reader
from scipy.io import loadmat

from gyrostat.tools import load_log, simulate
from support import REPOSITORY
from support.logs import MadeUpRun


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.setattr("gyrostat.tools.logs.reader.BLOCK_BYTES", 1000)
    run = MadeUpRun(tmp_path / "run.mcap").tick(120)
    run.tick(values=[math.nan, math.inf, -math.inf, -0.0]).tick(values=[5e-324, 1.7976931348623157e308, 0.1, 1e22])
    run.tick(100).writer.close({})
    return load_log(tmp_path)


def test_both_exports_hold_every_bit_of_every_column(cli, log):
    outcome = cli("export", log.path, "--csv", "out/run.csv", "--mat", "run.mat", "--json")
    assert (outcome.status, outcome.json["rows"]) == (0, 222)
    with open("out/run.csv", newline="") as file:
        header, *rows = csv.reader(file)
    matlab = loadmat("run.mat")
    assert tuple(header) == log.columns and rows[3][:2] == ["0.03", "3"]
    for (name, column), texts in zip(log.read().items(), zip(*rows, strict=True), strict=True):
        assert np.array([float(text) for text in texts]).tobytes() == column.astype(float).tobytes(), name
        assert matlab[name].shape == (222, 1) and matlab[name].tobytes() == column.astype(float).tobytes(), name


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "needs --csv FILE, --mat FILE or --aem FILE"),
        (["--csv", "a.csv", "--mat", "run.mcap"], "run.mcap: already exists"),
        (["--csv", "a", "--mat", "./a"], "named for both"),
        (["--csv", "run.mcap/a.csv"], "run.mcap/a.csv: cannot be written"),
    ],
)
def test_a_refused_export_writes_nothing(cli, log, tmp_path, options, cause):
    outcome = cli("export", "run.mcap", *options)
    assert outcome.status == 2 and cause in outcome.err
    assert [path.name for path in tmp_path.iterdir()] == ["run.mcap"]


def test_the_columns_of_release_1_keep_their_places():
    fixtures = REPOSITORY / "tests/fixtures/format-1"
    old, new = load_log(fixtures), simulate(fixtures / "scenario.toml").log
    with old.path.open("rb") as file:
        schema = make_reader(file).get_summary().schemas[1].data.decode()
    stored = re.findall(r"^float64 (\w+)", schema, re.M)  # in the order that release 1 exported them
    assert [name for name in old.columns if name in stored] == stored and len(stored) > 50
    assert new.columns[: len(old.columns)] == old.columns
