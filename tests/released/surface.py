"""What released programs may rely on, as of f06b2d7 and 9f4f2cb.

Add to it at a release; never remove or rename an entry.
"""

_CONNECTION = "--config --set --timeout"

# Positional arguments are in capitals, in their order.
COMMANDS = {
    "fslp_rt": {
        "demo": "CONFIG --set --view --picture --port --record --force --timeout",
        "controller": "CONFIG --set",
        "plan": "CONFIG --set --json --plot",
        "move": f"X Y --wait {_CONNECTION}",
        "check": "CONFIG --set",
        "init": "FILE --crane --force",
        "bridge": "CONFIG --dry-run --seconds --set",
        "identify": """FILE --json --plot --time --cart --rope --angle --cart-setpoint
            --rope-setpoint --time-unit --length-unit""",
        "stop": f"--wait {_CONNECTION}",
        "jog": f"VX VY --seconds --wait {_CONNECTION}",
        "speed": f"SHARE {_CONNECTION}",
        "scene": f"FILE --obstacles --load-radius {_CONNECTION}",
        "reset": _CONNECTION,
        "status": f"--json --require-plant --ignore-trip {_CONNECTION}",
        "reload": _CONNECTION,
        "echo": f"TOPIC --count {_CONNECTION}",
        "view": "--config --set --host --port --allow-host --read-only",
        "record": f"FILE --force --duration {_CONNECTION}",
        "report": "FILE --output --csv --moves-csv --between",
        "replay": "FILE --set --json --import-machine",
        "keygen": "FILE --show",
    },
    "plant_sim": {
        "run": "CONFIG --json --set --until-arrived --timeout --status-endpoint",
        "plc": "CONFIG --json --set --private-key --until-arrived --timeout --status-endpoint",
        "status": "ENDPOINT --json --timeout",
        "trial": "CONFIG --json --set --duration",
        "tune": "CONFIG --json --set --deadlines --trials --workers --scheduler --plot --no-plot",
    },
}

SCRIPTS = {
    "examples/crane_adapter.py": """--state --trajectory --seconds --key-file --controller-key
        --off-for --push""",
    "examples/unload_containers.py": "--config --set --scale",
    "benchmarks/peers.py": "--moves --count --window --loop-moves --deadline-ms --json",
}
EXAMPLES = "crane_adapter.py small_nlp.py subscribe.py unload_containers.py warehouse_robot.py"
PEERS_JSON = """warm_speedup cold_speedup cold_T_ratio first_executable_ms first_executable_share
    moves deadline_ms cold warm closed_loop"""
PEERS_ROW = "median_ms p95_ms p99_ms solves failures mean_T"

CONFIG = {
    "move": "start target",
    "crane": """cart_range rope_range max_angle max_cart_vel max_rope_vel max_cart_acc max_rope_acc
        load_radius max_cart_jerk max_rope_jerk""",
    "obstacles": "vertices",
    "controller": """period_ms deadline_ms intervals prepare limit_reserve clearance_reserve
        noise_reserve commit_ms max_gust""",
    "solver": "max_iterations min_gain_ms compile",
    "estimator": """position_noise angle_noise velocity_noise angle_vel_noise drive_lag_ms
        drive_delay_ms angle_delay_ms steady_angle rope_offset""",
    "supervisor": """enabled samples outlier_sigmas following_error speed_tolerance
        drive_response_ms angle_error max_lean""",
    "arrival": "distance speed patience",
    "bridge": """address timeout_ms writes_per_period unit word_order username password_file
        security security_policy certificate_file private_key_file plc_certificate_file cart rope
        angle cart_vel rope_vel angle_vel enabled watchdog clock counter cart_setpoint
        rope_setpoint heartbeat""",
    "network": """trajectory state command host allow_insecure controller_key_file allowed_clients
        controller_public_key client_key_file""",
    "service": """log_level log_format plant_timeout_ms cpus realtime_priority metrics_port
        metrics_host""",
    "plant": """seed position_noise angle_noise velocity_noise angle_vel_noise position_resolution
        angle_resolution positions_only drive_lag_ms damping rope_offset message_loss delay_ms
        jitter_ms report_trajectory_seq gusts.time gusts.angle_vel targets.time targets.target
        repeat_every adapter drive_gain dead_band dead_time_ms angle_offset failures.kind
        failures.part failures.time failures.duration failures.size failures.share
        failures.reported hoist_gain hoist_dead_band hoist_lag_ms hoist_dead_time_ms angle_delay_ms
        wind_lean swing_offset sling hook_share scenes.time scenes.obstacles scenes.load_radius
        scan_ms watchdog_ms""",
}
SIGNAL = "register table node type bit word_order scale sign offset"
FAILURE_KINDS = "frozen spiking reversed scaled jammed emergency_stop stale bad_quality"

