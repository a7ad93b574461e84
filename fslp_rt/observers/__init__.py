"""View, record, report and replay. None of them runs in the control loop."""
