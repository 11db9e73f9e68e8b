"""Basilisk's velocity-steering module on its own, as a baseline for the steering core."""

import time

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.fswAlgorithms.vscmgVelocitySteering import VscmgVelocitySteering
from Basilisk.utilities import SimulationBaseClass, fswSetupVSCMGs

STEP_NS = 10_000_000
GIMBAL_INERTIA = (0.001, 0.001, 0.001)
ROTOR_INERTIA = (0.00245, 0.0014, 0.0014)


class SteeringModules:
    """`copies` of the module in one task, all reading the same constant messages."""

    def __init__(self, cluster, angles, hdot, copies):
        speeds = (cluster.momenta / ROTOR_INERTIA[0]).tolist()
        fswSetupVSCMGs.clearSetup()
        for spin, gimbal, speed, angle in zip(cluster.spin_axes, cluster.gimbal_axes, speeds, angles, strict=True):
            fswSetupVSCMGs.create(
                spin, np.cross(gimbal, spin), gimbal, *GIMBAL_INERTIA, *ROTOR_INERTIA, speed, angle, 0
            )
        state = messaging.VSCMGSpeedMsgPayload(wheelSpeeds=speeds, gimbalAngles=list(angles))
        torque = messaging.CmdTorqueBodyMsgPayload(torqueRequestBody=[-part for part in hdot])
        self.inputs = {
            "vscmgParamsInMsg": fswSetupVSCMGs.writeConfigMessage(),
            "speedsInMsg": messaging.VSCMGSpeedMsg().write(state),
            "vehControlInMsg": messaging.CmdTorqueBodyMsg().write(torque),
            "attNavInMsg": messaging.NavAttMsg().write(messaging.NavAttMsgPayload()),
            "attGuideInMsg": messaging.AttGuidMsg().write(messaging.AttGuidMsgPayload()),
        }
        self.simulation, self.steps = SimulationBaseClass.SimBaseClass(), 0
        self.simulation.CreateNewProcess("process").addTask(self.simulation.CreateNewTask("task", STEP_NS))
        self.modules = [self._add_module(cluster.units) for _ in range(copies)]
        self.simulation.InitializeSimulation()

    def _add_module(self, units):
        module = VscmgVelocitySteering()
        module.setMu(10.0)
        module.setW0_s([0.0] * units)  # constant rotor speed, which makes it a pseudoinverse
        module.setW_g([1.0] * units)
        for name, message in self.inputs.items():
            getattr(module, name).subscribeTo(message)
        self.simulation.AddModelToTask("task", module)
        return module

    def run(self, steps):
        """Nanoseconds of processor time for each step of the task."""
        self.steps += steps
        self.simulation.ConfigureStopTime(self.steps * STEP_NS)
        start = time.process_time_ns()
        self.simulation.ExecuteSimulation()
        return (time.process_time_ns() - start) / steps

    def rates(self, units):
        return np.array(self.modules[0].vscmgRefStatesOutMsg.read().gimbalRates[:units])
