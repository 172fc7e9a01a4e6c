"""Classes, as a course's site hands them out."""

import zipfile


class RawName(zipfile.ZipInfo):
    """A member whose name is stored as given, with no word of its encoding."""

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
