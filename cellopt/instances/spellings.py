"""What planning tools, vendors and registers call our columns. docs/sheets.md lists the main ones."""

import re
import unicodedata
from functools import cache, lru_cache

from cellopt.instances.units import UNIT_OF, is_convertible, split_unit

# Lengths are always metres and angles degrees, so these units add nothing to a name.
_PLAIN_UNIT = r"[(\[](?:m|deg|degrees|°)[)\]]$"
_SYSTEM = r"(?:lte|nr|nrdu|[2345]g|gsm|umts|e?utran?|ln|w)?"
_STATION = r"(?:site|[eg]?nodeb|[eg]nbi?|(?:mr|ln|nr)?bts|(?:base)?station|tower|mast)"
_ANTENNA = r"(?:tx)?(?:ant|antenna)?"
_OF = r"(?:cell|site|sector|ant|antenna|tower|gps|wgs84|enb|enodeb)?"
_DEGREES = r"(?:wgs84|dd|dec|decimal|deg|degrees|dms)?"
_TILT = r"(?:down)?tilt(?:angle)?"
_CELL = (
    f"cell_id sector_id transmitter antenna cell_name {_SYSTEM}cellname sectorname "
    "(?:e?utran|nr)cell(?:[ft]dd|[cd]u)?(?:id)? "
    f"{_SYSTEM}cell(?:id|identity|code|ref|key)? sectorid transmitter(?:name|id)? txid lncel(?:name)? [en]?cgi "
    "[en]cid? "
    "globalcell(?:id|identity) 小区名称? 小区中文名 扇区名称 (?:小区|扇区)(?:id|标识|编号) sector "
    "(?:local|lcr)(?:cell)?id celllocalid 本地小区标识 ci cid (?:cell|sector)(?:no|nr|num|number) "
    "antenna(?:id|name) "
    "clid zelle zellname zellenname cellule nomcellule celda nombrecelda celula namacell "
    "se[kt]tore? secteur сектор сота"
)


def _downlink(number: str) -> str:
    return f"(?:dl|downlink|下行){number} {number}(?:value)?(?:dl|downlink) {_SYSTEM}(?:cell|carrier)?{number}"


