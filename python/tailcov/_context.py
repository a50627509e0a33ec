from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cache, cached_property
from typing import Any, Literal, NamedTuple

from tailcov import _core
from tailcov._arrays import whole


@dataclass(frozen=True, kw_only=True)
class Context:
    """Where and within what limits to compute. None takes a setting's default.

    Budgets are in bytes, and `stream` is a cudaStream_t's address. `progress` gets a step's name
    and the fraction of it that is done; any false result but None cancels the call. A context
    checks a GPU on its first use, and keeps its handles and memory pool, so keep one for many
    calls. `devices` lists several GPUs that share each fit.
    """

    backend: Literal["auto", "cpu", "cuda", "reference"] = "auto"
    instructions: Literal[
        "auto", "portable", "avx2", "avx-vnni", "avx512", "avx512-vnni", "neon-dotprod"
    ] = "auto"
    threads: int | None = None
    memory_budget: int | None = None
    device: int | None = None
    stream: int | None = None
    device_memory_budget: int | None = None
    progress: Callable[[str, float], bool | None] | None = None
    devices: Sequence[int] | Literal["all"] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __deepcopy__(self, memo: object) -> "Context":
        """A clone of an estimator shares its context, and so its check of the GPU."""
        return self

    def _settings(self) -> dict[str, Any]:
        settings = {name: whole(value) for name, value in self.__getstate__().items()}
        if isinstance(self.devices, list | tuple):
            settings["devices"] = [whole(each) for each in self.devices]
        return settings

    @cached_property
    def _native(self) -> _core.Context:
        return _core.Context(self._settings())


class _DefaultContext(Context):
    """The context of a call that gives none. All of them share each GPU's first-use check."""

    @cached_property
    def _native(self) -> _core.Context:
        return _checked_gpus().with_own_resources(self._settings())


@cache
def _checked_gpus() -> _core.Context:
    """It runs no call itself, so it holds no handle and no GPU memory."""
    return Context()._native


def or_default(context: Context | None) -> Context:
    return context or _DefaultContext()


def native(context: Context | None) -> _core.Context:
    return or_default(context)._native


class SelfTest(NamedTuple):
    passed: bool
    report: str


def selftest(context: Context | None = None) -> SelfTest:
    """Compares this machine's back ends with the reference. The report suits a bug ticket."""
    return SelfTest(*_core.selftest(native(context)))
