"""What a DYR record's first fields say: which model it holds, under any of its spellings, and what that sits on."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from gridmodes.services.core.base.diagnostics import InputError, Origin
from gridmodes.services.core.devices.equipment import EquipmentModel
from gridmodes.services.core.grid.subsystems import ANY_ID, Scope, Subsystem
from gridmodes.services.core.modeling.library import Library
from gridmodes.services.ingestion.text import identifier, shown, to_number, unquote

_LATER_NAMES = {
    "GENTPJU1": "GENTPJ1",
    "GENQECU": "GENQEC",
    **{f"{name}U1": name for name in ("DC4C", "ST4C", "ST6C")},
    **{f"{stem}U1": f"{stem}1" for stem in ("REGCA", "REGCB", "REECA", "REECB", "REECC", "REECD", "REPCA", "REPCTA")},
    **{f"{stem}U1": f"{stem}1" for stem in ("WTDTA", "WTARA", "WTPTA", "WTTQA", "DERA")},
    **{f"REGFM{form.format(kind)}": f"REGFM{kind}" for kind in ("A1", "B1") for form in ("{}U", "_{}")},
    "REECD": "REECD1",
    "TGOV1DU": "TGOV1D",
}
"""Models that PSS/E first shipped as user models, or that WECC spells otherwise."""

_USER_RECORDS = {
    "USRMDL": (3, "gen"),
    "USRLOD": (3, "load"),
    "USRBUS": (2, "bus"),
    "USRSWS": (2, "shunt"),
    "USRSWS2": (3, "shunt"),
    "USRIMC": (3, "motor"),
    "USRBRN": (4, "branch"),
    "USR2WT": (4, "branch"),
    "USR3WT": (5, "branch"),
    "USRREL": (5, "branch"),
    "USRDCL": (2, "device"),
    "USRFCT": (2, "device"),
    "USRAUX": (4, "device"),
    "USRMSC": (2, "instance"),
}
"""For each kind of user model's record, the position of the model's name, and what the first field refers to."""

_USER_CODES = 6  # after the name: IC, IT, and the counts of ICONs, CONs, states and variables
_SCOPES = dict(zip(("BL", "OW", "ZN", "AR", "AL"), Scope, strict=True))
_LOAD_FAMILIES = re.compile(r"ACMT|CIM[56W]|CLOD|CMLD|DLSH|EXTL|LDFR|LDS[3HT]|LVS[3H]|UVUF")
_OF_NAMED_DEVICES = re.compile(r"(?:CDC|CEEL|CHIGAT|CHVDC|CMDW|CMFOR|MTDC|VSCDC|CSTCNT|SVSMO3)\w*")
_OF_INSTANCES = re.compile(r"(?:VTG|FRQ)(?:TPA|DCA)T?")
_EVENTS = ("TOGGLE", "TOGGLER", "FAULT", "ALTER")  # which ANDES lets its users put in a DYR file
_MODEL_NAME = re.compile(r"[A-Z][\w$-]{0,31}")


class Heading(NamedTuple):
    model: str  # its name in the library, or as the file spells it if it is unknown
    at: str
    length: int  # the fields before the model's values
    declared: int | None = None  # the ICONs and CONs that a user model's record says it has


def read_heading(fields: Sequence[str], library: Library, origin: Origin) -> Heading | None:
    """None for a record that is not PSS/E's."""
    if len(fields) > 2 and len(fields[0]) < 10 and fields[0].isdecimal() and (model := _of_units(fields[1], library)):
        return Heading(model, f"gen.{int(fields[0])}:{identifier(_word(fields, 2))}", 3)
    return _any_heading(fields, library, origin)


@lru_cache(maxsize=1024)
def _of_units(field: str, library: Library) -> str | None:
    """The known model that a record's second field names, if it sits on a unit. Nearly all of a large file's do."""
    if model := library.find(unquote(field)):
        usual = Heading(model.model, "gen.1:1", 3)
        with suppress(InputError):
            return model.model if _any_heading(("1", field, "1"), library, Origin("")) == usual else None
    return None


