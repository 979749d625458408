"""The members of a zip archive, within the limit on a file's size."""

from __future__ import annotations

import io
import zipfile

from biqbin._formats.text.source import MOST_BYTES, Source
from biqbin._stopping import polled


def members(source: Source, data: bytes) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) <= MOST_BYTES:
                return {name: archive.read(name) for name in polled(archive.namelist())}
    except Exception:  # zipfile passes on what each codec raises
        raise source.damaged("the zip data is cut short or damaged") from None
    raise source.damaged(f"the file is past the size limit of {MOST_BYTES >> 20} MB")
