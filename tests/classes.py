"""Helpers that create zip archives like those that a course site exports."""

import zipfile


class RawName(zipfile.ZipInfo):
    """A zip member whose name is stored as raw bytes, without the UTF-8 flag."""

    def __init__(self, name):
        super().__init__(name.decode("cp437") or "/")

    def _encodeFilenameFlags(self):
        return self.filename.encode("cp437"), self.flag_bits & ~0x800  # the flag for UTF-8


def zipped(path, files):
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            member = RawName(name) if isinstance(name, bytes) else zipfile.ZipInfo(name)
            archive.writestr(member, content)
    return path
