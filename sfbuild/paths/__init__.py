"""Path files.

`table` reads the columns, `curve` fits and divides the line, `body` makes it drivable at abrupt bends,
and `speed` makes a speed profile.
"""
