"""Finds checksummed frames in a stream of bytes that may be split, damaged or cut short anywhere."""

import re
from typing import ClassVar, Generic, TypeVar

Frame = TypeVar("Frame")


class FrameDecoder(Generic[Frame]):
    """It keeps at most one unfinished frame. A subclass says where frames start, how long they are, and reads them."""

    START: ClassVar[re.Pattern[bytes]]

    def __init__(self) -> None:
        self.pending = b""
        self.bad_frames = 0  # stretches of bytes that were thrown away

    def size(self, data: bytes, start: int) -> int:
        """Of the frame at `start`; 0 if none can start there. If it is too soon to tell, more than `data` has."""
        raise NotImplementedError

    def parse(self, frame: bytes) -> Frame | None:
        """None if the frame fails its check."""
        raise NotImplementedError

    def feed(self, data: bytes) -> list[Frame]:
        data = self.pending + data
        frames: list[Frame] = []
        used = position = 0
        keep = len(data)
        while match := self.START.search(data, position):
            start = match.start()
            end = start + self.size(data, start)
            position = start + 1
            if end > len(data):
                # The search goes on, so that a false start or a frame cut short cannot hold up a whole one behind it.
                keep = min(keep, start)
            elif end > start and (frame := self.parse(data[start:end])) is not None:
                frames.append(frame)
                self.bad_frames += start > used
                used = position = end
                keep = len(data)
        self.bad_frames += keep > used
        self.pending = data[keep:]
        return frames
