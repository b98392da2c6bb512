"""The key that a coordinator and its workers show each other."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

# dask's own certificate is valid from the present second, so a node whose clock lags refuses it. Dates protect
# nothing here, since only this one start trusts the key.
VALID_FROM, VALID_UNTIL = datetime(1970, 1, 1, tzinfo=UTC), datetime(9999, 12, 31, tzinfo=UTC)


@contextmanager
def temporary_keys(parent: Path, prefix: str) -> Iterator[Path]:
    """A folder that only this user can read, with a new key and its certificate."""
    key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "mcsim")])
    unsigned = x509.CertificateBuilder(
        issuer_name=name,
        subject_name=name,
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
    )
    certificate = unsigned.not_valid_before(VALID_FROM).not_valid_after(VALID_UNTIL).sign(key, hashes.SHA256())
    files = {
        "cert.pem": certificate.public_bytes(Encoding.PEM),
        "key.pem": key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()),
    }
    with tempfile.TemporaryDirectory(prefix=prefix, dir=parent.resolve()) as folder:
        for file, content in files.items():
            with open(Path(folder, file), "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as stream:
                stream.write(content)
        yield Path(folder)
