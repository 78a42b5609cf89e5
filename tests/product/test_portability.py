import pytest

from .processes import run


@pytest.mark.slow
def test_every_kernel_compiles_for_aarch64():
    run(
        """
        from pbfs_xp import _precompile
        from pbfs_xp._native import compiler, cpu
        from pbfs_xp._native.entries import DEFINED
        shapes = {entry: shape for _, entry, shape in _precompile.variants("32-bit")}
        if "mpi" in pbfs_xp.available_backends():  # its entries declare no types
            for direction in ("top-down", "bottom-up"):
                pbfs_xp.bfs(np.eye(2), 0, backend="mpi", direction=direction)
            from pbfs_xp_mpi._kernels import by_owner  # one rank by itself sends nothing
            by_owner(tuple(np.zeros(size, np.int64) for size in (0, 2, 1, 0)))
        shapes |= {x: next(iter(x._code)) for x in DEFINED if x not in shapes}
        assert len(shapes) > 50
        compiler._type_of.cache_clear()  # what has been compiled so far is for this machine
        cpu.llvm().initialize_all_targets()
        cpu.llvm().initialize_all_asmprinters()
        machine = cpu.target_machine("generic", "aarch64-unknown-linux-gnu")
        cpu.architecture, cpu.target_machine = lambda: "aarch64", lambda level: machine
        for entry, shape in shapes.items():
            code = compiler.object_code(entry.body, shape, "entry")
            assert code[:4] == b"\\x7fELF" and code[18] == 183, entry.name  # EM_AARCH64
        """,
        limit=900,
    )
