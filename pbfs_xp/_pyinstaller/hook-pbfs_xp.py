"""Back ends are imported by name, and kernels are checked against their source files."""

from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

_PACKAGES = ["pbfs_xp", "pbfs_xp_numpy", "pbfs_xp_numba"]

hiddenimports = [
    name
    for package in _PACKAGES
    for name in collect_submodules(package, lambda name: "_pyinstaller" not in name)
]
datas = collect_data_files("pbfs_xp") + copy_metadata("pbfs-xp")
module_collection_mode = dict.fromkeys(_PACKAGES, "py")