# Patterns with spaces between, the best first. One with an underscore matches only a name that is parted there.
# Any other matches the name with all but its letters and digits taken out, and so in CamelCase too.
_SPELLINGS = {
    "cell": f"{_CELL} (?:source|src|serving|s|from)(?:cell|sector)(?:id|name)? source",
    "antenna": f"cell {_CELL}",
    "neighbour": "(?:neighbour(?:ing)?|nbr|target|tgt|adj|adjacent|n|to)(?:cell|sector)(?:id|name)? "
    "(?:neighbour|nbr)(?:id|name)? target",
    "site": f"site_id enodebid enodeb_id site_name {_STATION}(?:id|code|no|nr|number|ref) {_STATION}(?:name)? "
    "(?:基站|站点)(?:id|标识|编号|名称?) 站[号名] standort(?:id)? mecontext managedelement(?:id)? meid ne(?:name|id) "
    "node(?:id|name)? (?:cod(?:igo|e)?|nom(?:bre)?)?(?:sitio|site) supid numestacao idstacji "
    "emplazamiento (?:имя|номер)?бс",  # noqa: RUF001
    "x": "easting (?:utm|rd)?(?:x|easting)(?:coord|coordinate|coordinaat)? (?:coord|pos|point)x rechtswert "
    "(?:utm|lv95|lv03|coord)e(?:ast)? e(?:ast)?(?:coord|koord) east",
    "y": "northing (?:utm|rd)?(?:y|northing)(?:coord|coordinate|coordinaat)? (?:coord|pos|point)y hochwert "
    "(?:utm|lv95|lv03|coord)n(?:orth)? n(?:orth)?(?:coord|koord) north",
    "longitude": f"lon lng long {_OF}(?:longt?itude|long?|lng){_DEGREES} (?:小区|基站|天线)?经度 longitud "
    "l(?:ä|ae)ngengrad lengtegraad долгота longitudine longuke d[lł](?:ugo[sś][cć])?geogr\\w* boylam bujur "
    "경도 経度 \\w+longitude",
    "latitude": f"lat {_OF}(?:latt?itude|lat){_DEGREES} (?:小区|基站|天线)?纬度 latitud "
    "breitengrad breedtegraad широта latitudine latiuke szer(?:oko[sś][cć])?geogr\\w* enlem lintang "
    "위도 緯度 \\w+latitude",
    "place": "(?:the)?geom(?:etry)? wkt(?:geom)? (?:geo)?point(?:2d)? "
    "(?:geo|gps)?(?:coord\\w*|koord\\w*|position|location) "
    "lat(?:itude)?lo?ng?(?:itude)? lo?ng?(?:itude)?lat(?:itude)? gps 经纬度",
    "azimuth": f"bearing direction {_ANTENNA}(?:a[zc][iy]m(?:uth|ute?)?|azi?|bearing|direction|dir|orientation)"
    "(?:deg|angle)? beamdirection (?:天线)?方[位向]角 aernbazimut hoofdstraalrichting азимут",
    "height": f"height_m antenna_height {_ANTENNA}(?:height|hgt)(?:agl)? (?:tx)?ant(?:enna)?ht agl "
    "(?:rad|radiation)cent(?:er|re) acl hba (?:天线)?挂高 天线高度 站高 "
    "aernbaltbas altura(?:antena)? hauteur hoogte (?:antennen)?h(?:ö|oe)he высота",
    "tilt": f"downtilt total_tilt (?:total|totle|tot|sum){_TILT} {_TILT}total {_ANTENNA}{_TILT} 总?[下俯][倾仰]角",
    "mechanical_tilt": f"{_ANTENNA}m(?:ech(?:anical)?)?(?:antenna|d)?{_TILT} {_TILT}m(?:ech(?:anical)?)? mdt "
    "机械下?倾角 下倾角机械",
    "electrical_tilt": f"(?:additional)?{_ANTENNA}e(?:lec(?:t|trical|tric)?)?(?:antenna|d)?{_TILT} "
    f"{_TILT}e(?:lec(?:t|trical)?)? edt "
    "ret(?:tilt)? (?:电[子调]?|内置)下?倾角 下倾角电调",
    "frequency_mhz": "(?:dl|downlink|tx|carrier|cent(?:er|re))*freq(?:uency|uentie|uenz|uence)?(?:dl|tx)?[kmg]hz "
    "transmitfreq(?:uency)?",
    "power_dbm": "(?:max|maximum)?(?:tx|transmit|cell)?(?:power|pwr)(?:dbm|dbw|w) pmaxdbm "
    "potenciatransmissorw(?:atts)?",
    "erp_dbw": "erp(?:dbm|dbw|w)",
    "gain_dbi": "(?:tx)?(?:ant|antenna)gain(?:dbi)? 天线增益 ganhoantena",
    "beamwidth": f"{_ANTENNA}(?:h|hor|horiz|horizontal)?beamwidth hbw hpbw angulomeiapotenciaantena "
    "水平(?:波瓣|半功率)(?:宽度|角)",
    "vertical_beamwidth": f"{_ANTENNA}(?:v|ver|vert|vertical)beamwidth vbw 垂直(?:波瓣|半功率)(?:宽度|角)",
    "earfcn": _downlink("e(?:utra)?arfcn"),
    "nr_arfcn": _downlink("nr?arfcn")
    + " ssb(?:nr?)?arfcn (?:nr?)?arfcnssb (?:absolutefrequencyssb|ssbfrequency) ssbfreq(?:uency)?pos(?:ition)?",
    "uarfcn": _downlink("uarfcn"),
    "arfcn": _downlink("arfcn") + " (?:dl|downlink)channel(?:number)? channelnumber(?:dl)? (?:下行|中心|ssb)?频点号?",
    "frequency": "(?:dl|downlink|carrier)?freq(?:uency)?(?:dl)? frequen(?:tie|z|cia) fr[eé]quence frecuencia "
    "(?:ssb)?gscn",
    "pci": f"(?:current|live|existing)?{_SYSTEM}pci {_SYSTEM}phy(?:s|sical)?(?:layer)?cell?(?:id|identity|identifier)"
    "(?:pci)? pciphysicalcellid physicalid (?:old|cell)pci pci(?:id|value|old) 物理小区(?:标识|识别码|id)",
    "pci_group": "physicallayercellidgroup sss(?:id)? nid1",
    "pci_member": "physicallayersubcellid pss(?:id)? nid2",
    "trxs": "demand (?:n|nb|no|num|number)?(?:of)?trxs?(?:count|num|number|qty)? transceivers 载频数",
    "bcch": "bcch(?:no|arfcn|freq|frequency|channel)? arfcnbcch",
    "tch": "tchs?(?:list|arfcns?|freq|frequencies|channels)?",
    "traffic": "erlang erlangs demand mbps subscribers users population dwellings weight",
    "technology": "radio rat (?:radio|access|network|cell)?(?:access)?tech(?:no|nology|nologie|nik)?(?:type)? "
    "(?:radio|network|rat|system)type systeme? transtype standard generation tecnolog[ií]a emrlbsysteme toepassing "
    "(?:网络)?制式",
    "operator": "net mnc plmn(?:id)? mccmnc mcc (?:network|mobile)?operator(?:name|id|code)? mno licen[sc]ee(?:name)? "
    "provider carriername op[eé]rateur operador(?:a)? (?:netz)?betreiber admlbnom nomeentidade nazwaoperatora siecid "
    "运营商",
    "status": "statu[st] (?:cell|site|admin|administrative|operational)stat(?:us|e) (?:is)?active onair",
}


