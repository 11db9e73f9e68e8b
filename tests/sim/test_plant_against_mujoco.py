"""The plant beside MuJoCo, which derives its own equations of motion from bodies and joints."""

import mujoco
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gyrostat.flight.steering import Cluster
from gyrostat.hal.ports import new_commands, new_readings
from gyrostat.native import fill, view
from gyrostat.sim.actuators.cmgs import Cmgs
from gyrostat.sim.actuators.wheels import Wheels
from gyrostat.sim.plant import Body, Hinge, Modes, Plant, Surroundings

TICK_NS, TICKS = 10_000_000, 2000
PYRAMID = Cluster.pyramid(skew=np.radians(54.74))
HINGE = np.array([2.0, -1.0, 2.0]) / 3
START = Rotation.from_rotvec([0.2, -0.1, 0.7]).as_quat(scalar_first=True)


def words(values):
    return " ".join(repr(float(value)) for value in np.ravel(values))


def inertial(inertia, mass=1.0, position=(0, 0, 0)):
    moments, axes = np.linalg.eigh(inertia)
    frame = Rotation.from_matrix(axes * np.linalg.det(axes)).as_quat(scalar_first=True)
    return f'<inertial pos="{words(position)}" mass="{mass}" quat="{words(frame)}" diaginertia="{words(moments)}"/>'


def model_of(bodies, step_s, gravity=0.0, actuators=""):
    model = mujoco.MjModel.from_xml_string(
        f'<mujoco><option timestep="{step_s}" integrator="RK4" gravity="0 0 {-gravity}"><flag contact="disable"/>'
        f"</option><worldbody>{bodies}</worldbody><actuator>{actuators}</actuator></mujoco>"
    )
    return model, mujoco.MjData(model)


def apart_deg(plant, data):
    assert not data.warning.number.any()
    if plant.core.hinge.fitted:
        attitude = Rotation.from_quat(START, scalar_first=True) * Rotation.from_rotvec(data.qpos[0] * HINGE)
    else:
        attitude = Rotation.from_quat(data.qpos[:4], scalar_first=True)
    ours, theirs = Rotation.from_quat(view(plant.truth.q), scalar_first=True), attitude
    return np.degrees((ours.inv() * theirs).magnitude())


def fly_both(plant, commands, model, data, drive):
    """Gives the furthest that the two attitudes come apart, in degrees."""
    worst = 0.0
    for tick in range(TICKS):
        data.ctrl[:] = drive(np.array([0.7, 0.9, 1.1, 1.3]) * tick / 100 + np.arange(4))[: model.nu]
        fill(commands.unit, data.ctrl)
        plant.write(commands, tick * TICK_NS)
        plant.advance((tick + 1) * TICK_NS)
        mujoco.mj_step(model, data, nstep=10)
        worst = max(worst, apart_deg(plant, data)) if tick % 20 == 19 else worst
    return worst


def test_a_tumbling_body_with_massive_moving_gimbals():
    hub = np.array([[50.0, 4.0, -3.0], [4.0, 60.0, 6.0], [-3.0, 6.0, 70.0]])
    frame, rotor, rotor_speed = (
        np.array([0.15, 0.2, 0.12]),
        np.array([0.02, 0.012, 0.012]),
        100.0,
    )  # spin, torque, gimbal
    rate, angles, lag = np.array([0.15, -0.1, 0.2]), np.array([0.1, 0.7, -0.3, 2.0]), 1 / (2 * np.pi * 15)
    # A huge armature makes each joint follow its own law exactly, whatever the body does.
    stiff = 1e9
    units = "".join(
        f'<body xyaxes="{words(spin)} {words(np.cross(gimbal, spin))}">{inertial(np.diag(frame))}'
        f'<joint name="g{unit}" axis="0 0 1" armature="{stiff}"/>'
        f'<body><joint axis="1 0 0" armature="{stiff}"/>{inertial(np.diag(rotor))}</body></body>'
        for unit, (gimbal, spin) in enumerate(zip(PYRAMID.gimbal_axes, PYRAMID.spin_axes, strict=True))
    )
    servos = "".join(f'<velocity joint="g{unit}" kv="{stiff / lag}"/>' for unit in range(4))
    model, data = model_of(f'<body><joint type="ball"/>{inertial(hub)}{units}</body>', 1e-3, actuators=servos)
    data.qpos[:4], data.qvel[:3], data.qpos[4::2], data.qvel[4::2] = START, rate, angles, rotor_speed

    unit_inertia = (frame + rotor)[[2, 0, 1]]
    cmgs = Cmgs(
        PYRAMID.gimbal_axes, PYRAMID.spin_axes, np.full(4, rotor[0]), rotor_speed, angles, unit_inertia, lag=lag
    )
    plant, commands = Plant(Body(hub, START, rate), [cmgs], new_readings()), new_commands()
    commands.enabled = True
    fill(commands.rotor, [rotor_speed] * 4)
    worst = fly_both(plant, commands, model, data, lambda phases: 1.5 * np.sin(phases))
    assert np.abs(data.qpos[4::2] - angles).max() > 1
    assert worst < 1e-6


