"""TLS for the outputs that reach a server."""

import ssl

from daqd.config.outputs import ServerOutput
from daqd.outputs.delivery import Unavailable


def tls_context(settings: ServerOutput) -> ssl.SSLContext | None:
    """Reads the files, so it blocks. The server's certificate and name are always checked."""
    if not settings.url.tls:
        return None
    try:
        context = ssl.create_default_context(cafile=settings.ca)
    except OSError as error:
        raise Unavailable(f"cannot use {settings.ca} as 'ca': {error.strerror}") from None
    # Python 3.13 sets this, and then refuses an authority made as mosquitto-tls(7) says: it has no keyUsage.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    try:
        if settings.certificate:
            # With no password at all, OpenSSL would ask for one at the terminal.
            context.load_cert_chain(settings.certificate, settings.key, password="")
    except OSError as error:
        raise Unavailable(f"cannot use {settings.certificate} and its key: {error.strerror}") from None
    return context
