"""towdaq recover"""

from daq_app.cli import options
from daq_app.errors import InputError


def recover(directory: options.Folder) -> None:
    """Turn left-over journals into run files. Every start does this too."""
    from daq_app.storage import recovery

    if not directory.is_dir():
        raise InputError(f"{directory}: there is no such folder.")
    found = recovery.recover(directory)
    for each in found:
        if each.path:
            print(f"Recovered {each.path}")
    if not found:
        print(f"{directory} has nothing to recover.")
    if lost := [each.problem for each in found if not each.path]:
        raise InputError("\n".join(lost))