TOPICS = {
    "state": "v run seq t x trajectory_seq enabled off_reason stale",
    "trajectory": """v run state_seq seq mode t x u feasible reaches_target violation violated
        speed lean trip source scene_seq""",
    "status": """v session uptime link fault compiled period_ms deadline_ms target counters run
        state_seq t x estimate seq mode arrived feasible reaches_target violation violated end_t
        answer_ms iterations stop_reason refusal trip trip_part trip_cause trip_ratios source
        scene_seq jog speed_share dropped enabled off_reason stale parked at_rest learnt""",
    "command": """v session t op target ok error changed velocity share load_radius obstacles
        scene_seq refusal link warning""",
    "config": "v session config scene_seq",
    "journal": """v session seq call config compiled state cut_at checksum target raised velocity
        share load_radius obstacles""",
}
TRIP_RATIOS = """cart_following rope_following cart_spikes rope_spikes angle_spikes angle_frozen
    angle_speed angle_response angle_lean"""
LEARNT = """angle_offset lean rope_offset cart_gain rope_gain cart_lag rope_lag cart_dead_time
    rope_dead_time cart_dead_band rope_dead_band"""
NEWS = "epoch count samples connected status plan scene outline window read_only"
COUNTERS = """answers answers_cut answers_late answers_infeasible plant_runs states_lost
    states_superseded states_malformed states_wrong_version states_repeated states_stale
    states_other_plant commands commands_refused commands_malformed clients_refused faults
    trips outliers"""
METRICS = """answer_seconds_bucket answer_seconds_count answer_seconds_sum uptime_seconds
    deadline_seconds plant_live fault compiled arrived violation tripped drives_enabled speed_share
    scene_seq trip_ratio"""

VERDICT = """arrived arrival_time moves min_clearance rope_touched collided violations duration
    peak_setpoint trip placed_time acceleration_change driven_until"""
TRIAL = f"""{VERDICT} periods answers solves cut_short overruns late infeasible answer_ms refusals
    answers_late"""
ANSWER_COLUMNS = """time plant_time cart rope angle cart_vel rope_vel angle_vel measured_cart
    measured_rope measured_angle measured_cart_vel measured_rope_vel measured_angle_vel cart_acc
    rope_acc target_x target_y state_seq answer_ms deadline_ms iterations feasible arrived load_x
    load_y clearance session run mode stop_reason trip"""

EXPORTS = """Iteration Result Solver Statistics Status nlpsol Adapter Client MoveError OptiSolution
    Reading RefusedError TrajectoryMessage solve_opti Axis Machine"""
# What a user's machine is written against. It is pinned ahead of its release.
MACHINE = {"pivot": "q", "frame": "q", "axes_over": "point"}
MACHINE_NEEDS = "pivot axes_over"
AXIS = "name unit range max_vel max_acc max_jerk wraps"
# The arguments in their order. Those after * are given by name.
SIGNATURES = {
    "solve_opti": "opti options * deadline callback",
    "Adapter": "read write config overrides * clock sleep",
    "Adapter.run": "seconds",
    "Adapter.stop": "",
    "Reading": "cart rope angle cart_vel rope_vel angle_vel * enabled off_reason age",
    "Client": "config * overrides timeout",
    "Client.move": "x y",
    "Client.jog": "x y",
    "Client.speed": "share",
    "Client.scene": "obstacles load_radius",
    "Client.wait_for_arrival": "target timeout",
    **{f"Client.{name}": "" for name in ("stop", "reset", "reload", "status", "config")},
    **{f"Client.{name}": "timeout" for name in ("wait_for_rest", "trajectories", "statuses")},
    "TrajectoryMessage": "run state_seq seq mode trajectory trip source scene_seq",
}
OPTI_SOLUTION = "value value_variables stats result"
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
    "second_order": False,
    "expand": False,
    "print_time": False,
    "error_on_fail": False,
}
RESULT = "x f g status feasible violation lam_x lam_g lam_p stats keys"
STATISTICS = """iterations restoration_iterations accepted feasibility_iterations
    constraint_evaluations jacobian_evaluations lp_solves pivots cold_retries seconds"""
ITERATION = "number x f radius predicted_gain ratio accepted"
STATUSES = """optimal feasible_at_deadline iteration_limit stopped stalled no_feasible_point_yet
    locally_infeasible unbounded bad_evaluation"""
