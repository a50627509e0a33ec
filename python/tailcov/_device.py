"""Arrays in a GPU's memory, through DLPack or the CUDA Array Interface."""

import sys
from typing import Any

import numpy as np

from tailcov import _core
from tailcov._context import Context
from tailcov._errors import ArgumentError

_DLPACK_CUDA = 2
_DLPACK_CUDA_MANAGED = 13
# Both protocols call the legacy default stream 1, where CUDA itself also accepts 0.
_LEGACY_DEFAULT_STREAM = 1


class DeviceArray:
    """A result in a GPU's memory. Pass it to a library's `from_dlpack` or `asarray`."""

    def __init__(self, _result: _core.DeviceResult) -> None:
        self._result = _result

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self._result.shape)

    @property
    def __cuda_array_interface__(self) -> dict[str, Any]:
        return {
            "version": 3,
            "shape": self.shape,
            "typestr": np.dtype(np.float64).str,
            "strides": (8, 8 * self.shape[0])[: len(self.shape)],
            "data": (self._result.address, False),
            "stream": None,
        }

    def __dlpack_device__(self) -> tuple[int, int]:
        return _DLPACK_CUDA, self._result.device

    def __dlpack__(
        self,
        *,
        stream: object = None,
        max_version: object = None,
        dl_device: tuple[int, int] | None = None,
        copy: bool | None = None,
    ) -> object:
        """The values are already complete, so the consumer's stream has nothing to wait for."""
        if copy or dl_device not in (None, self.__dlpack_device__()):
            raise BufferError("a DeviceArray can be shared on its own GPU, but not copied")
        return self._result.capsule()

    def __repr__(self) -> str:
        return f"<tailcov.DeviceArray: shape {self.shape}, on GPU {self._result.device}>"


def _has_gpu_dlpack(data: Any) -> bool:
    return hasattr(data, "__dlpack_device__") and data.__dlpack_device__()[0] in (
        _DLPACK_CUDA,
        _DLPACK_CUDA_MANAGED,
    )


def is_fitted_on_gpu(data: Any, context: Context) -> bool:
    """With a host back end, an array that has only the CUDA Array Interface is left to NumPy."""
    allows_gpu = context.backend in ("auto", "cuda")
    return _has_gpu_dlpack(data) or (allows_gpu and hasattr(data, "__cuda_array_interface__"))


def stays_on_gpu(data: Any) -> bool:
    """Whether a model's result for this array is a device array too.

    It is not for the arrays that copy themselves to the host when NumPy asks, as JAX's do: a
    program that passes those relies on a NumPy result.
    """
    if not (_has_gpu_dlpack(data) or hasattr(data, "__cuda_array_interface__")):
        return False
    try:
        data.__array__()
    except (AttributeError, TypeError, RuntimeError):
        return True
    return False


def device_input(data: Any, context: Context) -> object:
    """The array as `_core` takes it, with the work that makes it ordered before our stream.

    The caller must keep `data` alive for as long as it uses the result.
    """
    if _has_gpu_dlpack(data):
        # PyTorch exports a tensor only while the GPU that holds it is the current one.
        stream = context.stream or _LEGACY_DEFAULT_STREAM
        device = data.__dlpack_device__()[1]
        return _core.with_current_device(device, lambda: data.__dlpack__(stream=stream))
    interface = data.__cuda_array_interface__
    dtype = np.dtype(interface["typestr"])
    if dtype not in (np.float64, np.float32) or interface.get("mask") is not None:
        raise ArgumentError("a device array must hold float64 or float32, and have no mask")
    shape = list(interface["shape"])
    strides = interface.get("strides") or [
        dtype.itemsize * int(np.prod(shape[axis + 1 :])) for axis in range(len(shape))
    ]
    address = interface["data"][0]
    if any(offset % dtype.itemsize for offset in (address, *strides)):
        raise ArgumentError("a device array's values must be aligned")
    steps = [stride // dtype.itemsize for stride in strides]
    return address, shape, steps, dtype == np.float64, interface.get("stream") or 0


def like(data: Any, result: _core.DeviceResult) -> Any:
    """The result as an array of `data`'s own library, if that has a `from_dlpack`."""
    library = sys.modules.get(type(data).__module__.partition(".")[0])
    array = DeviceArray(result)
    return library.from_dlpack(array) if library and hasattr(library, "from_dlpack") else array
