import pytest
from hypothesis import given
from hypothesis import strategies as st

from fslp_rt.config import Config, ConfigError, config_from_dict, config_to_dict, load_config
from fslp_rt.config.convert import key_names
from fslp_rt.config.endpoint import connect_address, is_local


@pytest.fixture
def load(tmp_path):
    def load(text, *overrides):
        path = tmp_path / "crane.toml"
        path.write_text(text)
        return load_config(path, overrides)

    return load


def test_every_key_has_a_default(load, caplog):
    assert load("") == Config()
    assert "sets no key" in caplog.text


def test_the_packaged_scene_is_the_papers_move():
    config = load_config(None)
    assert (config.move.start, config.move.target) == ((0.0, -0.9), (0.5, -0.9))
    assert config.obstacles[0].vertices == ((0.1, -2.0), (0.2, -2.0), (0.2, -0.7), (0.1, -0.7))


def test_a_config_survives_being_plain_data():
    config = load_config(None, ["plant.gusts=[{time=1, angle_vel=0.1}]", "service.cpus=0,1"])
    assert config_from_dict(config_to_dict(config)) == config
    assert config_from_dict(config_to_dict(Config())) == Config()


def test_whole_numbers_and_decimals_take_the_keys_type(load):
    controller = load("[controller]\ndeadline_ms = 5\nintervals = 30.0").controller
    assert repr((controller.deadline_ms, controller.intervals)) == "(5.0, 30)"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[controller]\ndedline_ms = 5", "did you mean controller.deadline_ms?"),
        ("[solver]\ndeadline_ms = 5", "did you mean controller.deadline_ms?"),
        ("[Crane]", "did you mean crane?"),
        ("[[obstacle]]", "did you mean obstacles?"),
        ("[move]\nzzz = 1", "allowed here: lift, land, creep, via, wait_clear, start, target"),
        ("[[plant.gusts]]\ntim = 1", "did you mean plant.gusts[0].time?"),
        ("[obstacles]\nvertices = []", "start each one with [[obstacles]]"),
        ("crane = 1", "crane must be a table"),
        ("[crane]\nmax_angle = 45", "crane.max_angle must be a finite number from 0.01 to 1.5"),
        ("[crane]\nload_radius = 0", "crane.load_radius must be a finite number above 0"),
        ("[crane]\nmax_angle = nan", "not nan"),
        ("[crane]\nmax_angle = true", "not True"),
        ("[crane]\nmax_angle = '0.5'", "without quotes"),
        ("[crane]\nmax_angle = 1" + "0" * 400, "crane.max_angle must be"),
        ("[crane]\ncart_range = [1, 0]", "crane.cart_range must be [low, high]"),
        ("[move]\ntarget = [1, 2, 3]", "move.target must be a list of 2 numbers"),
        ("[move]\ntarget = [0, inf]", "move.target[1] must be"),
        ("[controller]\nintervals = 20.5", "controller.intervals must be a whole number"),
        ("[controller]\nprepare = 1", "controller.prepare must be true or false"),
        ("[controller]\ndeadline_ms = 25", "at most controller.period_ms (20), not 25"),
        ("[service]\nlog_format = 'xml'", "one of text, json"),
        ("[network]\nstate = '127.0.0.1:1'", "network.state must be tcp://ADDRESS:PORT"),
        ("[network]\nstate = 'tcp://127.0.0.1:70000'", "from 1 to 65535"),
        ("[network]\nstate = 'tcp://127.0.0.1:5555'", "must differ from network.trajectory"),
        ("[network]\nhost = 'crane:5555'", "with no port"),
        ("[network]\nallowed_clients = ['abc']", "allowed_clients[0] must be a public key"),
        ("[crane]\nmax_angle = 0,5", "line 2"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("#" * 1_100_000, "larger than the 1024 KiB"),
        ("[[obstacles]]\nvertices = [[0,0],[1,0],[0,1]]\n" * 33, "at most 32"),
    ],
    ids=lambda value: value[:40],
)
def test_a_bad_config_is_refused_with_the_cause(load, text, message):
    with pytest.raises(ConfigError) as refusal:
        load(text)
    assert message in str(refusal.value)


