"""Where a crane's axes put its rope. Controller, simulator and observers all start from this."""
