"""Stands in for "haul send -" or "haul recv -". Run it from the checkout, under Debian's own Python:

    /usr/bin/python3 -m interop.peer send HOST PORT < FILE
    /usr/bin/python3 -m interop.peer recv ADDRESS PORT > FILE

$HAUL_KEY is the shared key, or with --peer-key this end's private key. Events go to standard error, as JSON.
"""

import argparse
import json
import os
import socket
import sys

from . import handshake, keys, pipe
from .connection import Connection, Ended
from .wire import Violation


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("peer", description=__doc__,
                                     formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("role", choices=["send", "recv"])
    parser.add_argument("host")
    parser.add_argument("port", type=int)
    parser.add_argument("--peer-key", help="the other end's public key")
    parser.add_argument("--cipher", choices=["aes", "chacha"], help="take no other")
    parser.add_argument("--skip-to", type=int, default=0, metavar="NUMBER",
                        help="go on with this packet number after 512, to reach a later key update")
    return parser.parse_args()


def report(event: str, **fields: object) -> None:
    print(json.dumps({"event": event, **fields}), file=sys.stderr, flush=True)


def run(arguments: argparse.Namespace) -> None:
    prefix = keys.PRIVATE if arguments.peer_key else keys.SHARED
    settings = handshake.Settings(
        secret=keys.parse_key(os.environ.get("HAUL_KEY", ""), prefix),
        peer_key=keys.parse_key(arguments.peer_key, keys.PUBLIC) if arguments.peer_key else None,
        ciphers=keys.Cipher[arguments.cipher.upper()] if arguments.cipher else sum(keys.Cipher),
        application=pipe.APPLICATION)
    family, *_, address = socket.getaddrinfo(arguments.host, arguments.port, type=socket.SOCK_DGRAM)[0]
    with socket.socket(family, socket.SOCK_DGRAM) as udp:
        if arguments.role == "send":
            content = sys.stdin.buffer.read()
            udp.connect(address)
            connection = Connection(udp, handshake.connect(udp, settings), arguments.skip_to)
            pipe.send(connection, content)
        else:
            udp.bind(address)
            report("ready", port=udp.getsockname()[1])
            connection = Connection(udp, handshake.accept(udp, settings), arguments.skip_to)
            sys.stdout.buffer.write(pipe.receive(connection))
    agreement = connection.agreement
    report("summary", cipher=agreement.cipher.name.lower(), repeats=connection.repeats,
           sending_epoch=agreement.sealing.epoch, receiving_epoch=agreement.opening.epoch)


if __name__ == "__main__":
    try:
        run(parse_arguments())
    except (Ended, Violation, handshake.Refused, OSError, ValueError) as failure:
        report("error", message=str(failure))
        sys.exit(1)
