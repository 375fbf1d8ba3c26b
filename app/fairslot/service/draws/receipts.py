"""A carrier's receipt, with which it can check that what it sent is what was drawn.

A receipt holds the carrier's own preferences and a salted hash of them. After the seal or the draw, it also shows that
this hash is among those that the published digest binds.
"""

from fairslot.core.model import code
from fairslot.schemas.audit import FORMAT, AnyReceipt
from fairslot.schemas.base import Body
from fairslot.store import preferences

from ..kinds.kind import Draws, Inputs, Kind, Result, Subject, Wishes
from ..records.records import Record
from ..request.context import Context
from ..request.errors import not_found
from ..verification import digests
from . import allocations, draw


def read(context: Context[Draws[Subject, Wishes, Inputs, Result]], fca_id: str, carrier: str) -> AnyReceipt:
    """A carrier's receipt: of its stored preferences, or once they are sealed or drawn, of those with their proof."""
    context.caller.require_carriers([carrier := code(carrier)])
    with context.database.read() as connection:
        record = Record(context, connection, fca_id)
        if record.row.issued_allocation:
            inputs = allocations.official_inputs(record)
        elif record.seal:
            inputs = draw.sealed_inputs(context.kind, allocations.current_inputs(record), record.seal)
        elif row := preferences.get(connection, fca_id, carrier):
            return _receipt(
                context, carrier, context.kind.wishes.model_validate_json(row.document), row.version, FORMAT
            )
        else:
            raise not_found(f"No preferences of {carrier} are stored.")

    if carrier not in inputs.preferences:
        raise not_found(f"The draw has no preferences of {carrier}.")
    if carrier not in inputs.receipt_salts:
        raise not_found("This draw was made by a release that gave no receipts.")
    receipt = _receipt(context, carrier, inputs.preferences[carrier], inputs.receipt_salts[carrier], inputs.format)
    return receipt.model_copy(update={"inclusion": digests.inclusion(inputs)})


def _receipt(context: Context[Kind], carrier: str, wishes: Body, salt: str, format_: str | None) -> AnyReceipt:
    digest = digests.receipt_digest(salt, carrier, wishes, format_)
    return context.kind.documents.receipt(format=format_, carrier=carrier, preferences=wishes, salt=salt, digest=digest)