def test_wheels_on_an_unbalanced_air_bearing():
    table = np.array([[0.35, 0.02, -0.01], [0.02, 0.40, 0.03], [-0.01, 0.03, 0.55]])
    mass, offset, gravity, spin_inertia, across = 18.0, np.array([4e-5, -2e-5, -3e-4]), 9.81, 0.002, 0.0012
    axes, rate, speeds = PYRAMID.gimbal_axes, np.array([0.05, -0.03, 0.1]), np.array([60.0, -40.0, 90.0, 20.0])
    wheels = "".join(
        f'<body zaxis="{words(axis)}"><joint name="w{unit}" axis="0 0 1"/>'
        f"{inertial(np.diag([across, across, spin_inertia]))}</body>"
        for unit, axis in enumerate(axes)
    )
    motors = "".join(f'<motor joint="w{unit}"/>' for unit in range(4))
    body = f'<body><joint type="ball"/>{inertial(table, mass, offset)}{wheels}</body>'
    model, data = model_of(body, 1e-3, gravity, motors)
    data.qpos[:4], data.qvel[:3], data.qvel[3:] = START, rate, speeds

    about_pivot = table + mass * (offset @ offset * np.eye(3) - np.outer(offset, offset))
    inertia = about_pivot + 4 * across * np.eye(3) + (spin_inertia - across) * axes.T @ axes
    surroundings = Surroundings(weight_moment=mass * gravity * offset)
    plant = Plant(Body(inertia, START, rate), [Wheels(axes, spin_inertia, speeds)], new_readings(), surroundings)
    commands = new_commands()
    commands.enabled = True
    worst = fly_both(plant, commands, model, data, lambda phases: 0.03 * np.cos(phases))
    assert worst < 1e-6
    np.testing.assert_allclose(view(plant.truth.spin)[:4], data.qvel[3:], atol=1e-6)


TABLE = np.array([[0.035, 0.002, -0.001], [0.002, 0.040, 0.003], [-0.001, 0.003, 0.055]])


def hinged(inside, torsion=0.0, drag=0.0):
    joint = f'<joint axis="{words(HINGE)}" stiffness="{torsion}" damping="{drag}"/>'
    return f'<body quat="{words(START)}">{joint}{inside}</body>'


