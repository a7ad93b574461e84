"""The file format. Nothing here depends on what today's controller would plan."""

import json
import resource
from collections import Counter
from contextlib import closing

import jsonschema
import pytest
from mcap.reader import make_reader
from mcap.writer import Writer

from fslp_rt.config.kinds import KINDS
from fslp_rt.observers.recording.format import SCHEMAS, as_sent, stored
from fslp_rt.observers.recording.losses import Losses
from fslp_rt.observers.recording.reader import Recording, RecordingError
from fslp_rt.observers.recording.schemas import schemas_of
from fslp_rt.observers.recording.writer import RecordingWriter
from fslp_rt.observers.scene import read_scene
from tests.observers.support import KEPT, of_topic, read, write


def test_the_kept_recording_opens_whole_with_every_topic_and_its_config():
    recording = Recording(KEPT)
    messages = list(recording.messages())
    with KEPT.open("rb") as file:
        summary = make_reader(file).get_summary()
    counts = summary.statistics.channel_message_counts
    indexed = {channel.topic[1:]: counts[number] for number, channel in summary.channels.items()}
    assert Counter(message.topic for message in messages) == indexed and not recording.damage
    assert indexed.keys() == SCHEMAS.keys() and all(indexed.values())
    scene = read_scene(of_topic(messages, "config")[0]["config"])
    assert scene.crane.load_radius == 0.08 and len(scene.obstacles[0].vertices) == 4


def test_todays_schemas_still_describe_the_kept_recording():
    validators = {name: jsonschema.Draft7Validator(schema) for name, schema in SCHEMAS.items()}
    for topic, fields, _ in read(KEPT)[:80]:
        validators[topic].validate(fields)


def test_a_scene_is_read_from_a_config_with_other_keys():
    published = of_topic(read(KEPT), "config")[0]["config"]
    del published["crane"]["max_angle"]
    published["crane"]["colour"] = published["future"] = "yellow"
    assert read_scene(published).crane.cart_range == (-0.1, 0.6)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("topic", SCHEMAS)
def test_a_schema_keeps_to_what_foxglove_parses(topic, kind):
    def check(schema, in_list=False):
        assert schema["type"] in ("object", "array", "number", "integer", "string", "boolean")
        if schema["type"] == "array":
            assert not in_list
            check(schema["items"], in_list=True)
        elif schema["type"] == "object":
            for member in schema["properties"].values():
                check(member)

    check(schemas_of(KINDS[kind])[topic])


def test_a_speed_that_is_not_measured_is_left_out():
    state = stored("state", {"x": [0.1, 0.9, 0.0, None, None, None], "trajectory_seq": None})
    assert state == {"x": {"cart": 0.1, "rope": 0.9, "angle": 0.0}}


def test_messages_wait_for_the_one_that_shows_the_kind_of_crane(tmp_path):
    corners = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
    scene = {"v": 1, "session": "a", "seq": 0, "call": "scene", "obstacles": [corners]}
    state = {"v": 1, "run": "a", "seq": 0, "t": 0.0, "x": [1, 2, 3, 0.1, 0.2, *[None] * 5]}
    with closing(RecordingWriter(tmp_path / "run.mcap")) as writer:
        writer.add("journal", stored("journal", scene), 0)
        writer.add("state", stored("state", state), 1)
    with (tmp_path / "run.mcap").open("rb") as file:
        names = [schema.name for schema, _, _ in make_reader(file).iter_messages()]
    assert names == ["fslp_rt.gantry.Journal", "fslp_rt.gantry.State"]
    first, second = read(tmp_path / "run.mcap")
    assert as_sent(first.fields) == scene
    assert second.fields["x"] == {
        "cart": 1,
        "gantry": 2,
        "rope": 3,
        "angle": 0.1,
        "side_angle": 0.2,
    }


def plain_read(path):
    """By the MCAP library's ordinary reader, which wants a footer."""
    with path.open("rb") as file:
        return [json.loads(message.data) for _, _, message in make_reader(file).iter_messages()]


def test_the_file_is_whole_after_each_flush(tmp_path):
    path, messages = tmp_path / "run.mcap", read(KEPT)[:3]
    with closing(RecordingWriter(path)) as writer:
        for count, message in enumerate(messages, 1):
            writer.add(*message)
            writer.flush()
            assert plain_read(path) == [each.fields for each in messages[:count]]
    assert read(path) == messages


def test_a_write_that_fails_leaves_the_last_whole_file(tmp_path):
    path, messages = tmp_path / "run.mcap", read(KEPT)
    writer = RecordingWriter(path)
    writer.add(*messages[0])
    writer.flush()
    for message in messages[1:]:
        writer.add(*message)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (path.stat().st_size + 500, limits[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            writer.close()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert plain_read(path) == [messages[0].fields]


@pytest.mark.parametrize("harm", ["cut", "altered"])
def test_a_damaged_file_is_read_up_to_the_damage(tmp_path, harm):
    messages = read(KEPT)
    path = write(tmp_path / "run.mcap", messages)
    with path.open("rb") as file:
        place = make_reader(file).get_summary().chunk_indexes[3].chunk_start_offset + 200
    data = path.read_bytes()
    path.write_bytes(data[:place] + (b"" if harm == "cut" else b"junk" + data[place + 4 :]))
    recording = Recording(path)
    assert list(recording.messages()) == messages[:101]
    assert "cut off or damaged" in recording.damage


@pytest.mark.parametrize(
    ("name", "message"), [("fslp-rt", "has format '2'; .* format 1"), ("other", "did not write it")]
)
def test_another_format_is_refused_by_name(tmp_path, name, message):
    writer = Writer(str(tmp_path / "run.mcap"))
    writer.start()
    writer.add_metadata(name, {"format": "2"})
    writer.finish()
    with pytest.raises(RecordingError, match=message):
        Recording(tmp_path / "run.mcap")


def losses_of(messages):
    losses = Losses()
    for topic, fields, _ in messages:
        if not losses.is_repeat(topic, fields):
            losses.note(topic, fields)
    return losses


def test_each_lost_message_is_counted_under_its_topic():
    messages = read(KEPT)
    assert losses_of(messages).lost.total() == losses_of(messages[100:]).lost.total() == 0
    refusal = next(index for index, each in enumerate(messages) if each.topic == "command")
    gap = slice(refusal - 25, refusal + 1)
    expected = Counter(message.topic for message in messages[gap])
    del messages[gap]
    assert losses_of(messages).lost == expected and len(expected) == 5


def test_a_greeting_is_no_news_but_can_fill_a_gap():
    def entries(*numbers):
        return [("journal", {"session": "a", "seq": number}, 0) for number in numbers]

    assert losses_of(entries(2, 5)).lost["journal"] == 2
    losses = losses_of(entries(2, 5, 0, 1, 2, 3, 4, 5, 6))
    assert (losses.received["journal"], losses.lost["journal"]) == (7, 0)
    assert not losses.missed_start and losses_of(entries(300)).missed_start
