"""One interval of the problem for an ensemble: the plain interval, once for each member.

The members share the axes, the controls and the slacks. Calling the plain functions keeps the
generated code about as small as theirs.
"""

import casadi as ca

from fslp_rt.geometry.distance import GROUPS
from fslp_rt.planning.layout import Shape


def for_each_member(
    shape: Shape, plain: Shape, values: ca.Function, jacobian: ca.Function
) -> tuple[ca.Function, ca.Function]:
    """The two functions of an interval, from those of the `plain` shape."""
    model = shape.model
    z, grid = ca.SX.sym("z", shape.stage.size + model.size + 1), ca.SX.sym("grid", shape.grid.size)
    constants = ca.SX.sym("constants", shape.constants.size)
    slope = ca.SX.sym("slope", model.pose_size * GROUPS, model.members * shape.samples)
    starts, ends = model.states(z[shape.stage.state]), model.states(z[shape.stage.size : -1])
    pendulums = model.pendulums(constants[shape.constants.pendulum])
    rows, poses, slopes = [], [], []
    for k, (start, end, pendulum) in enumerate(zip(starts, ends, pendulums, strict=True)):
        own = ca.vertcat(start, z[model.size : shape.stage.size], end, z[-1])
        inputs = own, grid, ca.vertcat(constants[shape.constants.load_radius], pendulum)
        own_rows, own_poses = values(*inputs)
        rows.append(own_rows)
        poses.append(own_poses)
        slopes.append(jacobian(*inputs, ca.vec(slope[:, k :: model.members])) @ ca.jacobian(own, z))
    symbols, outputs = [z, grid, constants], [_joined(plain, rows), _by_sample(plain, poses)]
    return (
        ca.Function("members_values", symbols, outputs),
        ca.Function("members_jacobian", [*symbols, ca.vec(slope)], [_joined(plain, slopes)]),
    )


def _joined(plain: Shape, members: list[ca.SX]) -> ca.SX:
    """The ensemble's `Rows` from those of each member. What they share is the first's."""
    (first, *others), rows = members, plain.rows
    return ca.vertcat(
        first[rows.dynamics, :],
        *(each[rows.dynamics, :][plain.model.swing, :] for each in others),
        first[rows.ranges, :],
        *(each[rows.angle, :] for each in members),
        first[rows.angle.stop : rows.clearances.start, :],
        _by_sample(plain, [each[rows.clearances, :] for each in members]),
    )


def _by_sample(plain: Shape, members: list[ca.SX]) -> ca.SX:
    samples = (ca.vertsplit(each, each.size1() // plain.samples) for each in members)
    return ca.vertcat(*(ca.vertcat(*each) for each in zip(*samples, strict=True)))
