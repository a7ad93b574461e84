"""The pacer leaves time for what follows the solve."""

from fslp_rt.budget import Budget
from fslp_rt.config.control import ControllerConfig
from fslp_rt.pacer import Pacer


class Machine:
    """Solves in steps of 0.1 ms until its budget runs out, and then needs `wrap_up` seconds."""

    def __init__(self, deadline_ms, **settings):
        self.now = 0.0
        self.pacer = Pacer(ControllerConfig(deadline_ms=deadline_ms, **settings), lambda: self.now)

    def answer(self, wrap_up):
        self.budget = self.pacer.answer_budget(self.now)
        while not self.budget.expired():
            self.now += 1e-4
        self.now += wrap_up
        return self.pacer.sent()

    def idle_while_a_state_waits(self):
        budget, began = self.pacer.idle_budget(lambda: True), self.now
        while not budget.expired():
            self.now += 1e-4
        return self.now - began


def test_a_slow_wrap_up_is_learnt():
    machine = Machine(deadline_ms=10)
    times = [machine.answer(wrap_up=3e-3) for _ in range(20)]
    assert 9.5e-3 < max(times[10:]) < 10.11e-3


def test_a_spell_of_stalls_does_not_starve_later_solves():
    machine = Machine(deadline_ms=5)
    for _ in range(10):
        machine.answer(wrap_up=0.05)
    for _ in range(80):
        machine.answer(wrap_up=5e-4)
    assert machine.budget.cut_at > 35


def test_idle_work_ends_before_the_next_measurement_or_when_one_waits():
    machine = Machine(deadline_ms=5)
    machine.answer(wrap_up=0.0)
    assert machine.pacer.idle_budget(lambda: True).expired()
    budget = machine.pacer.idle_budget(lambda: False)
    assert not budget.expired()
    machine.now = 0.019
    assert budget.expired()


def test_a_loop_that_is_always_late_gives_the_solver_short_turns():
    machine = Machine(deadline_ms=0.8, period_ms=1)
    idle = []
    for _ in range(200):
        machine.answer(wrap_up=1e-3)
        idle.append(machine.idle_while_a_state_waits())
    assert 0.05 < sum(idle) / machine.now < 0.1
    assert max(idle) < 2.11e-3


def test_a_stall_earns_the_solver_no_long_turn():
    machine = Machine(deadline_ms=0.8, period_ms=1)
    idle = []
    for _ in range(4):
        machine.answer(wrap_up=0.5)
        idle.append(machine.idle_while_a_state_waits())
    assert 0 < max(idle) < 10.11e-3


def test_a_loop_that_keeps_its_deadline_keeps_no_state_waiting():
    machine = Machine(deadline_ms=1, period_ms=1)
    for _ in range(200):
        assert machine.answer(wrap_up=9e-4) < 1e-3
        assert machine.budget.cut_at == 0
        assert machine.idle_while_a_state_waits() == 0


def test_a_replayed_budget_runs_out_where_the_live_one_did():
    machine = Machine(deadline_ms=5)
    machine.answer(wrap_up=0.0)
    cut_at = machine.budget.cut_at
    replayed = Budget.replaying(cut_at)
    assert [replayed.expired() for _ in range(cut_at + 2)] == [False] * cut_at + [True] * 2
