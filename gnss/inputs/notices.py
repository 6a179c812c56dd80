"""Read outage notices from files and folders."""

from collections.abc import Iterable

from almanacs.notice_files import NoNoticeError, read_notices
from almanacs.outages import History, Notice, resolve
from almanacs.satellites import listing
from gnss.errors import InputError, blaming
from gnss.inputs.files import NotTextError, files_in
from gnss.inputs.notes import Notes


def read_outages(paths: Iterable[str], notes: Notes) -> History:
    """A folder may hold other files too, which are named and passed over. A damaged notice is always refused."""
    notices: list[Notice] = []
    passed_over = []
    files = [found for path in paths for found in files_in(path, "notice")]
    for file, is_named in files:
        with blaming(file):
            try:
                found, remarks = read_notices(notes.read(file))
            except (NoNoticeError, NotTextError):
                if is_named:
                    raise
                passed_over.append(file.name)
                continue
        notices += found
        for remark in remarks:
            notes.warn(f"{file.name}: {remark}")
    if len(passed_over) == len(files):
        raise InputError(f"the outage files hold no notice: {listing(passed_over)}")
    if passed_over:
        notes.warn(f"passed over, as they are not notices: {listing(passed_over)}")
    if general := [str(notice.number) for notice in notices if notice.kind == "GENERAL"]:
        notes.warn(
            f"GENERAL notices are free text and are not applied, but can announce an outage; read {listing(general)}"
        )
    newest = max((notice.number for notice in notices), default="none")
    notes.assume(
        f"{len(notices)} outage notices were read, the newest numbered {newest}; anything announced later is "
        "unknown. Unchecked: that an outage file's times are UTC, and which types are scheduled."
    )
    if any(notice.own_type for notice in notices):
        notes.assume(
            "Unchecked: that each type of Galileo's and QZSS's notices means what the NANU of a like name does."
        )
    return History(notices, *resolve(notices))
