"""What the controller is doing, and the one table by which that changes."""

import enum


class _Quick(enum.Enum):
    """Enum's own hash is written in Python, and a period looks up a dozen members."""

    __hash__ = object.__hash__


class Mode(_Quick):
    MOVE = enum.auto()
    """Heading for a target."""
    FINISH = enum.auto()
    """Following the last part of the plan as it is, without solving."""
    AT_TARGET = enum.auto()
    """The drives stand at the target, or correct what is left."""
    STOP = enum.auto()
    """Heading for rest, anywhere."""
    HOLD = enum.auto()
    """There is no target, and the load is kept where it is."""
    JOG = enum.auto()
    """An operator sets the load's velocity."""
    TAKE_OVER = enum.auto()
    """The drives' setpoints are not known, so the plant is left to brake until they are."""
    DISABLED = enum.auto()
    """The plant says that its drives are off."""
    PARKED = enum.auto()
    """The drives are on, and are asked to stand until a target is set."""
    TRIPPED = enum.auto()
    """Coming to rest, or resting, after a failure."""

    @property
    def is_guided(self) -> bool:
        return self in _GUIDED

    @property
    def label(self) -> str:
        """Its name on the wire."""
        return _LABELS.get(self) or self.name.lower()


class Event(_Quick):
    TARGET_SET = enum.auto()
    TARGET_DROPPED = enum.auto()
    JOGGED = enum.auto()
    # After each choice of a plan, one of these says how far it has to go.
    UNDER_WAY = enum.auto()
    NEARLY_THERE = enum.auto()
    THERE = enum.auto()
    GAVE_UP = enum.auto()
    SETPOINTS_UNKNOWN = enum.auto()
    SETPOINTS_KNOWN = enum.auto()
    DRIVES_OFF = enum.auto()
    DRIVES_ON = enum.auto()
    TRIP = enum.auto()
    RESET = enum.auto()


# Released programs know five names, so the other modes go by the nearest of those.
_LABELS = dict.fromkeys((Mode.AT_TARGET, Mode.DISABLED, Mode.PARKED, Mode.TRIPPED), "hold")
_LABELS |= {Mode.TAKE_OVER: "stop", Mode.JOG: "move"}

_WITH_TARGET = {Mode.MOVE, Mode.FINISH, Mode.AT_TARGET}
_WITHOUT_TARGET = {Mode.STOP, Mode.HOLD}
_GUIDED = _WITH_TARGET | _WITHOUT_TARGET | {Mode.JOG}
_UNTRIPPED = set(Mode) - {Mode.TRIPPED}

# (in these modes, this event, leads to this mode). Any other event changes nothing.
_TRANSITIONS = (
    (_GUIDED | {Mode.PARKED}, Event.TARGET_SET, Mode.MOVE),
    (_GUIDED | {Mode.PARKED}, Event.JOGGED, Mode.JOG),
    (_GUIDED, Event.TARGET_DROPPED, Mode.STOP),
    (_WITH_TARGET, Event.UNDER_WAY, Mode.MOVE),
    (_WITH_TARGET, Event.NEARLY_THERE, Mode.FINISH),
    (_WITH_TARGET, Event.THERE, Mode.AT_TARGET),
    (_WITHOUT_TARGET, Event.UNDER_WAY, Mode.STOP),
    (_WITHOUT_TARGET, Event.NEARLY_THERE, Mode.STOP),
    (_WITHOUT_TARGET, Event.THERE, Mode.HOLD),
    (_GUIDED, Event.GAVE_UP, Mode.PARKED),
    (_GUIDED, Event.SETPOINTS_UNKNOWN, Mode.TAKE_OVER),
    ({Mode.TAKE_OVER}, Event.SETPOINTS_KNOWN, Mode.STOP),
    (_UNTRIPPED, Event.DRIVES_OFF, Mode.DISABLED),
    ({Mode.DISABLED}, Event.DRIVES_ON, Mode.PARKED),
    (_UNTRIPPED, Event.TRIP, Mode.TRIPPED),
    ({Mode.TRIPPED}, Event.RESET, Mode.PARKED),
)
_NEXT = {(mode, event): after for modes, event, after in _TRANSITIONS for mode in modes}


class Modes:
    """Holds the mode. Nothing but an event changes it."""

    def __init__(self) -> None:
        self._mode = Mode.STOP

    @property
    def current(self) -> Mode:
        return self._mode

    def on(self, event: Event) -> None:
        self._mode = _NEXT.get((self._mode, event), self._mode)
