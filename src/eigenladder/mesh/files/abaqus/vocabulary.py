"""The keywords of a deck that can change its mesh or its sets, with their parameters.

The format lets a name be cut short for as long as it stays distinct. All names, also those that
the functions are given, are in capitals and without blanks or the star.
"""

from collections.abc import Collection
from difflib import get_close_matches

from eigenladder.errors import StudyError

# A parameter that changes nothing for us is listed too, so that any other can be refused.
_PARAMETERS = {
    "NODE": "NSET SYSTEM INPUT",
    "ELEMENT": "TYPE ELSET INPUT OFFSET SOLIDELEMENTNUMBERING",
    "NSET": "NSET ELSET GENERATE INSTANCE INTERNAL UNSORTED",
    "ELSET": "ELSET GENERATE INSTANCE INTERNAL UNSORTED",
    "SURFACE": "NAME TYPE COMBINE CROP INTERNAL TRIM PROPERTY MAXRATIO NOOFFSET NOTHICK SCALETHICK "
    "FILLETRADIUS REGIONTYPE LABEL DEFINITION",
    "INCLUDE": "INPUT PASSWORD",
    "PART": "NAME",
    "INSTANCE": "NAME PART INSTANCE LIBRARY",
    "ENDPART": "",
    "ENDINSTANCE": "",
    "SYSTEM": "",
}
# These make or move nodes and elements, in ways that we cannot read. The reader refuses them.
UNREAD = (
    "NGEN",
    "NFILL",
    "NCOPY",
    "NMAP",
    "ELGEN",
    "ELCOPY",
    "IMPORT",
    "IMPERFECTION",
    "PARAMETERSHAPEVARIATION",
    "SYMMETRICMODELGENERATION",
)
_HARMLESS = {"PARAMETER"}  # a keyword itself, and not short for PARAMETERSHAPEVARIATION
# A keyword is taken as misspelt from this ratio of difflib on. No other keyword of the format is as
# near to one of these. Less would refuse sound keywords, and more would miss slips.
_MISSPELT = 0.85


def spelt_out(keyword: str) -> str:
    """Return the whole name of a keyword that bears on the mesh, and any other as it is."""
    known = [*_PARAMETERS, *UNREAD]
    if not keyword or keyword in _HARMLESS:
        return keyword
    if whole := _completed(keyword, known, f"*{keyword}"):
        return whole
    for name in known:
        if _lacks_comma(keyword, name):
            raise StudyError(f"a parameter follows *{name} with no comma. Add one.")
    anagrams = [name for name in known if sorted(name) == sorted(keyword)]
    if near := anagrams or get_close_matches(keyword, known, 1, _MISSPELT):
        raise StudyError(f"the keyword *{keyword} is not known. Did you mean *{near[0]}?")
    return keyword


def _lacks_comma(keyword: str, name: str) -> bool:
    """Tell whether a keyword is `name`, perhaps cut short, run together with a parameter."""
    head, equals, _ = keyword.partition("=")
    if not equals and not head.endswith("GENERATE"):  # *SURFACE PROPERTY is a keyword itself
        return False
    if name in UNREAD:
        return head.startswith(name)
    stems = (head.removesuffix(each) for each in _PARAMETERS[name].split() if head.endswith(each))
    return any(stem and name.startswith(stem) for stem in stems)


def with_full_names(keyword: str, parameters: dict[str, str]) -> dict[str, str]:
    """Spell out the parameters of a keyword that bears on the mesh, and refuse unknown ones."""
    if keyword not in _PARAMETERS:
        return parameters
    known, named = _PARAMETERS[keyword].split(), {}
    for name, value in parameters.items():
        if (whole := _completed(name, known, f"{name} of *{keyword}")) is None:
            other_mend = f", or use: {', '.join(known)}" if known else ""
            raise StudyError(
                f"*{keyword} has the parameter {name}, which is not known, and might change the "
                f"mesh. Remove it{other_mend}."
            )
        named[whole] = value
    return named


def _completed(word: str, known: Collection[str], title: str) -> str | None:
    matches = [word] if word in known else [name for name in known if name.startswith(word)]
    if len(matches) > 1:
        raise StudyError(f"{title} may stand for {' or '.join(matches)}. Write it out.")
    return matches[0] if matches else None
