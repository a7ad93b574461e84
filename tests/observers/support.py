"""The kept recording, and ways to make variants of it."""

from contextlib import closing
from pathlib import Path

from fslp_rt.observers.recording.reader import Recording
from fslp_rt.observers.recording.writer import RecordingWriter

KEPT = Path(__file__).with_name("format-1.mcap")
"""A real noisy run at a period of 100 ms: a move over the wall, a refused target, a reload, and a
move that is stopped. Never record it anew: it stands for the files that users already have."""


def read(path):
    return list(Recording(path).messages())


def write(path, messages):
    with closing(RecordingWriter(path)) as writer:
        for count, message in enumerate(messages):
            writer.add(*message)
            if count % 50 == 0:
                writer.flush()
    return path


def of_topic(messages, topic):
    return [message.fields for message in messages if message.topic == topic]
