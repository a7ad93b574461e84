"""What released programs may rely on. Add to it at a release; never remove or rename an entry."""

_CONNECTION = "--config --set --timeout"

# Positional arguments are in capitals, in their order.
COMMANDS = {
    "fslp_rt": {
        "demo": "CONFIG --set --view --picture --port --record --force --timeout",
        "controller": "CONFIG --set",
        "plan": "CONFIG --set --json --plot",
        "move": f"X Y --wait {_CONNECTION}",
        "stop": _CONNECTION,
        "status": f"--json --require-plant {_CONNECTION}",
        "reload": _CONNECTION,
        "echo": f"TOPIC --count {_CONNECTION}",
        "view": "--config --set --host --port --allow-host",
        "record": f"FILE --force --duration {_CONNECTION}",
        "report": "FILE --output --csv --moves-csv --between",
        "replay": "FILE --set --json",
        "keygen": "FILE --show",
    },
    "plant_sim": {
        "run": "CONFIG --json --set --until-arrived --timeout --status-endpoint",
        "status": "ENDPOINT --json --timeout",
        "trial": "CONFIG --json --set --duration",
        "tune": "CONFIG --json --set --deadlines --trials --workers --scheduler --plot --no-plot",
    },
}

SCRIPTS = {
    "examples/crane_adapter.py": "--state --trajectory --seconds",
    "benchmarks/peers.py": "--moves --count --window --loop-moves --deadline-ms --json",
}
EXAMPLES = "crane_adapter.py small_nlp.py subscribe.py warehouse_robot.py"
PEERS_JSON = """warm_speedup cold_speedup cold_T_ratio first_executable_ms first_executable_share
    moves deadline_ms cold warm closed_loop"""
PEERS_ROW = "median_ms p95_ms p99_ms solves failures mean_T"

CONFIG = {
    "move": "start target",
    "crane": """cart_range rope_range max_angle max_cart_vel max_rope_vel max_cart_acc max_rope_acc
        load_radius""",
    "obstacles": "vertices",
    "controller": """period_ms deadline_ms intervals prepare limit_reserve clearance_reserve
        noise_reserve commit_ms""",
    "solver": "max_iterations min_gain_ms compile",
    "estimator": "position_noise angle_noise velocity_noise angle_vel_noise drive_lag_ms",
    "network": """trajectory state command host allow_insecure controller_key_file allowed_clients
        controller_public_key client_key_file""",
    "service": """log_level log_format plant_timeout_ms cpus realtime_priority metrics_port
        metrics_host""",
    "plant": """seed position_noise angle_noise velocity_noise angle_vel_noise position_resolution
        angle_resolution positions_only drive_lag_ms damping rope_offset message_loss delay_ms
        jitter_ms report_trajectory_seq gusts.time gusts.angle_vel targets.time targets.target
        repeat_every""",
}

TOPICS = {
    "state": "v run seq t x trajectory_seq",
    "trajectory": "v run state_seq seq mode t x u feasible reaches_target violation violated",
    "status": """v session uptime link fault compiled period_ms deadline_ms target counters run
        state_seq t x estimate seq mode arrived feasible reaches_target violation violated end_t
        answer_ms iterations stop_reason refusal""",
    "command": "v session t op target ok error changed",
    "config": "v session config",
    "journal": "v session seq call config compiled state cut_at checksum target raised",
}
COUNTERS = """answers answers_cut answers_late answers_infeasible plant_runs states_lost
    states_superseded states_malformed states_wrong_version states_repeated states_stale
    states_other_plant commands commands_refused commands_malformed clients_refused faults"""
METRICS = """answer_seconds_bucket answer_seconds_count answer_seconds_sum uptime_seconds
    deadline_seconds plant_live fault compiled arrived violation"""

VERDICT = "arrived arrival_time moves min_clearance rope_touched collided violations duration"
TRIAL = f"{VERDICT} periods answers solves cut_short overruns late infeasible answer_ms refusals"
ANSWER_COLUMNS = """time plant_time cart rope angle cart_vel rope_vel angle_vel measured_cart
    measured_rope measured_angle measured_cart_vel measured_rope_vel measured_angle_vel cart_acc
    rope_acc target_x target_y state_seq answer_ms deadline_ms iterations feasible arrived load_x
    load_y clearance session run mode stop_reason"""

EXPORTS = "Iteration Result Solver Statistics Status nlpsol"
SOLVER_ARGUMENTS = "x0 p lbx ubx lbg ubg lam_x0 lam_g0 deadline callback warm_start"
SOLVER_OPTIONS = {
    "preset": "paper",
    "feasibility_tol": 1e-8,
    "optimality_tol": 1e-8,
    "stationarity_tol": 1e-4,
    "refine": True,
    "max_iterations": 5000,
    "initial_radius": 1.0,
    "max_radius": 10.0,
    "trust_region_scale": 1.0,
    "tie_break": 1e-6,
    "anderson": True,
    "max_feasibility_iterations": 50,
    "watchdog_interval": 5,
    "watchdog_contraction": 0.3,
    "shrink_factor": 0.25,
    "divergence_limit": 1e12,
    "compile": False,
    "verbose": False,
}
RESULT = "x f g status feasible violation lam_x lam_g stats"
STATISTICS = """iterations restoration_iterations accepted feasibility_iterations
    constraint_evaluations jacobian_evaluations lp_solves pivots cold_retries seconds"""
ITERATION = "number x f radius predicted_gain ratio accepted"
STATUSES = """optimal feasible_at_deadline iteration_limit stopped stalled no_feasible_point_yet
    locally_infeasible unbounded bad_evaluation"""