def test_an_unreadable_file_is_named(tmp_path):
    for path in (tmp_path / "missing.toml", tmp_path):
        with pytest.raises(ConfigError, match=f"cannot read {path}"):
            load_config(path)


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("controller.deadline_ms = 5", 5.0),
        ("controller.prepare=False", False),
        ("move.target=[0.4, -1]", (0.4, -1.0)),
        ("move.target=-0.05,-1", (-0.05, -1.0)),
        ("move.target=none", None),
        ("network.host=1234", "1234"),
        ('network.host="crane"', "crane"),
        ("service.log_level=DEBUG", "debug"),
        ("service.cpus=1", (1,)),
        (f"network.allowed_clients={'[' * 40}", ("[" * 40,)),
        (f"network.allowed_clients={'#' * 40},{'=' * 40}", ("#" * 40, "=" * 40)),
        (f'network.allowed_clients=["{"a" * 40}"]', ("a" * 40,)),
    ],
)
def test_an_override_is_read_by_its_keys_type(override, expected):
    section, name = override.partition("=")[0].strip().split(".")
    assert getattr(getattr(load_config(None, [override]), section), name) == expected


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("controller.deadline_ms", "section.key=value"),
        ("controller.deadline_ms=soon", "not 'soon'"),
        ("deadline_ms=5", "did you mean controller.deadline_ms"),
        ("obstacles.vertices=[]", "set it as a whole"),
    ],
)
def test_a_bad_override_is_refused(override, message):
    with pytest.raises(ConfigError, match=message):
        load_config(None, [override])


def test_set_beats_the_environment_which_beats_the_file(load, monkeypatch):
    text = "[controller]\ndeadline_ms = 3"
    monkeypatch.setenv("FSLP_RT_CONTROLLER__DEADLINE_MS", "4")
    assert load(text).controller.deadline_ms == 4
    assert load(text, "controller.deadline_ms=5").controller.deadline_ms == 5


def test_a_bad_variable_is_named(monkeypatch):
    monkeypatch.setenv("FSLP_RT_CONTROLLER__DEDLINE_MS", "4")
    with pytest.raises(ConfigError, match="FSLP_RT_CONTROLLER__DEDLINE_MS"):
        load_config(None)


def test_a_key_file_is_found_beside_the_config(load, tmp_path):
    network = load("[network]\nclient_key_file = 'keys/a.key'").network
    assert network.client_key_file == str(tmp_path / "keys" / "a.key")


def test_clients_reach_a_wildcard_on_loopback_or_at_the_named_host():
    assert connect_address("tcp://*:5555") == "tcp://127.0.0.1:5555"
    assert connect_address("tcp://0.0.0.0:5555", "crane") == "tcp://crane:5555"
    assert connect_address("ipc://socket", "crane") == "ipc://socket"


def test_only_loopback_and_ipc_count_as_local():
    assert all(
        map(is_local, ["tcp://127.0.0.2:1", "tcp://localhost:1", "tcp://[::1]:1", "ipc://a"])
    )
    assert not any(map(is_local, ["tcp://*:1", "tcp://eth0:1", "tcp://127.0.0.1.example:1"]))


values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=8,
)


@given(st.sampled_from(sorted(key_names(Config))), values)
def test_any_value_is_taken_faithfully_or_refused(name, value):
    for part in reversed(name.split(".")):
        value = {part: [value] if part in ("obstacles", "gusts", "targets") else value}
    try:
        config = config_from_dict(value)
    except ConfigError as refusal:
        assert name.split(".")[0] in str(refusal)
    else:
        assert config_from_dict(config_to_dict(config)) == config
