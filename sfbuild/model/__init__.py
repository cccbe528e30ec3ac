"""Vehicle models.

`reader` and `expression` turn a file into a `Model`. From there two paths part that share no
arithmetic: `symbolic` and `ccode` lead to C, `numeric` to the Python reference and the simulator.
"""
