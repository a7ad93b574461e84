"""How far the load and the rope are from the obstacles, however many there are."""
