"""The questions, errors, notes and warnings that reading a log can give."""

from collections.abc import Sequence

from mrpopt._checks import quoted
from mrpopt._notices import Message, Notice
from mrpopt.logs.reading.options import ROLES

# The reasons for a question.

QUESTION = Message("reading-question", "{doubt}:", "give {choices}", "choose a reading")
NO_ANSWER = Message("no-reading-works", "{doubt}, and the likeliest reading fails ({error})")
NAME_COLUMNS = Message(
    "name-columns",
    "{doubt}. If that reading is wrong,",
    "name the columns with --id-column and --start-column, or --event-column",
    "choose the columns",
)
AMBIGUOUS = Message("ambiguous-reading", "the {what} can be read in more than one way")
MANY_MERGED = Message(
    "many-merged", "with {column} as the unit, {share:.0%} of the rows overlap another and merge"
)
MANY_DROPPED = Message("many-dropped", "the likeliest reading cannot use {share:.0%} of the rows")
DOUBTFUL_END = Message("doubtful-end", "cannot tell whether {label} ends an outage")
MOSTLY_DOWN_EVENTS = Message(
    "mostly-down-events", "the units would be down most of the time, and all of them at the end"
)
NO_UNIT = Message("no-unit-of-time", "the numbers in {column} could be in any unit of time")
SERIAL_OR_COUNT = Message(
    "serial-or-count",
    "{value:.15g} in {column} could be a spreadsheet's date or a count of {unit}s",
)
DIFFERENT_SHEETS = Message("different-sheets", "sheets {sheets} hold logs with different columns")
OLD_OPEN_ROWS = Message(
    "old-open-rows",
    "{share:.0%} of the downtime is in {rows}, with no end, though they may have ended",
)
_UNKNOWN_STATES = Message("unknown-states", "cannot tell which of {labels} mean down, and which up")
_UNKNOWN_COLUMN = Message("unknown-column", "cannot tell which column holds {role} (of {columns})")
_NAME_COLUMN = Message("name-column", "{doubt}:", "name it with --{role}-column", "choose it")


def unknown_states(labels: Sequence[str]) -> Notice:
    return _UNKNOWN_STATES(labels=", ".join(map(quoted, labels[:6])))


def unknown_column(role: str, columns: str, remedy: bool = False) -> Notice:
    doubt = _UNKNOWN_COLUMN(role=ROLES[role], columns=columns)
    return _NAME_COLUMN(doubt=doubt, role=role) if remedy else doubt


# Errors

NO_END = Message(
    "no-end",
    "cannot tell which column holds the end (of {columns}):",
    "name it with --end-column, or give --duration-column or --event-column",
    "choose it, or a column of durations or of events",
)
ENDS_FIRST = Message(
    "ends-first",
    "the times in {end} do not follow those in {start}:",
    "name the columns with --start-column and --end-column",
    "choose the columns",
)
SUMMARY = Message(
    "summary",
    "{column} has {has}, so this is a summary and not a log: export a row for each outage",
    "or name the times with --start-column",
)
UNSAVED_FORMULA = Message(
    "unsaved-formula",
    "cell {cell} has a formula with no value: open the file in Excel and save it",
)
LOST_DIGITS = Message(
    "lost-digits",
    "{cell} has lost its last digits: export the log again, with that column as text or as dates",
)
UNKNOWN_DATE_CODE = Message(
    "unknown-date-code",
    "{cell} is not in a known date format: write it like 2024-01-31 08:00",
    "or, if it is a plain number, give --numbers plain and its --time-unit",
)
MIXED_DATE_ORDERS = Message(
    "mixed-date-orders",
    "{cell} is not {order}, and no single order fits all the dates: use one format",
    "or give --date-order",
    "or choose the order",
)
SWAPPED_DATES = Message(
    "swapped-dates",
    "days up to the 12th, such as {cell}, have a different format from {other}. A spreadsheet may "
    "have swapped their day and month: export the log again",
    "or give --date-order {order} to take them as they are",
)
MIXED_ZONES = Message(
    "mixed-zones",
    "{zoned} gives a time zone and {bare} gives none, or one whose name is ambiguous:",
    "give its zone, such as --timezone UTC",
    "choose its zone",
)
UNREADABLE_TIME_OF_DAY = Message(
    "unreadable-time-of-day",
    "{cell} may be the time of day for {date}, but cannot be read as one: write it like 08:30",
    "or name the columns with --start-column and --end-column",
    "or choose the columns",
)
NO_AM_OR_PM = Message(
    "no-am-or-pm",
    "no time of day is past 12:59, and the end is before the start in {rows}: add AM and PM",
    "or name --start-column and --end-column to take them as they are",
)
ENDS_WITHOUT_STARTS = Message(
    "ends-without-starts",
    "most ends have no start before them ({rows}): check the column of units",
    "(--id-column), or name the columns with --start-column and --end-column",
)
HARDLY_EVER_UP = Message(
    "hardly-ever-up",
    "each row starts as the previous one ends, so the units are hardly ever up:",
    "keep the rows of outages with --only COLUMN=VALUE, or check --id-column",
    "leave out the rows in which a unit is running, or check the column of units",
)
ALL_ZERO_LENGTH = Message(
    "all-zero-length",
    "every outage has zero length, so the times are too coarse for the repairs: export the times "
    "of day",
    "or give --duration-column and --duration-unit",
    "or choose a column of durations",
)
NO_OUTAGE = Message(
    "no-outage",
    "the log has no usable outage: if nothing failed, state the period that it covers",
    "(give --since and --until) to get a bound on the failure rate",
)
EMPTY_WINDOW = Message(
    "empty-window", "the window from {ends} is empty:", "give --since before --until", "widen it"
)

