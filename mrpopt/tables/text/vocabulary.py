"""The meanings of the words in headers and state labels, in many languages."""

import functools
import re
import unicodedata
from enum import Flag, auto


class Tag(Flag):
    """A meaning that a word in a header or a state label can have."""

    NONE = 0
    BEGIN = auto()
    END = auto()
    DOWN = auto()
    STOP = auto()  # of the machine, or of the outage
    UP = auto()
    IDLE = auto()
    REPORTED = auto()
    CLOSED = auto()
    WORK = auto()
    LABOUR = auto()  # the hands-on time of those who did the work
    PERSON = auto()  # who did the work
    WAITING = auto()
    HOLD = auto()  # a pause in work that has begun
    ESTIMATE = auto()
    ACTUAL = auto()
    CLERICAL = auto()  # a date that concerns the record or the asset, and not the outage
    DATE = auto()
    TIME = auto()
    DURATION = auto()
    UNIT = auto()
    GROUP = auto()  # of units
    PART = auto()  # of a unit
    KEY = auto()
    NAME = auto()
    TICKET = auto()
    DETAIL = auto()
    AMOUNT = auto()  # of something other than one outage's time
    STATE = auto()
    FORMER = auto()
    NOT = auto()
    CANCELLED = auto()


# Words are listed without accents. One of five or more letters also matches as a prefix or suffix.
_WORDS = {
    Tag.BEGIN: "start begin began begun from since onset beginn anfang von ab seit debut depuis "
    "inicio entrada desde comienzo inizio dal aanvang van vanaf poczatek od zacatek alku alkoi "
    "fra baslangic mulai начало начала 开始 開始 시작",
    Tag.END: "end ended ends ending to until till thru finish complete completion done resolved "
    "resolution cleared clear reset ende bis erledigt fertig fin jusqu termine resolu hasta final "
    "resuelto resolucion solucion solucao conclusao concluido saida salida fim termino fine eind "
    "risoluzione risolto einde tot gereed opgelost slut slutt koniec konec loppu bitis selesai "
    "конец окончание окончания 结束 結束 完成 終了 完了 종료",
    Tag.DOWN: "down downed fail failed fails failure fault faulty outage breakdown broke broken "
    "malfunct trip tripped out offline off unavailable unavailability inoperative defect error "
    "alarm crash occurred grounded dead critical unreachable aog oos nok ko problem prob ausfall "
    "ausgefallen storung stoerung gestort defekt fehler stillstand aus panne defaillance defaut "
    "indisponible indisponibilite averia averiado falla fallo falha avaria quebra guasto storing "
    "lost disconnected prostoj przestoj uitval fel awaria awarii porucha vika ariza отказ отказа "
    "авария простой простоя 故障 异常 異常 停机 发生 発生 고장",
    Tag.STOP: "stop stops stopp halt halted shutdown arret arrete parada parado paro fermo 停止",
    Tag.UP: "up upped inservice online on ok okay running run runs operating operational "
    "operation available working normal healthy alive producing production productive serviceable "
    "operable restart resume restore restoration recover return regain back fixed repaired "
    "released startup behoben repariert lauft laeuft betrieb verfugbar wiederanlauf neustart "
    "wiederinbetriebnahme marche reprise redemarrage retour retabli repare disponible operativo "
    "operando funcionando marcha reparado reinicio arranque restablecido retorno ripristino "
    "riparato funzionante hersteld beschikbaar betriebsbereit drift работает восстановление "
    "produktion produccion produzione connected восстановления 恢复 运行 正常 復旧 稼働 복구",
    Tag.IDLE: "idle standby ready spare bereit leerlauf reserve",
    Tag.REPORTED: "report reported open opened create creation raised raise request logged firing "
    "submitted notified notification notif detected received triggered gemeldet meldung erstellt "
    "angelegt eroffnet ouverture ouvert signale declaration apertura abertura aviso creado "
    "segnalazione gemeld zgloszenia bildirim lapor demande solicitud solicitacao richiesta "
    "qmdat",
    Tag.CLOSED: "close closure closing geschlossen abgeschlossen abschluss cloture ferme "
    "fermeture cierre cerrado fechamento fechada fechado encerramento chiusura gesloten "
    "afgesloten",
    Tag.WORK: "repair work service servicing maintenance fix reparatur instandsetzung wartung "
    "arbeit reparation intervention travaux reparacion mantenimiento reparo manutencao "
    "riparazione intervento manutenzione reparatie onderhoud naprawa naprawy ремонт 维修 修理 수리",
    Tag.WAITING: "wait waiting awaiting pending queued wartet warten attente espera esperando "
    "attesa",
    Tag.ESTIMATE: "planned plan sch exp predicted budgeted scheduled sched schedule expected "
    "estimate est eta etr target targ forecast anticipated projected promised required baseline "
    "basic proposed tentative suggested original provisional desired previsionnel eck geplant "
    "soll voraussichtlich prevu prevue planifie previsto prevista deseado extrema programado "
    "programada estimado estimada gepland verwacht committed agreed planow planov planer planla "
    "presunta presunto плановое 计划 予定",
    Tag.ACTUAL: "actual act real effective ist tatsachlich reel reelle effettivo effettiva "
    "werkelijk rzeczywist skutecn faktisk фактическое 实际 実績",
    Tag.CLERICAL: "update modified changed edited last next due deadline sla install prod decom "
    "commission purchase acquired built manufactured warranty export printed published "
    "publication ingested imported invoice posting posted paid approved acknowledged ack assigned "
    "viewed lease contract rental geandert fallig baujahr modifie modific echeance "
    "modificado actualizado",
    Tag.DATE: "date day dt datum fecha dia data jour dato pvm tarih tanggal дата 日期 日付",
    Tag.TIME: "time timestamp datetime at when ts t clock zeit uhrzeit zeitpunkt heure horodatage "
    "hora ora orario tijd tid godzina czas cas aika saat waktu время 时间 時間 時刻 日時 시간",
    Tag.DURATION: "duration dur length elapsed ttr mttr dauer duree duracion duracao durata duur "
    "varighet varaktighet trwania kesto sure длительность продолжительность 时长",
    Tag.UNIT: "unit machine asset node server host equipment equip equi eq device resource "
    "vehicle aircraft turbine wtg truck bus pump tail serial tag lift elevator escalator engine "
    "generator reactor robot crane locomotive loco car press printer instance ci registration vin "
    "maschine anlage einheit gerat geraet fahrzeug equipement engin vehicule appareil unite "
    "maquina equipo unidad vehiculo activo equipamento ativo macchina impianto apparaat voertuig "
    "installatie forklift compressor loader excavator reg maskin maszyna urzadzenie stroj laite "
    "equnr kone makine mesin seriennummer seriennr matricola оборудовани станок агрегат 设备 設備 "
    "机器 機械 号機 설비",
    Tag.GROUP: "site plant system cluster depot line location loc area station farm park parent "
    "department building region rack fleet werk standort linie usine ligne planta linea estacion "
    "ubicacion stabilimento tplnr место",
    Tag.PART: "component item module part parts komponente bauteil composant componente "
    "teile pieces piezas repuestos pecas ricambi onderdelen",
    Tag.KEY: "id number num no nr code key eic mrid nummer numero codigo codice номер 编号 番号",
    Tag.NAME: "name bezeichnung nom nombre nome naam название наименование",
    Tag.TICKET: "ticket order wo incident case issue record row index job auftrag ordre orden ot",
    Tag.DETAIL: "reason cause description desc comment note notes remark summary text by total "
    "model make class category priority severity owner operator user crew shift type kind group "
    "version revision capacity size mem memory age manufacturer vendor driver between mtbf year "
    "month week purpose level grund ursache beschreibung bemerkung art typ schicht motif "
    "commentaire motivo causa descripcion descricao tipo mod modelo turno",
    Tag.STATE: "event status state action transition condition stage mode zustand ereignis etat "
    "statut evenement estado evento stato toestand stan состояние статус 状态 状態",
    Tag.FORMER: "old before previous prev former prior alt vorher ancien anterior",
    Tag.NOT: "not non no cannot isn doesn won nicht kein keine pas sin sem nao niet не 未 非 不",
    Tag.CANCELLED: "cancel withdrawn dismissed duplicate rejected void example template storniert "
    "annule anulado cancelado annullato",
    Tag.DOWN | Tag.TIME | Tag.DURATION: "downtime ausfallzeit stillstandszeit stillstandzeit "
    "停止時間 停机时间",
    Tag.UP | Tag.TIME: "uptime",
    Tag.UP | Tag.NOT: "inoperable",
    Tag.END | Tag.NOT: "incomplete",
    Tag.DETAIL | Tag.AMOUNT: "cost costs custos price count nodes units machines mw mwh kwh "
    "percent pct rate per ytd mtd cumulative average avg latency meter odometer mileage fuel km "
    "miles kosten cout coste",
    Tag.WORK | Tag.LABOUR: "labor labour wrench manhours arbeitszeit arbeitsstunden hxh "
    "трудозатраты 工时 工数",
    Tag.WORK | Tag.LABOUR | Tag.DURATION: "worked",
    Tag.DETAIL | Tag.PERSON: "technician tech mechanic fitter engineer repairer assignee "
    "techniker monteur technicien intervenant tecnico mecanico executor executante responsavel "
    "responsable исполнитель 维修人 担当者 조치자",
    Tag.DETAIL | Tag.DOWN: "unplanned unscheduled ungeplant forced",
    Tag.WAITING | Tag.PART | Tag.HOLD: "hold pause paused suspended pausa",
    Tag.WORK | Tag.BEGIN: "inprogress atendimento atencion",
    # SAP's field names
    Tag.DOWN | Tag.BEGIN: "ausvn",
    Tag.DOWN | Tag.END: "ausbs",
}
# Phrases whose meaning differs from that of their words, each with its replacement.
_PHRASES = {
    r"out of (service|order|use|production|operation)|hors (service|ligne)|fora de servico"
    r"|fuera de (servicio|linea)|fuori servizio|au(ss|ß)er betrieb"
    r"|buiten (bedrijf|dienst)": "down",
    r"(back (in|to|into)|return(ed)? to|remise en|vuelta al?|wieder in) \w+": "restored",
    r"in (service|use|betrieb|bedrijf|servizio)|start up"
    r"|en (service|servicio|ligne|linea)": "running",
    r"(down|stoppage|outage|lost) time|time lost|temps d arret"
    r"|te?i?e?mpo (de |di )?(parada|paro|fermo|inactividad)": "downtime",
    r"(time|days|hours|minutes|seconds) to (repair|restore|recover\w*|resol\w+|fix)": "duration",
    r"(time|days|hours) (to|between|since last) failures?|m?t[bt]f": "uptime",
    r"(?<!no )response( time|(?= (h|hrs?|hours|min\w*|days)$)|$)"
    r"|time to (respond|attend)|reaktions?zeit"
    r"|(tie?mpo|temps|delai) d[ei]? (respuesta|resposta|risposta|reponse|reaction)": "waiting time",
    r"shift (start|begin|end)|schicht(beginn|ende)": "edited",
    r"requested(?= (start|end|finish|completion))": "planned",
    r"(business|organi[sz]ational) unit": "department",
    r"(being|be|wird) (repaired|fixed|restored|repariert)|working on it|on site|in (work)?shop"
    r"|running (diagnostics|tests?)|recovering|restarting|diagnosis \w+": "repair",
    r"on order|back ?ordered": "waiting parts",
    r"(man|person) (hours?|hrs?)|hands on|time spent|homem horas?|horas? (homem|hombre)"
    r"|ma(no|o) de obra|main d oeuvre": "labour",
    r"(assigned to|performed by|repaired by|done by)$": "technician",
    r"fleet (number|no|id)|(numero|n|no) (de |di )?(frota|flota|serie|parc)|ubicacion tecnica"
    r"|^s n$|functional location|work ?(cent(er|re)|station)"
    r"|(зав|инв|серийный|заводской) (no|номер)": "unit",
    r"(waiting (for|on)|awaiting) (tech\w*|mechanic|engineer|vendor|crew)": "waiting repair",
    r"service (name|id)": "name",
    r"unit of measure\w*": "type",
    r"(restart|recovery|restore) failed|alarm on": "failed",
    r"alarm off|outage over": "alarm cleared",
    r"sign(ed)? off": "approved",
    r"on hold": "hold",
    r"power(ed)? on": "running",
    r"work (order|request)|service request": "ticket",
    r"configuration item": "asset",
    r"in progress|en cours": "inprogress",
    r"(?<=\w) on$|(?<=\w )at(?= \w)": "",
}
_MEANINGS: dict[str, Tag] = {}
for _meaning, _text in _WORDS.items():
    for _word in _text.split():
        _MEANINGS[_word] = _MEANINGS.get(_word, Tag.NONE) | _meaning
