"""Path files: `table` reads the columns, `curve` fits and divides the line, `speed` makes a speed profile."""