def fold(name: object) -> str:
    """A name with case, spaces, hyphens, brackets and spelling evened out."""
    text = re.sub(_PLAIN_UNIT, "", unicodedata.normalize("NFKC", str(name)).strip().casefold())
    return re.sub(r"[\s_()\[\]\ufeff\u200b-]+", "_", text).strip("_").replace("neighbor", "neighbour")


def squash(name: object) -> str:
    """Only the letters and digits of a name, so that `CellName` is `cell name`."""
    return re.sub(r"[\W_]+", "", fold(name))


def rank(ours: str, name: str, unit: str = "") -> int | None:
    """How well a column's name fits one of ours: 0 is our own name, and None is no fit."""
    forms = _forms(name[:200], unit, ours if ours in UNIT_OF else "")
    if ours in forms or ours.replace("_", "") in forms:
        return 0 if forms[0] == ours else 1
    found = [match.lastindex or 0 for form in forms if (match := _pattern(ours).fullmatch(form))]
    return 1 + min(found) if found else None


def fitting(ours: str, names: list[str], units: list[str] | None = None) -> list[int]:
    """The positions of the names that fit one of ours, the best first."""
    ranks = [rank(ours, name, units[k] if units else "") for k, name in enumerate(names)]
    return [k for _, k in sorted((each, k) for k, each in enumerate(ranks) if each is not None)]


@lru_cache(maxsize=10_000)
def _forms(name: str, unit: str, measured: str) -> tuple[str, ...]:
    """A measure's name counts with its unit and without, if that unit can be converted to ours."""
    stem, own_unit = split_unit(name)
    unit = own_unit or unit
    plain = (fold(name), squash(name))
    return (*plain, squash(stem), squash(stem + unit)) if measured and is_convertible(measured, unit) else plain


@cache
def _pattern(ours: str) -> re.Pattern[str]:
    return re.compile("|".join(f"({each})" for each in _SPELLINGS.get(ours, "").split()) or "(?!)")