_PARTICLES = {"of", "the", "in", "de", "do", "da", "del", "du", "di", "la", "el", "d", "am", "der"}
_UNSPACED = re.compile("[\u2e80-\ud7ff]")  # scripts that put no spaces between words


def folded(value: object) -> str:
    """Normalise a text for comparison: ignore its case, spacing and Unicode form."""
    text = str(value)
    plain = text if text.isascii() else unicodedata.normalize("NFKC", text)
    return " ".join(plain.split()).lower()


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    marks = "(?<=[a-zA-Z])[\u0300-\u036f]+"
    return unicodedata.normalize("NFC", re.sub(marks, "", unicodedata.normalize("NFKD", text)))


def is_unspaced(text: str) -> bool:
    return bool(_UNSPACED.search(text))


def words(name: str) -> list[str]:
    """Return the words of "Start date", "start_date" or "StartDate"."""
    text = unaccented(name[:200].replace("#", " number ").replace("%", " percent "))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return re.findall(r"[^\W\d_]+", spaced.lower())


def unknown_words(name: str) -> set[str]:
    """Return the words of a header that have no known meaning, apart from particles."""
    if tags_of(name) and not any(map(tags_of, words(name))):  # it is a known phrase
        return set()
    return {word for word in words(name) if not tags_of(word)} - _PARTICLES


