"""The counters of the `status` message, each with its meaning."""

COUNTERS = {
    "answers": "Trajectories sent",
    "answers_cut": "Answers whose solve the deadline ended",
    "answers_late": "Answers sent after the deadline",
    "answers_infeasible": "Answers flagged as not feasible",
    "plant_runs": "Plant starts that the controller followed",
    "states_lost": "Gaps in the plant's seq",
    "states_superseded": "Good states skipped for a newer one",
    "states_malformed": "States dropped as junk, of a wrong shape, not finite or absurd",
    "states_wrong_version": "States dropped for their v",
    "states_repeated": "States dropped for repeating a seq",
    "states_stale": "States dropped as older than the newest",
    "states_other_plant": "States dropped as coming from a second plant",
    "commands": "Commands obeyed",
    "commands_refused": "Commands understood but refused",
    "commands_malformed": "Commands not understood",
    "clients_refused": "Connections refused for their key",
    "outliers": "Single bad samples that were ignored",
    "trips": "Times that the supervisor has tripped",
    "faults": "Unexpected exceptions in the controller",
}
