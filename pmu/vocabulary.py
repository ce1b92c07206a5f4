"""The words that headers use."""

import re
import unicodedata

from .units import SECONDS


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


TIME = _set(
    "time t timestamp datetime date tnow tout tsim simtime soc epoch unix utc stamp elapsed clock "
    "seconds zeit zeitstempel uhrzeit datum tempo ora temps heure tiempo hora fecha tijd tid czas "
    "hhmmss hhmmssfff hhmmssmmm yyyymmdd yyyymmddhhmmss время 时间 時間 時刻 시간"
)
# A word that may stand beside one of TIME without making it another quantity.
_TIME_QUALIFIERS = _set(
    "b in of day e and fff sss local gmt sim simulation relative rel sample data pmu"
)
FRACTION = _set("frac fracsec fraction subsecond subseconds")
STATUS = _set("status stat quality qual flag flags valid validity good dq questionable")
DIGITAL = _set("digital digitals dig breaker brk cb switch trip trigger alarm")
IDENTIFIER = _set(
    "id idcode index idx no nr num number n row seq sequence sample frame frames record counter "
    "count cnt ctr"
)
# Whole numbers that describe a frame, by the end of the name with its words run together.
FRAME_DETAIL = re.compile(
    r".*(timecode|irigb?|satellites?|sats|(sat|satellite|sv)s?(used|inview|tracked|visible|locked)"
    r"|numsvs?|(sat|satellite|sv|frame|sample|packet|pkt|msg|seq)s?(count|cnt|ctr|num|no|nr))"
)
# Words for the receiver, the link or the clock, in a name that tells no quantity of the grid.
EQUIPMENT = _set(
    "sat sats nsat nsats numsat satellite satellites sv svs gps gnss hdop pdop tdop crc checksum "
    "latency uptime leap"
)
SUMMARY = _set(
    "min minimum max maximum avg average mean median std stdev stddev deviation variance range "
    "sum total count mittelwert summe minimo massimo media moyenne"
)

ANGLE = _set("angle ang angl agl phi theta delta winkel angolo firel phiu phii vang iang vpa ipa")
MAGNITUDE = _set("magnitude mag magn rms amplitude abs")
KIND_WORDS = {
    "Q": _set("q qe qg qgen qelec qsum reactive vars blindleistung"),
    "P": _set(
        "p pe pg pgen pelec pelect psum powr power active wirkleistung potenza puissance potencia"
    ),
    "speed": _set("speed spd omega w dw xspeed drehzahl"),
    "F": _set("f freq frequency frq fe fehz frequenz frequenza fréquence frecuencia"),
    "I": _set(
        "i im ipm ipa imag iang iphm ipha ia ib ic ipos ineg izero itrm current curr phii strom "
        "corrente"
    ),
    "V": _set(
        "v vm vpm vpa vmag vang vphm vpha va vb vc vt vp vn vz vpos vneg vzero u ut etrm volt "
        "voltage phiu spannung"
    ),
}
# Words that say which power or speed is meant, and are no part of the site's name.
MACHINE = _set("electrical electric elec real output terminal rotor shaft deviation dev")
# Quantities that borrow another's word or unit.
OTHER = _set("rocof dfdt df dfreq apparent factor pf mechanical mech pmec pmech ifd efd")


def words(text: str) -> list[str]:
    """`NorthBus_V1Mag` is north, bus, v, 1, mag."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFC", text))
    return re.findall(r"[^\W\d_]+|\d+", text.casefold())


def names_time(header: str) -> bool:
    """Whether a header such as `Time (s)` or `b:tnow in s` names a time, and nothing else."""
    name, *remarks = re.split(r"[\[(]", header)
    found = set(words(name))
    if found == {"t"} and not set(words(" ".join(remarks))) <= SECONDS.keys():
        return False  # a temperature or a torque
    return bool(found & TIME) and found <= TIME | _TIME_QUALIFIERS | SECONDS.keys()
