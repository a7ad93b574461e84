"""What a crane is: its kinematics, and the equations of motion that follow from them."""
