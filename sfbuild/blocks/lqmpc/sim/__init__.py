"""The block in closed loop: the paper's path tracking, or a linear plant for builds of other sizes."""
