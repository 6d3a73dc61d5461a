"""Who asked for a revert, an issue of invoices, a lock or an unlock, and why."""

from dataclasses import dataclass

from schemas.errors import RequestError


@dataclass(frozen=True)
class Signature:
    by: str
    reason: str

    @classmethod
    def of(cls, by: str, reason: str) -> "Signature":
        for what, text in (("name", by), ("reason", reason)):
            if not text.strip():
                raise RequestError(f"Give a {what}: it is stored for auditors, and may not be blank")
            # Bytes that the terminal's encoding cannot read reach us as surrogates, which the store cannot hold.
            if text.encode(errors="ignore").decode() != text:
                raise RequestError(f"The {what} is not valid text: check the terminal's encoding")
        return cls(by.strip(), reason.strip())
