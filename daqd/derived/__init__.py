"""The types of derived value. Each is the module of its name here, which gives a `DerivedType` as `TYPE`."""

import importlib
import pkgutil
from collections.abc import Iterator, Mapping

from daqd.derived.base import Derived, DerivedType

_NAMES = [module.name for module in pkgutil.iter_modules(__path__) if module.name not in ("base", "inputs")]


def derived_type(name: str) -> DerivedType:
    """Imports it when first asked, so that a station pays only for the types that it uses."""
    if name not in _NAMES:
        raise KeyError(name)
    found: DerivedType = importlib.import_module(f"{__name__}.{name}").TYPE
    return found


def type_name(settings: Derived) -> str:
    return type(settings).__module__.removeprefix(f"{__name__}.").partition(".")[0]


class _SettingsClasses(Mapping[str, type[Derived]]):
    def __getitem__(self, name: str) -> type[Derived]:
        return derived_type(name).settings

    def __iter__(self) -> Iterator[str]:
        return iter(_NAMES)

    def __len__(self) -> int:
        return len(_NAMES)


DERIVED_TYPES: Mapping[str, type[Derived]] = _SettingsClasses()
