"""Prints the licences of everything that is linked into the programs for one target.

usage: licences.py TARGET [FILE...]

Each FILE is the licence of something that Cargo does not know of, such as the C library.
"""

import json
import re
import subprocess
import sys
from pathlib import Path

LICENCE_NAME = re.compile(r"(un)?licen[cs]e|copying|copyright|notice", re.IGNORECASE)


def cargo(*arguments):
    return subprocess.run(["cargo", *arguments, "--locked"], check=True, stdout=subprocess.PIPE, text=True).stdout


def linked_packages(target):
    tree = cargo("tree", "--target", target, "--edges=normal,no-proc-macro", "--prefix=none")
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()[1:]}
    packages = json.loads(cargo("metadata", "--format-version=1", "--filter-platform", target))["packages"]
    return [package for package in packages if (package["name"], "v" + package["version"]) in linked]


def main(target, *other_files):
    # Most crates have one of a few texts, so each text is printed once, under all who use it.
    users_of_text = {}
    for package in linked_packages(target):
        name = "{name} {version} ({license})".format(**package)
        folder = Path(package["manifest_path"]).parent
        files = [file for file in folder.rglob("*") if LICENCE_NAME.match(file.name) and file.is_file()]
        texts = [file.read_text(errors="replace") for file in sorted(files) if file.suffix != ".rs"]
        for text in texts or ["These packages name their licence, and do not include its text."]:
            users_of_text.setdefault(text.strip(), set()).add(name)
    for file in map(Path, other_files):
        users_of_text[file.read_text(errors="replace").strip()] = {file.parent.name}
    for text, users in users_of_text.items():
        print("=" * 79, *sorted(users), "=" * 79, "", text, "", sep="\n")


main(*sys.argv[1:])