# Notes, which say what was assumed.

SHEETS_READ = Message("sheets-read", "Of {count} sheets in {file}, these are read: {names}.")
NO_HEADER = Message("no-header", "There is no header, so the columns are named by number.")
OTHER_COLUMNS = Message("other-columns", "{table}{roles}.")
UNUSED_TIMES = Message("unused-times", "The times in {columns} are not used.")
DATE_ORDER = Message("date-order", "Dates are {order}.", "See --date-order.")
DATE_COUNT = Message("date-count", "Times are taken as {kind}.", "See --numbers.")
PLAIN_NUMBERS = Message(
    "plain-numbers", "Times are plain numbers, taken as {unit}s.", "See --time-unit."
)
END_FROM_DURATION = Message("end-from-duration", "The end is blank in {rows}, so {column} is used.")
CUT_AT_MIDNIGHT = Message(
    "cut-at-midnight", "Outages that were cut at midnight are rejoined: {rows}."
)
NESTED_FAULTS = Message(
    "nested-faults", "A unit's faults can overlap, and each is taken to have its own end: {rows}."
)
CARRIED_OVER = Message(
    "carried-over",
    "The oldest outages began long before any ended. They are taken as carried over from an "
    "earlier period, so the window opens at the first end.",
    "See --since.",
)
FOLLOWED_UP = Message(
    "followed-up",
    "Some outages end long after the last one began, so the window closes at the last start.",
    "See --until.",
)

# Warnings, which could change the plan.

