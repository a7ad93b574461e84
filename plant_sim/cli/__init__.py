"""The `plant-sim` command: one thin module a subcommand."""
