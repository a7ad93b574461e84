"""What the plant has been sent, and which setpoints it therefore has."""
