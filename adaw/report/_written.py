"""Writing a report's files, so that none of the user's is replaced or deleted."""

import json
from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path

from adaw._shared.files import file_digest, set_aside, write_atomic
from adaw._shared.progress import say

LIST = ".written.json"  # what each notebook last wrote to the folder, with its SHA-256
# Each of our files says where it comes from. That tells them where no list does.
MARKS = [b"adaw study ", b"adaw, ", b'"executed_code"', "adaw study ".encode("utf-16-be")]


def publish(files: Mapping[str, bytes], folder: Path, author: str) -> None:
    """Write the files, by their paths in the folder, and delete the author's outdated ones.

    A file of someone else's is an error. One of ours that was edited since is first set aside.
    """
    lists = {}
    if (folder / LIST).exists():
        lists = json.loads((folder / LIST).read_text("utf-8"))
    before = lists.get(author, {})
    for name, content in files.items():
        path = folder / name
        if file_digest(path) in (None, before.get(name), sha256(content).hexdigest()):
            continue
        if name not in before and not any(mark in path.read_bytes() for mark in MARKS):
            raise ValueError(f"{path} is not ours, and was left as it is. Move it, or use --out.")
        say(f"{path} is made anew. The earlier one is kept in {set_aside(path, folder)}.")
    for name, content in files.items():
        write_atomic(folder / name, content)
    for name in before.keys() - files.keys():
        path = folder / name
        if path.resolve().is_relative_to(folder.resolve()) and file_digest(path) == before[name]:
            path.unlink()
    lists[author] = {name: sha256(content).hexdigest() for name, content in sorted(files.items())}
    write_atomic(folder / LIST, json.dumps(lists, indent=1, sort_keys=True) + "\n")
