"""The column names that the reader knows, and how names are compared."""

import re
import unicodedata
from collections.abc import Sequence

from compsurv.data.columns import DataError
from compsurv.data.reading.cells import listing, quote


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


UNITS = _words(
    "seconds minutes hours days weeks months years cycles miles km kilometers kilometres revolutions hrs"
)
UNIT_MARKS = UNITS | _words("s sec min h hr hour d day week wk month mo year yr yrs y cycle mi")
FAILURES = _words("failures failure failed failuretimes failuretime")
SURVIVORS = _words(
    "rightcensored censored suspensions suspension suspended survivors censoredtimes suspensiontimes "
    "suspensiontime censoringtimes running"
)
# In these columns "yes" means a failure, in the next it means a survivor, and in the last it says nothing.
EVENTS = _words(
    "event events eventobserved observed failed failure fail isfailure isfailed dead death died delta"
)
CENSORS = _words("censor censored censoring cens iscensored rightcensored suspended cnsr survived alive")
STATES = _words("status state outcome fustat fs statefors statefs")
DATE_STARTS = _words(
    "installed installedon installdate installationdate dateinstalled startdate inservice inservicedate "
    "commissioned shipped shipdate sold saledate startdt"
)
DATE_ENDS = _words(
    "failed failedon failuredate faildate datefailed dateoffailure enddate eventdate returndate"
)
# Such a date does not say whether the unit failed.
EXIT_DATES = _words("removed removaldate dateremoved lastseen exitdate")
REMARKS = _words("remark remarks note notes comment comments")
SUMMARIES = _words("total totals grandtotal sum mean average")
# Each of these is a count in some files, and a mass or a serial number in others.
DOUBTFUL_COUNTS = _words("weight wt number num units")

ROLES = {
    "time": UNITS
    | _words(
        "time times duration durations lifetime lifetimes aval ttf futime survtime survivaltime mileage "
        "failuretime failuretimes timetofailure timetoevent hourstofailure cyclestofailure operatinghours "
        "operatingtime runtime stateendtime exit exittime"
    ),
    "event": EVENTS | CENSORS | STATES,
    "lower": _words("lower left lowerbound lowerlimit intervalstart lastinspected"),
    "upper": _words("upper right upperbound upperlimit intervalend"),
    "entry": _words("entry entrytime entryage ageatentry truncation lefttruncation truncationtime"),
    "weights": _words("count counts frequency freq quantity qty weights n numberinstate numberofunits"),
    "start": DATE_STARTS | _words("start starttime begin from"),
    "end": DATE_ENDS | EXIT_DATES | _words("end endtime stop to"),
}
# These name the lifetime only if nothing else does: beside "time", "age" is a covariate.
WEAK_TIMES = _words("t age life day week month year hour cycle")
# A header has one of the first; the second only adds to its credit.
ANCHORS = ROLES["time"] | WEAK_TIMES | ROLES["lower"] | ROLES["start"] | {"failures"}
KNOWN = ANCHORS.union(SURVIVORS, *ROLES.values())

_UNIT_SUFFIX = re.compile(rf"(?<=\w)(?:\s+in\s+|[\s,_/]+)(?:{'|'.join(sorted(UNIT_MARKS))})$")
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")


def fold(name: str) -> str:
    """A name without its letter case and spaces."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name).casefold())


def key(name: str) -> str:
    """A name without its unit and punctuation: "Time (h)" and "time_hours" are both "time"."""
    text = _BRACKETS.sub("", unicodedata.normalize("NFKC", name[:200]).casefold()).strip()
    whole = re.sub(r"[\W_]+", "", text)
    return whole if whole in KNOWN else re.sub(r"[\W_]+", "", _UNIT_SUFFIX.sub("", text))


def matches(name: str, header: Sequence[str]) -> list[int]:
    """The positions of the columns that a name fits best."""
    for form in (str, fold, lambda text: fold(_BRACKETS.sub("", text))):
        wanted = form(name)
        if wanted and (found := [index for index, title in enumerate(header) if form(title) == wanted]):
            return found
    return []


def find(name: str, header: Sequence[str], option: str | None = None) -> int:
    """The position of the column that the user named."""
    found = matches(name, header)
    if not found:
        asked = f" for `{option}=`" if option else ""
        raise DataError(
            f"There is no column {quote(name)}{asked}. The columns are {listing(filter(None, header), 30)}."
        )
    if len(found) > 1:
        raise repeated(header, found)
    return found[0]


def repeated(header: Sequence[str], found: Sequence[int]) -> DataError:
    return DataError(
        f"The header has the name {quote(header[found[0]])} more than once, in columns {found[0] + 1} and "
        f"{found[1] + 1}. Give each column its own name."
    )
