"""Tools that watch or draw a run. None of them runs in the control loop."""
