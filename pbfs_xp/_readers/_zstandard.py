"""Zstandard streams, by pyarrow."""

import io
from typing import IO, Any


class Zstandard(io.RawIOBase):
    """It can seek only forwards, which is enough to find a member of a tar archive."""

    def __init__(self, stream: IO[bytes]) -> None:
        import pyarrow as pa

        self._unpacked = pa.CompressedInputStream(pa.PythonFile(stream, "r"), "zstd")
        self._at = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            count: int = self._unpacked.readinto(buffer)
        except OSError as error:
            raise EOFError if "Truncated" in str(error) else error from None
        self._at += count
        return count

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        goal = offset + self._at * (whence == io.SEEK_CUR)
        if goal < self._at or whence == io.SEEK_END:
            raise io.UnsupportedOperation("it can only be read forwards; decompress it first")
        while self._at < goal and self.read(min(goal - self._at, 1 << 20)):
            pass
        return self._at
