"""The permissions that a staged file gets before it is put in place, so that colleagues can use it.

A file that replaces another takes over its permissions. Any other has those of every new file in its folder.
"""

from __future__ import annotations

import ctypes
import os
import stat
import struct
import sys
from contextlib import suppress
from pathlib import Path

_LISTS = ("system.posix_acl_access", "system.nfs4_acl")  # the extended attributes in which Linux keeps access lists
# Windows's flags for: the access list as a part of a security descriptor; a list that inherits nothing from the folder;
# and an entry that was inherited.
_DACL, _PROTECTED, _INHERITED = 0x4, 0x1000, 0x10


def give_access(new: Path, earlier: Path) -> None:
    """Give a staged file or folder the permissions of `earlier`, or the ordinary ones if there is nothing at that path.

    What the system or the drive does not allow is left out. For example, only the superuser can keep the owner.
    """
    if sys.platform == "win32":
        _copy_access_list(earlier, new)
    elif earlier.exists():
        was = earlier.stat()
        for owner in (-1, was.st_uid):  # first the group alone
            with suppress(OSError):
                os.chown(new, owner, was.st_gid)
        with suppress(OSError):
            new.chmod(stat.S_IMODE(was.st_mode) | stat.S_IRUSR | stat.S_IWUSR)
        if sys.platform == "linux":
            for name in _LISTS:
                with suppress(OSError):
                    os.setxattr(new, name, os.getxattr(earlier, name))
    elif new.is_file():
        # SQLite never lets the group write to a new file. The hidden folder shows what is ordinary in this place.
        with suppress(OSError):
            new.chmod(new.parent.stat().st_mode & 0o666)


def has_own_entries(descriptor: bytes) -> bool:
    """Return whether a Windows security descriptor's access list is anything but what the file once inherited."""
    control, start = struct.unpack_from("<2xH12xI", descriptor)
    if control & _PROTECTED:
        return True
    # The list counts its entries in its fifth and sixth bytes. The file's own entries come first, after eight bytes.
    has_entries = start > 0 and struct.unpack_from("<H", descriptor, start + 4)[0] > 0
    return has_entries and not descriptor[start + 9] & _INHERITED


def _copy_access_list(earlier: Path, new: Path) -> None:
    """On Windows, copy an access list that somebody has set for the earlier file. The new file inherits any other."""
    if sys.platform == "win32":
        security, size = ctypes.WinDLL("advapi32"), ctypes.c_ulong()
        security.GetFileSecurityW(str(earlier), _DACL, None, 0, ctypes.byref(size))  # asks only for the size
        descriptor = ctypes.create_string_buffer(size.value)
        is_read = size.value and security.GetFileSecurityW(str(earlier), _DACL, descriptor, size, ctypes.byref(size))
        if is_read and has_own_entries(descriptor.raw):
            security.SetFileSecurityW(str(new), _DACL, descriptor)
