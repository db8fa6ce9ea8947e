"""An OpenSSH server with keys of its own, which lets the current user in."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from interop.common.hosts import Host, RunError, free_port

PROGRAM = shutil.which("sshd") or shutil.which("/usr/sbin/sshd")


@contextmanager
def sshd(host: Host) -> Iterator[list[str]]:
    """Yields the options with which ssh or scp reach it at host.address."""
    if not PROGRAM:
        raise RunError("this needs sshd; on Debian: apt-get install openssh-server")
    with tempfile.TemporaryDirectory(prefix="haul-sshd-") as name:
        folder = Path(name)
        for key in ("host", "user"):
            Host().run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key)
        port = free_port()
        (folder / "known").write_text(f"[{host.address}]:{port} {(folder / 'host.pub').read_text()}")
        (folder / "server").write_text(f"""
            ListenAddress {host.address}:{port}
            HostKey {folder}/host
            AuthorizedKeysFile {folder}/user.pub
            AuthenticationMethods publickey
            PidFile none
            StrictModes no
            Subsystem sftp internal-sftp
        """)
        (folder / "client").write_text(f"""
            Port {port}
            IdentityFile {folder}/user
            IdentitiesOnly yes
            UserKnownHostsFile {folder}/known
            BatchMode yes
            Ciphers aes128-gcm@openssh.com
        """)
        with suppress(PermissionError):  # only a server run by root needs it
            Path("/run/sshd").mkdir(exist_ok=True)
        with host.start(PROGRAM, "-D", "-e", "-f", folder / "server") as server:
            server.wait_for_port("tcp", port)
            yield ["-F", str(folder / "client")]
