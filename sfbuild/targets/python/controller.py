"""One instance of a compiled block."""

import ctypes
from time import perf_counter
from typing import Any

import numpy as np

from sfbuild.ports import Array, Interface, Port


class CompiledBlock:
    """`step` takes the input ports by position or by name, and returns the output ports as a named tuple."""

    def __init__(self, library: ctypes.CDLL, interface: Interface) -> None:
        self.interface = interface
        self.solve_time = 0.0  # of the last C call, in seconds
        self._reset, self._step, state_size = (
            library[f"{interface.name}_{call}"] for call in ("reset", "step", "state_size")
        )
        self._reset.restype = self._step.restype = None
        state_size.restype = ctypes.c_ulong
        self.state_size: int = state_size()
        self._state = np.zeros(-(-self.state_size // 8))

        # The C structs: vectors go in by pointer, and come out by value.
        fields = [(port.name, np.uintp if port.shape else np.float64) for port in interface.inputs]
        self._inputs = np.zeros(1, np.dtype(fields, align=True))
        self._feeders = [_Feeder(port, self._inputs[port.name]) for port in interface.inputs]
        layout = [
            (port.name, np.intc if port.integer else np.float64, port.shape) for port in interface.outputs
        ]
        self._outputs = np.zeros((), np.dtype(layout, align=True))
        self._arguments = [ctypes.c_void_p(a.ctypes.data) for a in (self._state, self._inputs, self._outputs)]
        self._status_at = interface.outputs_type._fields.index("status")
        self.reset()

    def reset(self) -> None:
        self._reset(self._arguments[0])

    def step(self, *by_position: Any, **by_name: Any) -> Any:
        for feeder, value in zip(self._feeders, self.interface.bind(by_position, by_name), strict=True):
            feeder.feed(value)
        started = perf_counter()
        self._step(*self._arguments)
        self.solve_time = perf_counter() - started
        values = list(self._outputs.copy().item())
        values[self._status_at] = self.interface.status_type(values[self._status_at])
        return self.interface.outputs_type._make(values)

    def __reduce__(self) -> Any:
        raise TypeError("a compiled block cannot be copied or pickled; call sfbuild.load again")


class _Feeder:
    """Brings one input to where the C code looks for it."""

    def __init__(self, port: Port, field: Any) -> None:
        self._port, self._field = port, field
        self._buffer = np.full(port.size, np.nan) if port.shape else field
        self._filled = 0
        self._lent: Array | None = None
        if port.shape:
            field[0] = self._buffer.ctypes.data

    def feed(self, value: Any) -> None:
        if self._port.ragged:
            self._feed_ragged(self._port.flatten(value))
        elif type(value) is float and not self._port.shape:
            self._buffer[0] = value
        else:
            self._buffer[:] = self._port.flatten(value)

    def _feed_ragged(self, flat: Array) -> None:
        """A whole array is read in place. A short one is padded with NaN, so that reading on is noticed."""
        self._lent = flat
        if flat.size < self._port.size or not flat.flags.aligned:
            self._buffer[: flat.size] = flat
            self._buffer[flat.size : self._filled] = np.nan
            self._filled, self._lent = flat.size, self._buffer
        self._field[0] = self._lent.ctypes.data
