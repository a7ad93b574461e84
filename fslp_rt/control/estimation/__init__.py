"""What the crane is doing, and how its drives answer, from its sensors."""
