"""Compiles LLVM IR for a processor, and loads the machine code into this process."""

import ctypes
import uuid
from functools import cache
from typing import Any, NamedTuple

import llvmlite.binding as llvm

from growinv_jax.kernels.native.graph import NotLowered

# XLA takes subnormal numbers for zero on a CPU. So does our code, for as long as it runs.
_SUBNORMALS = {
    "x86_64": """
define internal i64 @flush_subnormals() nounwind {
  %place = alloca i64
  store i64 0, ptr %place
  call void @llvm.x86.sse.stmxcsr(ptr %place)
  %mode = load i64, ptr %place
  %flushing = or i64 %mode, 32832
  call void @restore(i64 %flushing)
  ret i64 %mode
}
define internal void @restore(i64 %mode) nounwind {
  %place = alloca i64
  store i64 %mode, ptr %place
  call void @llvm.x86.sse.ldmxcsr(ptr %place)
  ret void
}""",
    "aarch64": """
define internal i64 @flush_subnormals() nounwind {
  %mode = call i64 @llvm.aarch64.get.fpcr()
  %flushing = or i64 %mode, 16777216
  call void @restore(i64 %flushing)
  ret i64 %mode
}
define internal void @restore(i64 %mode) nounwind {
  call void @llvm.aarch64.set.fpcr(i64 %mode)
  ret void
}""",
    # WebAssembly has no such mode.
    "wasm32": """
define internal i64 @flush_subnormals() nounwind { ret i64 0 }
define internal void @restore(i64 %mode) nounwind { ret void }""",
}


class Target(NamedTuple):
    """A processor and its operating system, in LLVM's words."""

    triple: str
    cpu: str
    features: str

    @property
    def is_wasm(self) -> bool:
        """Whether it is a browser's."""
        return self.triple.startswith("wasm")

    @property
    def has_masks(self) -> bool:
        """Whether it has AVX-512."""
        return "+avx512dq" in self.features

    @property
    def width(self) -> int:
        """The scenarios in a vector. Two registers for each share their constants and addresses."""
        if self.is_wasm:
            return 2
        return 8 if "+avx2" in self.features or self.has_masks else 4

    @property
    def subnormals(self) -> str:
        """The two functions that begin and end taking subnormal numbers for zero."""
        family = self.triple.partition("-")[0].replace("arm64", "aarch64")
        if family not in _SUBNORMALS:
            raise NotLowered(f"a processor of the family {family}")
        return _SUBNORMALS[family]


@cache
def host() -> Target:
    """This machine."""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # where LLVM cannot list them, the processor's name implies them
        features = ""
    return Target(llvm.get_process_triple(), llvm.get_host_cpu_name(), features)


@cache
def _start_llvm() -> None:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()


def _machine(target: Target) -> Any:
    _start_llvm()
    # On Windows, LLVM's loader takes only ELF objects.
    triple = target.triple + "-elf" * ("windows" in target.triple)
    addresses = "static" if target.is_wasm else "pic"
    return llvm.Target.from_triple(triple).create_target_machine(
        target.cpu, target.features, opt=2, reloc=addresses, codemodel="small"
    )


def compile_for(target: Target, text: str) -> bytes:
    """An object file. The graph is already optimised, so LLVM only has to generate code."""
    machine = _machine(target)
    header = f'target triple = "{machine.triple}"\ntarget datalayout = "{machine.target_data}"\n'
    with llvm.create_context() as context, llvm.parse_assembly(header + text, context) as module:
        module.verify()
        return machine.emit_object(module)


@cache
def _linker() -> Any:
    # JITLink keeps code and constants together, as the small code model needs.
    return llvm.create_lljit_compiler(_machine(host()), use_jit_link=True, suppress_errors=True)


class Loaded:
    """An object file for this machine, whose ``run`` can be called for as long as this lives."""

    def __init__(self, code: bytes) -> None:
        library = llvm.JITLibraryBuilder().add_object_img(code).add_current_process()
        try:
            self._linker = _linker()
            self._library = library.export_symbol("run").link(self._linker, uuid.uuid4().hex)
        except RuntimeError as error:
            raise NotLowered(f"a way to load its code here ({error})") from error
        pointer, number = ctypes.c_void_p, ctypes.c_int64
        signature = ctypes.CFUNCTYPE(None, pointer, pointer, number, number, pointer)
        self.run = signature(self._library["run"])
