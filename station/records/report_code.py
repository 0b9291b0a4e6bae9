"""The signed summary in a report's QR code: one line of ASCII that a person can read, too."""

import base64
import re
import unicodedata
from urllib.parse import quote, unquote

from procedures.messages import BadInput
from procedures.results import Measure
from station.records.faults import Fault, Unsound
from station.records.identity import Identity
from station.records.reader import Record
from station.records.signing import Signed, Signer

PURPOSE = "report"
VERSION = "IM1"
MAX_LENGTH = 4096
CHINESE_KEYS = str.maketrans("。、", "./")  # what an input method makes of those keys


def make(record: Record, signer: Signer) -> str:
    entry, inspection = record.entry, record.inspection
    fields = {
        "lane": entry.lane,
        "seq": str(entry.seq),
        "report": inspection.report_number,
        "plate": record.plate,
        "vin": inspection.registration.vin,
        "procedure": inspection.setup.procedure.value,
        "verdict": inspection.verdict.value,
    }
    for mode in inspection.result.modes if inspection.result else ():
        for name, measure in mode.results.items():
            fields[f"{mode.name}.{name}"] = _value_and_limit(measure)
    if entry.simulated:
        fields["simulated"] = "yes"
    text = ",".join(
        [VERSION, *(f"{quote(name)}={quote(value, safe='/')}" for name, value in fields.items())]
    )
    return f"{text},sig={_base64(signer.sign_bytes(PURPOSE, text.encode()).signature)}"


def check(code: str, identity: Identity) -> dict[str, str]:
    """What the code says, if this lane signed it. Raises `Unsound` if it did not."""
    code = _as_printed(code) if len(code) <= MAX_LENGTH else ""
    version = re.match(r"IM([0-9]{1,6}),", code)
    if not version:
        raise BadInput(f"That is not a report's code: one begins with '{VERSION},'.")
    text, _, signature = code.rpartition(",sig=")
    pairs = (field.partition("=") for field in text.split(",")[1:])
    fields = {unquote(name): unquote(value) for name, _, value in pairs}
    if not _is_signed(text, signature, identity):
        if re.fullmatch(r"[0-9a-f]{16}", lane := fields.get("lane", "")) and lane != identity.id:
            raise Unsound(Fault.OTHER_KEY, f"the code names lane {lane}, not {identity.id}")
        raise Unsound(Fault.CHANGED, "the code was changed, or this lane did not sign it")
    # Only now, or a forger would need just to raise the version to be called newer.
    if int(version[1]) > int(VERSION.removeprefix("IM")):
        raise Unsound(Fault.UPGRADE_NEEDED, "the code was made by newer software")
    return fields


def _as_printed(typed: str) -> str:
    """Undo what a scanner adds or changes as it plays the keyboard. The signature still decides."""
    code = unicodedata.normalize("NFKC", typed).translate(CHINESE_KEYS)
    code = "".join(char for char in code if char.isprintable() and char != " ")
    code = re.sub(r"\A\][Qq][0-9]", "", code)  # the symbology identifier of ISO/IEC 15424
    return code.swapcase() if code.startswith("im") else code  # Caps Lock


def _is_signed(text: str, signature: str, identity: Identity) -> bool:
    if not text.isascii() or not re.fullmatch(r"[A-Za-z0-9_-]{86}", signature):
        return False
    raw = base64.urlsafe_b64decode(signature + "==")
    # The last character has four spare bits, and only one spelling is the lane's.
    return _base64(raw) == signature and Signed(PURPOSE, raw, text.encode()).is_by(
        identity.public_key
    )


def _base64(signature: bytes) -> str:
    return base64.urlsafe_b64encode(signature).decode().rstrip("=")


def _value_and_limit(measure: Measure) -> str:
    if isinstance(measure.limit, tuple):
        return f"{measure.value}/{measure.limit[0]}-{measure.limit[1]}"
    return str(measure.value) if measure.limit is None else f"{measure.value}/{measure.limit}"
