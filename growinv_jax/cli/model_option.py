"""Loads the model that ``--model`` names."""

import importlib.util
import sys
import traceback
from pathlib import Path
from typing import Any

from growinv_jax._base.paths import user_path
from growinv_jax.api.models import compiled
from growinv_jax.errors import InputError, suggest
from growinv_jax.kernels.batch import find_devices
from growinv_jax.solver.compiled import CompiledModel


def load_model(reference: str | None, device: str | None) -> CompiledModel:
    """Runs ``file.py`` and compiles its ``name``; or a library model; or else the built-in one."""
    if reference is None or _is_a_name(reference):
        return compiled(reference, device, "--model")
    from growinv_jax.kernels.xla import start_jax

    find_devices(device)
    start_jax()  # before the file can start JAX otherwise
    return compiled(_written(reference), device)


def _is_a_name(reference: str) -> bool:
    return ".py" not in reference and ":" not in reference


def _written(reference: str) -> Any:
    from growinv_jax.farm.user_model import Model
    from growinv_jax.models._catalogue import combine, named

    if _is_a_name(reference):
        return named(reference, "--model")
    file, _, name = reference.rpartition(":")
    if "+" in name or ("+" in file and not user_path(file).is_file()):
        return combine(*(_written(each.strip()) for each in reference.split("+")))
    if not (file.endswith(".py") and user_path(file).is_file()):
        raise InputError(
            f"--model {reference} must be an existing FILE.py, a colon, and a name in it."
        )
    defined = vars(_run(user_path(file)))
    models = {key: value for key, value in defined.items() if isinstance(value, Model)}
    if name not in models:
        hint = suggest(name, models) if models else "Define one with growinv_jax.Model(...)."
        raise InputError(f"{file} has no model named {name!r}. {hint}")
    return models[name]


def _run(file: Path) -> Any:
    import jax

    spec = importlib.util.spec_from_file_location("_growinv_own_model", file)
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    sys.path.append(str(file.parent.absolute()))
    try:
        with jax.enable_x64(True):  # or the file's own JAX constants would be float32
            spec.loader.exec_module(module)
    except InputError:
        raise
    except Exception as error:
        lines = [
            f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == spec.origin
        ]
        where = f"{file}, line {lines[-1]}" if lines else file
        raise InputError(f"{where}: {type(error).__name__}: {error}. Mend the file.") from None
    finally:
        # Unregistered, its functions travel to a cluster's workers by value.
        del sys.modules[spec.name]
    return module
