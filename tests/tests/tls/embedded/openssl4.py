"""OpenSSL 4 from the cryptography wheel, at port 4433 of loopback.

Usage: openssl4.py server|client SUITE GROUPS FOLDER [KEY]

A server echoes for one connection. A client connects twice, sends its standard input, and writes out
the answer to the second, which it resumes. FOLDER has the files root, cert and key. KEY is a pre-shared
key in hexadecimal.
"""

import socket
import sys

sys.path.insert(0, "/usr/local/lib/netloom-openssl4")
from cryptography.hazmat.bindings.openssl.binding import Binding

ffi, lib = Binding.ffi, Binding.lib
ADDRESS = ("127.0.0.1", 4433)


def must(outcome: int) -> None:
    if outcome != 1:
        sys.exit(ffi.string(lib.ERR_reason_error_string(lib.ERR_get_error())).decode())


def pieces(tls):
    buffer = ffi.new("char[]", 16384)
    while (count := lib.SSL_read(tls, buffer, len(buffer))) > 0:
        yield ffi.buffer(buffer, count)[:]
    must(lib.SSL_get_error(tls, count) == lib.SSL_ERROR_ZERO_RETURN)


@ffi.callback("unsigned int(SSL *, const char *, unsigned char *, unsigned int)")
def shared_key(_tls, _identity, key, _room) -> int:
    secret = bytes.fromhex(sys.argv[5])
    ffi.memmove(key, secret, len(secret))
    return len(secret)


def main(role: str, suite: str, groups: str, folder: str, key: str = "") -> None:
    assert ffi.string(lib.OpenSSL_version(0)).startswith(b"OpenSSL 4.0")
    context = lib.SSL_CTX_new(lib.TLS_method())
    must(lib.SSL_CTX_set_ciphersuites(context, suite.encode()))
    must(lib.SSL_CTX_set1_curves_list(context, groups.encode()))
    if key:
        lib.SSL_CTX_set_psk_server_callback(context, shared_key)
    else:
        must(lib.SSL_CTX_use_certificate_chain_file(context, f"{folder}/cert".encode()))
        must(lib.SSL_CTX_use_PrivateKey_file(context, f"{folder}/key".encode(), lib.SSL_FILETYPE_PEM))
        must(lib.SSL_CTX_load_verify_locations(context, f"{folder}/root".encode(), ffi.NULL))
        lib.SSL_CTX_set_verify(context, lib.SSL_VERIFY_PEER | lib.SSL_VERIFY_FAIL_IF_NO_PEER_CERT, ffi.NULL)
    must(lib.SSL_CTX_set_session_id_context(context, b"test", 4))

    if role == "server":
        tcp, _ = socket.create_server(ADDRESS).accept()
        tls = lib.SSL_new(context)
        lib.SSL_set_fd(tls, tcp.fileno())
        lib.SSL_set_accept_state(tls)
        for piece in pieces(tls):
            lib.SSL_write(tls, piece, len(piece))
        return

    data, session = sys.stdin.buffer.read(), ffi.NULL
    for _ in range(2):
        with socket.create_connection(ADDRESS) as tcp:
            tls = lib.SSL_new(context)
            lib.SSL_set_fd(tls, tcp.fileno())
            lib.SSL_set_connect_state(tls)
            must(lib.SSL_set_session(tls, session))
            must(lib.SSL_write(tls, data, len(data)) == len(data))
            answer, session = b"".join(pieces(tls)), lib.SSL_get1_session(tls)
    sys.stdout.buffer.write(answer)


main(*sys.argv[1:])
