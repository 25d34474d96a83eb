"""Runs a PostgreSQL program, as `launcher.py [--detach] PROGRAM ARGUMENT...`.

PostgreSQL refuses to run as root, and another user usually cannot reach root's folders. Rather
than open those to everyone, this becomes `nobody` and keeps just the right to pass file
permissions. The data and the socket then stay in a folder that only root can enter.

It imports nothing of the project, so that it starts in a few milliseconds.
"""

import os
import sys

UNPRIVILEGED_USER = "nobody"
# Tells a detached server, and all that it runs, its process number in its own PID namespace.
PID_VARIABLE = "POSTMASTER_PID"

_PR_SET_SECUREBITS, _SECBIT_NO_SETUID_FIXUP = 28, 1 << 2
_PR_CAP_AMBIENT, _PR_CAP_AMBIENT_RAISE = 47, 2
_CAPABILITY_VERSION_3, _CAP_DAC_OVERRIDE = 0x20080522, 1


def _leave_root() -> None:
    import ctypes
    import pwd

    user = pwd.getpwnam(UNPRIVILEGED_USER)
    libc = ctypes.CDLL(None, use_errno=True)

    def check(result: int) -> None:
        if result != 0:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))

    check(libc.prctl(_PR_SET_SECUREBITS, _SECBIT_NO_SETUID_FIXUP, 0, 0, 0))
    os.setgroups([])
    os.setgid(user.pw_gid)
    os.setuid(user.pw_uid)
    header = (ctypes.c_uint32 * 2)(_CAPABILITY_VERSION_3, 0)
    check(libc.capset(header, (ctypes.c_uint32 * 6)(*[1 << _CAP_DAC_OVERRIDE] * 3)))
    check(libc.prctl(_PR_CAP_AMBIENT, _PR_CAP_AMBIENT_RAISE, _CAP_DAC_OVERRIDE, 0, 0))


def _main(command: list[str]) -> None:
    if os.geteuid() == 0:
        try:
            _leave_root()
        except (OSError, KeyError, AttributeError) as error:
            sys.exit(f"cannot give up root ({error}); run as an ordinary user instead")
    if command[0] == "--detach":
        command = command[1:]
        if os.fork():
            return
        os.environ[PID_VARIABLE] = str(os.getpid())
        os.setsid()
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    os.execv(command[0], command)


if __name__ == "__main__":
    _main(sys.argv[1:])
