"""Where each entry of the planar crane's state stands."""

from fslp_rt.config.kinds import PLANAR
from fslp_rt.machine.kinds import layout_of

LAYOUT = layout_of(PLANAR)
AXES, COORDINATES = LAYOUT.axes, LAYOUT.coordinates
STATE_NAMES, CONTROL_NAMES = LAYOUT.names, LAYOUT.control_names
AXIS_COUNT, STATE_SIZE = LAYOUT.axis_count, LAYOUT.size
CART, ROPE, ANGLE, CART_VEL, ROPE_VEL, ANGLE_VEL = range(STATE_SIZE)
POSITIONS, SPEEDS = LAYOUT.positions, LAYOUT.speeds
AXIS_POS, AXIS_VEL = LAYOUT.axis_pos, LAYOUT.axis_vel
