"""The recorder, fed by a stand-in for the controller."""

import threading
from contextlib import closing

import pytest
import zmq

from fslp_rt.observers.recording.recorder import Recorder
from fslp_rt.observers.recording.writer import RecordingWriter
from fslp_rt.wire import protocol
from tests.observers.support import KEPT, read
from tests.processes import PATIENCE


def entry(seq):
    return [protocol.JOURNAL, protocol.pack({"session": "a", "seq": seq, "call": "stop"})]


@pytest.fixture
def publisher(site):
    with zmq.Context() as context, context.socket(zmq.XPUB) as socket:
        socket.linger = 0
        socket.bind(site.config().network.trajectory)
        yield socket


def test_a_message_is_on_disk_within_a_second(tmp_path):
    path, sent = tmp_path / "run.mcap", []
    with zmq.Context() as context, context.socket(zmq.PAIR) as inbox:
        inbox.bind("inproc://feed")
        with context.socket(zmq.PAIR) as outbox, closing(RecordingWriter(path)) as writer:
            outbox.connect("inproc://feed")

            def tick():
                """A tenth of a second passes, and one message comes."""
                assert not sent or len(read(path)) > len(sent) - 10
                sent.append(outbox.send_multipart(entry(len(sent))))
                return len(sent) == 30

            Recorder(inbox, writer, lambda: 0.1 * len(sent)).run(tick)
    assert len(read(path)) == 30


def test_losses_and_junk_are_counted_and_repeats_are_skipped(fslp_rt, site, publisher, tmp_path):
    def publish():
        publisher.poll(1e3 * PATIENCE)
        junk = [[b"state"], [b"state", b"\xc1"], [b"trajectory", protocol.pack({"x": 1})]]
        for frames in (entry(0), entry(1), *junk, entry(0), entry(1), entry(5)):
            publisher.send_multipart(frames)

    thread = threading.Thread(target=publish)
    thread.start()
    path = tmp_path / "run.mcap"
    status, output, _ = fslp_rt(*site.client_words("record", path, "--duration", 0.5))
    thread.join()
    assert status == 0 and "3 messages, 3 lost (3 journal), 3 unreadable" in output
    assert [message.fields["seq"] for message in read(path)] == [0, 1, 5]


def test_a_file_is_replaced_only_by_force_and_only_once_a_message_comes(fslp_rt, site, tmp_path):
    path = tmp_path / "run.mcap"
    path.write_text("precious")
    status, _, errors = fslp_rt(*site.client_words("record", path))
    assert status == 2 and "exists" in errors and "--force" in errors
    status, _, errors = fslp_rt(*site.client_words("record", path, "--force", "--timeout", 0.05))
    assert status == 1 and "was not written" in errors
    with pytest.raises(FileExistsError):
        RecordingWriter(path)
    assert path.read_text() == "precious"
    RecordingWriter(path, overwrite=True).close()
    assert read(path) == []


def test_38_a_recording_whose_disk_filled_says_that_it_ends_early(fslp_rt, site, tmp_path, caplog):
    path, page = tmp_path / "full.mcap", tmp_path / "full.html"
    script = (
        "import resource, sys; from tests.observers.support import KEPT, read, write;"
        "messages, room = read(KEPT), KEPT.stat().st_size // 2;"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)); write(sys.argv[1], messages)"
    )
    recorder = site.start("-c", script, path, cwd=KEPT.parents[2])
    assert recorder.finish() == 1 and "File too large" in recorder.log
    status, output, _ = fslp_rt("report", path, "--output", page)
    assert status == 0 and "the file ends early" in output
    assert "ran out of disk space" in caplog.text and "ran out of disk space" in page.read_text()
    assert "early" not in fslp_rt("report", KEPT, "--csv", tmp_path / "whole.csv")[1]