@functools.lru_cache(10_000)
def tags_of(name: str) -> Tag:
    """Return the tags of all the words of a header or a state."""
    text = " ".join(words(name))
    for phrase, plain in _PHRASES.items():
        text = re.sub(rf"\b(?:{phrase})\b", plain, text)
    found = Tag.NONE
    for word in text.split():
        found |= _compound(word) or _affixed(word)
    return found


@functools.lru_cache(10_000)
def _compound(word: str) -> Tag:
    """Return the tags of a known word, or of a compound of known words such as "nodenum"."""
    if word in _MEANINGS:
        return _MEANINGS[word]
    for cut in range(len(word) - 2, 1, -1):
        head, tail = word[:cut], word[cut:]
        if head in _MEANINGS and len(word) > 5 and (rest := _compound(tail)):
            return _MEANINGS[head] | rest
    return Tag.NONE


def _affixed(word: str) -> Tag:
    """Return the tags of a word's known prefix or suffix, as in "started" or "Störungsende"."""
    if is_unspaced(word):
        inside = (meaning for known, meaning in _MEANINGS.items() if known in word)
        return functools.reduce(Tag.__or__, inside, Tag.NONE)
    for size in range(len(word) - 1, 4, -1):
        for known, rest in ((word[:size], word[size:]), (word[-size:], word[:-size])):
            if known in _MEANINGS and known != "ended":  # as in "attended" and "suspended"
                if rest == "un":
                    return _MEANINGS[known] | Tag.NOT
                other = _compound(rest) or _compound(rest.strip("s")) or _affixed(rest)
                return _MEANINGS[known] | (other if len(rest) > 2 else Tag.NONE)
    return Tag.NONE


# Headers for the parts of a date.
YEAR = {"year", "yr", "jahr", "annee", "ano", "anno", "jaar", "年", "년", "년도"}
MONTH = {"month", "mon", "monat", "mois", "mes", "mese", "maand", "月", "월"}
PERIODS = YEAR | MONTH | {"week", "weekday", "quarter", "woche", "wochentag", "semaine", "semana"}
DAY = {"day", "tag", "jour", "dia", "giorno", "dag", "日", "일"}
# Labels of a row of totals.
TOTAL = r"((grand |sub-?)?totaa?l[se]?|sum|summe|gesamt(ergebnis)?|average|mean|итого|合计)\W*"
TOTALS = re.compile(TOTAL, re.IGNORECASE)