@pytest.mark.parametrize(("count", "torsion"), [(1, 0.0), (3, 0.004)])
def test_wheels_on_a_leaning_unbalanced_hinge(count, torsion):
    mass, offset, gravity, drag, spin_inertia, across = 2.0, np.array([4e-4, -2e-4, -3e-4]), 9.81, 3e-4, 2e-4, 1.2e-4
    axes, rate, speeds = PYRAMID.gimbal_axes[:count], 2.5, np.array([60.0, -40.0, 90.0])[:count]
    wheels = "".join(
        f'<body zaxis="{words(axis)}"><joint name="w{unit}" axis="0 0 1"/>'
        f"{inertial(np.diag([across, across, spin_inertia]))}</body>"
        for unit, axis in enumerate(axes)
    )
    motors = "".join(f'<motor joint="w{unit}"/>' for unit in range(count))
    model, data = model_of(hinged(inertial(TABLE, mass, offset) + wheels, torsion, drag), 1e-3, gravity, motors)
    data.qvel[:] = rate, *speeds  # fast enough to wind the wire by more than a whole turn

    about_pivot = TABLE + mass * (offset @ offset * np.eye(3) - np.outer(offset, offset))
    inertia = about_pivot + count * across * np.eye(3) + (spin_inertia - across) * axes.T @ axes
    body = Body(inertia, START, rate * HINGE, Hinge(HINGE, torsion))
    surroundings = Surroundings(weight_moment=mass * gravity * offset, drag=drag)
    plant, commands = Plant(body, [Wheels(axes, spin_inertia, speeds)], new_readings(), surroundings), new_commands()
    commands.enabled = True
    assert fly_both(plant, commands, model, data, lambda phases: 0.01 * np.cos(phases)) < 1e-6
    np.testing.assert_allclose(view(plant.truth.spin)[:count], data.qvel[1:], atol=1e-6)


def test_two_cmgs_on_a_hinge():
    rotor, rotor_speed, angles, lag, stiff = np.array([2e-4, 1.2e-4, 1.2e-4]), 100.0, np.array([0.1, 0.7]), 0.01, 1e9
    gimbals, spins = PYRAMID.gimbal_axes[:2], PYRAMID.spin_axes[:2]
    units = "".join(
        f'<body xyaxes="{words(spin)} {words(np.cross(gimbal, spin))}">{inertial(np.diag(rotor))}'
        f'<joint name="g{unit}" axis="0 0 1" armature="{stiff}"/>'
        f'<body><joint axis="1 0 0" armature="{stiff}"/>{inertial(np.diag(rotor))}</body></body>'
        for unit, (gimbal, spin) in enumerate(zip(gimbals, spins, strict=True))
    )
    servos = "".join(f'<velocity joint="g{unit}" kv="{stiff / lag}"/>' for unit in range(2))
    model, data = model_of(hinged(inertial(TABLE) + units, torsion=0.01), 1e-3, actuators=servos)
    data.qpos[1::2], data.qvel[2::2] = angles, rotor_speed

    cmgs = Cmgs(gimbals, spins, np.full(2, rotor[0]), rotor_speed, angles, 2 * rotor[[2, 0, 1]], lag=lag)
    plant, commands = Plant(Body(TABLE, START, hinge=Hinge(HINGE, 0.01)), [cmgs], new_readings()), new_commands()
    commands.enabled = True
    fill(commands.rotor, [rotor_speed] * 2)
    assert fly_both(plant, commands, model, data, lambda phases: 1.5 * np.sin(phases)) < 1e-6
    assert abs(data.qpos[0]) > 0.1


def test_a_flexible_hub_on_a_hinge():
    """A disc on a torsion spring is exactly one clamped-hub mode, with eta = sqrt(I) times its twist."""
    disc, spring, spin_inertia, axis = 0.01, 0.25, 2e-4, np.array([0.0, 0.6, 0.8])
    parts = (
        f'<body><joint name="w" axis="{words(HINGE)}"/>{inertial(spin_inertia * np.eye(3))}</body>'
        f'<body><joint axis="{words(axis)}" stiffness="{spring}"/>{inertial(disc * np.eye(3))}</body>'
    )
    model, data = model_of(hinged(inertial(TABLE) + parts), 1e-3, actuators='<motor joint="w"/>')

    frequency, coupling = np.sqrt([spring / disc]), np.sqrt(disc) * axis[None]
    modes = Modes(frequency, np.zeros(1), coupling, np.zeros((1, 0)), np.ones(1))
    body = Body(TABLE + (disc + spin_inertia) * np.eye(3), START, hinge=Hinge(HINGE))
    plant = Plant(body, [Wheels(HINGE[None], spin_inertia, np.zeros(1))], new_readings(), modes=modes)
    commands = new_commands()
    commands.enabled = True
    assert fly_both(plant, commands, model, data, lambda phases: 0.002 * np.cos(phases)) < 1e-6
    assert plant.truth.mode[0] == pytest.approx(np.sqrt(disc) * data.qpos[2], rel=1e-3)