def _any_heading(fields: Sequence[str], library: Library, origin: Origin) -> Heading | None:
    spelled = _word(fields, 1)
    if spelled in _USER_RECORDS:
        return _user_heading(fields, spelled, library, origin)
    known = library.find(spelled)
    if known and issubclass(known, EquipmentModel):
        return Heading(known.model, f"device.{identifier(fields[0])}", 2)
    if _OF_NAMED_DEVICES.fullmatch(spelled) and not _model_name(spelled, library):
        return Heading(spelled, f"device.{unquote(fields[0])}", 2)
    if to_number(fields[0]) is None and not any(_model_name(unquote(field).upper(), library) for field in fields[1:]):
        quoted = any(unquote(field) != field for field in fields[:2])
        is_named = quoted and _MODEL_NAME.fullmatch(spelled) and spelled not in _EVENTS
        return Heading(spelled, f"device.{unquote(fields[0])}", 2) if is_named else None
    number = _number(fields, origin)
    if not spelled or to_number(spelled) is not None:
        raise _bad_start(fields, origin)
    if shunt := _shunt_heading(spelled, number, fields, library):
        return shunt
    model = _model_name(spelled, library) or spelled
    if scope := _scope(spelled, library):
        return Heading(model, _loads(scope, number, fields), 3)
    if _OF_INSTANCES.fullmatch(model) and not library.find(model):
        return Heading(model, f"instance.{number}", 2)
    if (known := library.find(model)) and (known.role == "load" or known.traits.share):
        return Heading(model, _loads(Scope.BUS, number, fields), 3)
    return Heading(model, f"gen.{number}:{identifier(_word(fields, 2))}", 3)


def _shunt_heading(spelled: str, bus: int, fields: Sequence[str], library: Library) -> Heading | None:
    """A switched shunt's model has no ID, but for its later spelling, which ends in T3 in place of T2."""
    has_id = not library.find(spelled) and spelled.endswith("T3")
    model = library.find(f"{spelled[:-1]}2" if has_id else spelled)
    if model is None or model.role != "shunt":
        return None
    return Heading(model.model, f"shunt.{bus}:SW{identifier(_word(fields, 2)) if has_id else 1}", 2 + has_id)


def _user_heading(fields: Sequence[str], keyword: str, library: Library, origin: Origin) -> Heading:
    position, kind = _USER_RECORDS[keyword]
    spelled = _word(fields, position)
    if not spelled or to_number(spelled) is not None:
        raise InputError(f"field {position + 1} of a {keyword} record must be the model's name", origin)
    model = _model_name(spelled, library)
    if model and kind not in ("gen", "load", "bus"):  # no model of ours sits there, so this is a namesake
        model, spelled = None, f"{keyword} {spelled}"
    length = position + 1 + _USER_CODES + (kind == "load")  # a load's model also counts its reserved ICONs
    codes = [to_number(field) for field in fields[position + 1 : length]]
    counts = [int(code) for code in codes if code is not None and code >= 0 and not code % 1]
    is_whole = position + 1 + len(counts) == length
    if model and not is_whole:
        message = f"in a {keyword} record, {length - position - 1} whole numbers must follow the name {spelled}"
        raise InputError(f"{message}: two codes, and then its counts of ICONs, CONs, states and variables", origin)
    if kind in ("device", "instance") or (not model and to_number(fields[0]) is None):
        at = f"{kind if kind == 'instance' else 'device'}.{unquote(fields[0])}"
    elif kind == "load":
        coded = dict(enumerate(Scope, 1)).get(counts[1], Scope.BUS) if is_whole else Scope.BUS
        at = _loads(_scope(spelled, library) or coded, _number(fields, origin), fields)
    else:
        at = f"{kind}.{_number(fields, origin)}" + (f":{identifier(fields[2])}" if kind == "gen" else "")
    return Heading(model or spelled, at, length, sum(counts[2:4]) if is_whole else None)


def _model_name(spelled: str, library: Library) -> str | None:
    """The name of the model that a spelling stands for. A load family's goes by its bus form, such as IEELBL."""
    if model := library.find(spelled) or library.find(_LATER_NAMES.get(spelled, "")):
        return model.model
    model = library.find(f"{spelled[:4]}BL{spelled[6:]}") if spelled[4:6] in _SCOPES else None
    return model.model if model and model.role == "load" else None


def _scope(spelled: str, library: Library) -> Scope | None:
    """The subsystem that a load model's name gives in its fifth and sixth letters. None for other models."""
    model = library.find(_model_name(spelled, library) or "")
    if model is None:
        return _SCOPES.get(spelled[4:6]) if _LOAD_FAMILIES.match(spelled) else None
    return _SCOPES[spelled[4:6]] if model.role == "load" and model.model[4:6].upper() == "BL" else None


def _loads(scope: Scope, number: int, fields: Sequence[str]) -> str:
    load_id = _word(fields, 2)
    return Subsystem(scope, number, load_id if load_id == ANY_ID else identifier(load_id)).name


def _word(fields: Sequence[str], position: int) -> str:
    return unquote(fields[position]).upper() if position < len(fields) else ""


def _number(fields: Sequence[str], origin: Origin) -> int:
    number = to_number(fields[0])
    if number is None or number % 1:
        raise _bad_start(fields, origin)
    return abs(int(number))


def _bad_start(fields: Sequence[str], origin: Origin) -> InputError:
    return InputError(
        f"a record starts with a bus number and a model's name, not {shown(' '.join(fields[:3]))}", origin
    )
