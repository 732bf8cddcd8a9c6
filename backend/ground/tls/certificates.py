"""A local certificate authority, and the server's certificate that it signs.

Devices trust the authority once. The server's certificate can then change as often as it must.
"""

import secrets
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

# Addresses that lead nowhere on the internet, so a stolen key can pose as no public site.
_LOCAL_NETWORKS = (
    *("10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "100.64.0.0/10", "169.254.0.0/16"),
    *("127.0.0.0/8", "::1/128", "fc00::/7"),
)
# Fixed, so that a wrong clock on the first day cannot spoil what every tablet has been given.
_AUTHORITY_VALID = (datetime(2020, 1, 1, tzinfo=UTC), datetime(2049, 12, 31, tzinfo=UTC))
# Apple's devices refuse more than 825 days.
_SERVER_LIFE = timedelta(days=365)
# Tablets' clocks drift, so a certificate holds this long before it is made and after it is due.
_CLOCK_MARGIN = timedelta(days=30)

_SERVERS_ONLY = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH])


@dataclass(frozen=True)
class Identity:
    """A certificate with its key. They share one file, so that they are replaced together."""

    certificate: x509.Certificate
    key: ec.EllipticCurvePrivateKey

    @classmethod
    def from_pem(cls, pem: bytes) -> "Identity":
        """Raises `ValueError` for anything that `to_pem` did not write."""
        certificate = x509.load_pem_x509_certificate(pem)
        key = serialization.load_pem_private_key(pem, None)
        if not isinstance(key, ec.EllipticCurvePrivateKey):
            raise ValueError("the key is of another kind")
        if key.public_key() != certificate.public_key():
            raise ValueError("the key is not the certificate's")
        return cls(certificate, key)

    def public_pem(self) -> bytes:
        return self.certificate.public_bytes(serialization.Encoding.PEM)

    def to_pem(self) -> bytes:
        return self.public_pem() + self.key.private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.NoEncryption(),
        )


def fingerprint(certificate: x509.Certificate) -> str:
    """SHA-256, as a tablet shows it among a certificate's details."""
    return certificate.fingerprint(hashes.SHA256()).hex(" ").upper()


def new_authority(hosts: Iterable[str]) -> Identity:
    """It can vouch for local addresses, `localhost` and `hosts`, and for nothing else."""
    networks = {*map(ip_network, _LOCAL_NETWORKS)}
    names = {"localhost"}
    for host in hosts:
        if (address := _as_address(host)) is None:
            names.add(host)
        elif not any(address in network for network in networks):
            networks.add(ip_network(address))
    permitted = [*map(x509.DNSName, sorted(names)), *map(x509.IPAddress, sorted(networks, key=str))]
    key = ec.generate_private_key(ec.SECP256R1())
    # Tablets that serve several camps must be able to tell the authorities apart.
    name = _named(f"PulseCamp {secrets.token_hex(3).upper()}")
    draft = (
        _draft(name, key, *_AUTHORITY_VALID, is_authority=True)
        .issuer_name(name)
        .add_extension(x509.NameConstraints(permitted, None), critical=True)
    )
    return Identity(draft.sign(key, hashes.SHA256()), key)


def can_vouch(authority: x509.Certificate, host: str) -> bool:
    constraints = authority.extensions.get_extension_for_class(x509.NameConstraints).value
    permitted = [each.value for each in constraints.permitted_subtrees or ()]
    if (address := _as_address(host)) is None:
        return host in permitted
    return any(address in each for each in permitted if isinstance(each, IPv4Network | IPv6Network))


def new_server_identity(authority: Identity, hosts: Iterable[str], at: datetime) -> Identity:
    key = ec.generate_private_key(ec.SECP256R1())
    issuer = x509.AuthorityKeyIdentifier.from_issuer_public_key(authority.key.public_key())
    valid = (at - _CLOCK_MARGIN, at + _SERVER_LIFE)
    draft = (
        _draft(_named("PulseCamp server"), key, *valid, is_authority=False)
        .issuer_name(authority.certificate.subject)
        .add_extension(issuer, critical=False)
        .add_extension(x509.SubjectAlternativeName(map(_entry, sorted(hosts))), critical=False)
    )
    return Identity(draft.sign(authority.key, hashes.SHA256()), key)


def still_serves(
    server: x509.Certificate, authority: x509.Certificate, hosts: Iterable[str], at: datetime
) -> bool:
    named = server.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    return (
        server.issuer == authority.subject
        and all(_entry(host) in named for host in hosts)
        and server.not_valid_before_utc <= at < server.not_valid_after_utc - _CLOCK_MARGIN
    )


def _as_address(host: str) -> IPv4Address | IPv6Address | None:
    try:
        return ip_address(host)
    except ValueError:
        return None


def _entry(host: str) -> x509.GeneralName:
    address = _as_address(host)
    return x509.DNSName(host) if address is None else x509.IPAddress(address)


def _named(name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)])


def _draft(
    name: x509.Name,
    key: ec.EllipticCurvePrivateKey,
    start: datetime,
    end: datetime,
    *,
    is_authority: bool,
) -> x509.CertificateBuilder:
    usage = x509.KeyUsage(
        digital_signature=not is_authority,
        key_cert_sign=is_authority,
        crl_sign=is_authority,
        content_commitment=False,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        encipher_only=False,
        decipher_only=False,
    )
    limits = x509.BasicConstraints(ca=is_authority, path_length=0 if is_authority else None)
    return (
        x509.CertificateBuilder()
        .subject_name(name)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(start)
        .not_valid_after(end)
        .add_extension(limits, critical=True)
        .add_extension(usage, critical=True)
        .add_extension(_SERVERS_ONLY, critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
    )
