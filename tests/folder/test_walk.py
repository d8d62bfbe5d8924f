import os

from stream_sources.folder.walk import walk
from stream_sources.records import Skip
from tests.pems import written


def test_folders_are_read_to_any_depth_and_what_is_left_out_is_named(tmp_path):
    day = written(tmp_path / "in/2022/january/day.txt", "x")
    for name in ("~$book.xlsx", "day.txt.part", "config.toml"):
        written(tmp_path / "in" / name, "x")
    (tmp_path / "in/linked").symlink_to(written(tmp_path / "elsewhere", "x"))
    (tmp_path / "in/loop").symlink_to(tmp_path)
    (tmp_path / "in/broken").symlink_to(tmp_path / "gone")
    os.mkfifo(tmp_path / "in/pipe")
    found = list(walk([tmp_path / "in", day], [tmp_path / "in/config.toml"]))
    assert [item for item in found if not isinstance(item, Skip)] == [day, tmp_path / "in/linked"]
    assert {item.place.rpartition("/")[2]: item.reason for item in found if isinstance(item, Skip)} == {
        "~$book.xlsx": "temporary_file",
        "day.txt.part": "temporary_file",
        "loop": "unknown_file",
        "broken": "unreadable_file",
        "pipe": "unreadable_file",
    }