OTHER_READING = Message(
    "other-reading",
    "The columns that are used give outages of {used} on average, and {column} is not used.",
    "{flags} gives outages of {other}.",
    "It would give outages of {other}: check the choice of columns.",
)
UNUSED_TIME_OF_DAY = Message(
    "unused-time-of-day",
    "Only whole days are used, although {name} would give the time of day.",
    "To use both columns, give that name.",
)
ONLY_A_PLAN = Message("only-a-plan", "{column} has planned times, which are taken as actual ones.")
UNIT_ASSUMED = Message(
    "unit-assumed", "{column} gives no unit, and is taken as {unit}s.", "See --duration-unit."
)
WHOLE_DOWNTIME = Message(
    "whole-downtime", "{column} is taken as the whole downtime.", "See --duration-column."
)
DURATIONS_ADDED = Message(
    "durations-added",
    "{wait} is often longer than {column}, so the two are added.",
    "If that is wrong, give --duration-column {column}.",
)
EARLY_END = Message(
    "early-end",
    "{label} is taken to end an outage, though another end follows it.",
    "If the unit is still down, name the later one with --end-event.",
)
OTHER_EVENTS = Message(
    "other-events",
    "These events are taken as neither down nor up: {labels}.",
    "If that is wrong, list the down events with --start-event and the up ones with --end-event.",
)
SHEETS_NOT_READ = Message(
    "sheets-not-read", "These sheets may be logs, but are not read: {names}", "(--sheet)."
)
BLANK_TIME_OF_DAY = Message("blank-time-of-day", "{column} is blank, and taken as 0:00, in {rows}.")
FROM_ROW_ABOVE = Message("from-row-above", "{column} is taken from the row above in {rows}.")
NO_SUCH_UNIT = Message("no-such-unit", "The log has no unit {unit} to leave out.")
NO_MATCH = Message(
    "no-match",
    "{table}No row was {action} by {text}. It must match a whole {part}; * is a wildcard.",
)
CANCELLED = Message(
    "cancelled",
    "{value} counts as a failure ({rows}).",
    "To leave it out, give --exclude {filter}.",
)
LEFT_OUT = Message("left-out", "Left out, because {reason}: {rows}.{effect}")
WITH_ALTERNATIVE = Message("odd-rows", "{action} {alternative}, {change}.")
PLACEHOLDER_END = Message(
    "placeholder-end",
    "The end in {rows} is a placeholder, so the outage is taken as still open.",
)
REPAIR_OUTSIDE = Message(
    "repair-outside",
    "The repair starts outside the outage in {rows}. If it is up to a day early, it is taken to "
    "start with the outage. Otherwise its start is ignored.",
)
LONG_OUTAGE = Message(
    "long-outage", "The outage in {rows} {state} {length}, far longer than the others. It is kept."
)
ISOLATED_OUTAGE = Message(
    "isolated-outage",
    "The outage in {rows} lies {gap} from any other, and stretches the window. It is kept:",
    "check it, or give --{bound}.",
    "check it, or state the period that the log covers.",
)
ZERO_DURATION = Message("zero-duration", "A zero duration is not a failure: {rows}.")
ZERO_LENGTHS = Message(
    "zero-lengths",
    "Of {count:,} outages, {zero:,} have zero length, yet count as failures ({rows}).",
    "If the unit was not down, see --exclude.",
)
EVENTS_BY_DAY = Message(
    "events-by-day",
    "The events have no time of day, so each outage may be wrong by up to a day. That is too "
    "coarse for repairs of a few days or less.",
)
STARTS_BY_DAY = Message(
    "starts-by-day",
    "The starts have no time of day, so each outage is put at the beginning of its day. The rates "
    "hold, but replaying the log may show too many units down at once.",
)
CONSECUTIVE_DAYS = Message(
    "consecutive-days",
    "Of {count:,} outages, {near:,} come a day after another of the same unit. If the log cuts "
    "outages at midnight, those count twice: export the times of day.",
)
COARSE_DATES = Message(
    "coarse-dates",
    "The dates are too coarse for the repairs: with no time of day, {zero:,} of {count:,} outages "
    "have zero length, and each may be wrong by up to a day.",
    "Export the times of day, or name a duration with --duration-column.",
    "Export the times of day, or choose a column of durations.",
)
NEVER_UP = Message(
    "never-up",
    "Some units are down for the whole window, which lengthens the mean downtime: {units}.",
    "If these are retired or test units, leave them out with --exclude-unit.",
    "If these are retired or test units, leave them out.",
)
MANY_OVERLAPS = Message(
    "many-overlaps",
    "Of {count:,} outages, {overlaps:,} overlap another of the same unit, and are merged. That is "
    "unusual: check the column of units, and that no row is an old version of another.",
)
MOSTLY_DOWN = Message(
    "mostly-down",
    "The units are down for {share:.0%} of the time. If some rows record running time,",
    "leave them out with --exclude, or check --start-column and --end-column.",
    "leave them out, or check the columns of times.",
)
POOLED_KINDS = Message(
    "pooled-kinds",
    "The units {how}: some are down {ratio:.3g} times as long as others, yet all are taken as one "
    "kind. If a spare serves only its own kind,",
    "give --kind-column {column}.",
    "choose a column of kinds.",
)
