"""File systems without locks, other versions of libraries, and many runs in one process."""

import errno
import gc
import weakref

import pytest

import sim
from analysis.runs import files, manifest
from scenarios.setup import load_setup
from sim.model import MarketModel
from tests.sim.test_damaged_folders import SETTINGS, stop_at


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL])
def test_a_file_system_without_locks_is_no_other_process(tmp_path, monkeypatch, code):
    def refuse(_):
        raise OSError(code, "not here")

    monkeypatch.setattr(files, "_lock", refuse)
    with pytest.warns(sim.InputWarning, match="cannot lock files"), files.owning(tmp_path):
        pass


def test_a_folder_that_is_held_is_refused(tmp_path):
    with (
        files.owning(tmp_path),
        pytest.raises(sim.InputError, match="another process"),
        files.owning(tmp_path),
    ):
        pass


@pytest.mark.long
def test_a_run_keeps_every_version_that_it_ran_under(tmp_path, monkeypatch):
    real, keys = manifest.metadata.version, {"settings": SETTINGS, "resume": True}

    def install(highspy):
        monkeypatch.setattr(
            manifest.metadata, "version", lambda name: highspy if name == "highspy" else real(name)
        )

    install("7.1")
    with pytest.raises(KeyboardInterrupt):
        sim.run("hedman-3bus", tmp_path, progress=stop_at(30), **keys)
    install("7.2")
    with pytest.warns(sim.InputWarning, match="7.2 in place of 7.1"):  # noqa: SIM117
        with pytest.raises(KeyboardInterrupt):
            sim.run("hedman-3bus", tmp_path, progress=stop_at(50), **keys)
    install("7.3")
    with pytest.warns(sim.ResultWarning, match="resuming at hour 24: highspy 7.2"):
        run = sim.run("hedman-3bus", tmp_path, with_report=False, **keys)
    uses = [run.manifest, *run.manifest["other_versions"]]
    assert [use["versions"]["highspy"] for use in uses] == ["7.1", "7.2", "7.3"]


@pytest.mark.long
def test_no_model_outlives_its_use(tmp_path, monkeypatch):
    models, begin = [], MarketModel.__init__

    def noting(self, setup):
        models.append(weakref.ref(self))
        begin(self, setup)

    monkeypatch.setattr(MarketModel, "__init__", noting)
    run = sim.run("hedman-3bus", tmp_path, settings={"days": 1}, with_report=False)
    with pytest.raises(sim.InputError):
        MarketModel(load_setup("hedman-3bus", {"agents.by_id.nobody.strategy": "truthful"}))
    gc.collect()
    assert run.summary["hours"] == 24
    assert [model() for model in models] == [None, None]
