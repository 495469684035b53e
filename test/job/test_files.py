import os

import pytest

from weld_planner.errors import InputError
from weld_planner.files import write_atomically


def test_a_file_is_replaced_with_its_permissions_and_through_a_link(tmp_path):
    target, link = tmp_path / "plan.json", tmp_path / "latest.json"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    write_atomically(link, "né")
    assert (target.read_bytes(), target.stat().st_mode & 0o777, link.is_symlink()) == ("né".encode(), 0o640, True)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "plan.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match=r"plan\.json: no space left"):
        write_atomically(tmp_path / "plan.json", "new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"plan.json": "old"}


@pytest.mark.parametrize(("name", "message"), [("gone/plan.json", "does not exist"), ("folder", "is a directory")])
def test_a_place_that_cannot_be_written(tmp_path, name, message):
    (tmp_path / "folder").mkdir()
    with pytest.raises(InputError, match=message):
        write_atomically(tmp_path / name, b"")
    assert [path.name for path in tmp_path.iterdir()] == ["folder"]
