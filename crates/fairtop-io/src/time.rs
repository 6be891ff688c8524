//! When each row happened: the spelling of times, the span that is read, and each node's latest row.
//!
//! A column holds numbers on any scale, or ISO 8601 dates and times. Those are compared in UTC, and a time without an
//! offset is taken as UTC. A year, a month or a date stands for its whole length, in a cell and in a bound alike.

use std::fmt;
use std::str::FromStr;

use fairtop::{Fault, Graph, Key, KeyMap, Message, NodeId, NoteCode, Param, counted, memory, message};
use foldhash::HashMap;
use jiff::civil::{Date, DateTime};
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};

use crate::Layout;
use crate::spelling::quoted;
use crate::table::Cell;

const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);
const DAY: f64 = 86_400.0;
const SPELLINGS: &str = "a number, or an ISO 8601 date or time like 2018-03-31 or 2018-03-31T17:30:00Z";

/// The first and the last instant of a time, on the scale of its column.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Period {
    first: f64,
    last: f64,
}

impl Period {
    const ALWAYS: Self = Self { first: f64::NEG_INFINITY, last: f64::INFINITY };
    /// The union of no periods.
    const NEVER: Self = Self { first: f64::INFINITY, last: f64::NEG_INFINITY };

    fn instant(at: f64) -> Self {
        Self { first: at, last: at }
    }

    fn of_days(start: Date, days: i16) -> Self {
        let first = DateTime::from(start).duration_since(EPOCH).as_secs_f64();
        Self { first, last: (first + DAY * f64::from(days)).next_down() }
    }

    fn of_number(text: &str) -> Option<Self> {
        text.parse().ok().filter(|number: &f64| number.is_finite()).map(Self::instant)
    }

    /// In seconds since 1970.
    fn of_date(text: &str) -> Option<Self> {
        let is_year = text.len() == 4 && text.bytes().all(|byte| byte.is_ascii_digit());
        if is_year {
            let start = Date::new(text.parse().ok()?, 1, 1).ok()?;
            return Some(Self::of_days(start, start.days_in_year()));
        }
        if text.len() == "2018-03".len() {
            let start: Date = format!("{text}-01").parse().ok()?;
            return Some(Self::of_days(start, start.days_in_month().into()));
        }
        // The name of a zone would need a database of zones.
        let pieces = Pieces::parse(text).ok().filter(|pieces| pieces.time_zone_annotation().is_none())?;
        let Some(time) = pieces.time() else { return Some(Self::of_days(pieces.date(), 1)) };
        let offset = pieces.to_numeric_offset().unwrap_or(Offset::UTC).duration_since(Offset::UTC);
        Some(Self::instant((pieces.date().to_datetime(time).duration_since(EPOCH) - offset).as_secs_f64()))
    }

    fn union(self, other: Self) -> Self {
        Self { first: self.first.min(other.first), last: self.last.max(other.last) }
    }
}

/// Whether the text is a time on either scale.
pub(crate) fn is_readable_time(text: &str) -> bool {
    Period::of_number(text).or_else(|| Period::of_date(text)).is_some()
}

/// The ISO 8601 spelling of an instant in UTC, or of its date alone. `None` is outside the years -9999 to 9999.
pub(crate) fn spelt_date(since_1970: SignedDuration, has_time: bool) -> Option<String> {
    let time = Offset::UTC.to_datetime(Timestamp::from_duration(since_1970).ok()?);
    Some(if has_time { time.to_string() } else { time.date().to_string() })
}

/// What a column of times holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeScale {
    /// Numbers, such as years or seconds.
    Numbers,
    /// Dates and times, which are held as seconds since 1970.
    Dates,
}

impl TimeScale {
    /// The scale of a column, from its first values.
    pub fn of<'a>(mut values: impl Iterator<Item = &'a str>) -> Self {
        let is_date = |text: &str| Period::of_number(text).is_none() && Period::of_date(text).is_some();
        if values.any(|text| is_date(text.trim())) { Self::Dates } else { Self::Numbers }
    }

    fn period(self, text: &str) -> Option<Period> {
        match self {
            Self::Numbers => Period::of_number(text),
            Self::Dates => Period::of_date(text),
        }
    }

    fn contents(self) -> &'static str {
        match self {
            Self::Numbers => "numbers",
            Self::Dates => "dates like 2018-03-31",
        }
    }

    fn spelt(self, instant: f64) -> String {
        let seconds = SignedDuration::from_secs(instant.floor() as i64);
        (self == Self::Dates).then(|| spelt_date(seconds, false)).flatten().unwrap_or_else(|| instant.to_string())
    }
}

/// A bound on times: a number, or an ISO 8601 year, month, date or time. The column says what `2018` is.
///
/// ```
/// use fairtop_io::Layout;
///
/// let log = b"from,to,day\nann,bo,2017-12-31\nbo,cy,2018-12-31\ncy,di,2019-01-01\n";
/// let layout = Layout::new().time_column(Some("day".into())).span(Some("2018".parse()?), Some("2018".parse()?));
/// assert_eq!(layout.load_bytes(log, None)?.graph.edge_count(), 1);
/// # Ok::<(), fairtop_io::Failure>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Time(String);

impl Time {
    /// Its period on the `scale` of a column, where it was given as `param`.
    fn on(&self, scale: TimeScale, param: Param) -> Result<Period, Fault> {
        let contents = scale.contents();
        let fault =
            || Fault::setting(message!(param, " {self} cannot be compared with the times, which are {contents}"));
        scale.period(&self.0).ok_or_else(fault)
    }
}

impl FromStr for Time {
    type Err = Fault;

    fn from_str(text: &str) -> Result<Self, Fault> {
        let fault = || Fault::setting(format!("{} is not {SPELLINGS}", quoted(text)));
        is_readable_time(text.trim()).then(|| Self(text.trim().to_owned())).ok_or_else(fault)
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// Reads a column of times, and says which rows are in the span. Each thread takes a copy.
#[derive(Debug, Clone)]
pub struct TimeFilter {
    scale: TimeScale,
    span: Period,
    /// From the earliest row to the latest, in the span or not.
    seen: Period,
    rows_inside: usize,
    pub(crate) rows_outside: usize,
}

impl TimeFilter {
    /// For a column on this `scale`, and the span of the `layout`.
    pub fn new(layout: &Layout, scale: TimeScale) -> Result<Self, Fault> {
        let bound = |time: &Option<Time>, param| time.as_ref().map_or(Ok(Period::ALWAYS), |time| time.on(scale, param));
        let span =
            Period { first: bound(&layout.since, Param::Since)?.first, last: bound(&layout.until, Param::Until)?.last };
        if span.first > span.last {
            return Err(Fault::setting(message!(Param::Since, " is after ", Param::Until)));
        }
        Ok(Self { scale, span, seen: Period::NEVER, rows_inside: 0, rows_outside: 0 })
    }

    /// The scale of its column.
    pub fn scale(&self) -> TimeScale {
        self.scale
    }

    /// The last instant of a row's time, if the row is in the span.
    pub fn admit_text(&mut self, text: &str) -> Result<Option<f64>, Message> {
        let text = text.trim();
        match self.scale.period(text) {
            Some(period) => Ok(self.admit_period(period)),
            None if text.is_empty() => Err("the row has no time".into()),
            None if is_readable_time(text) => Err(format!(
                "the time {} is not like the first ones, which are {}",
                quoted(text),
                self.scale.contents()
            )
            .into()),
            None => Err(format!("the time {} is not {SPELLINGS}", quoted(text)).into()),
        }
    }

    /// The same for an instant on the scale of the column. A missing one is not a number.
    pub fn admit_instant(&mut self, instant: f64) -> Result<Option<f64>, Message> {
        match instant {
            _ if instant.is_finite() => Ok(self.admit_period(Period::instant(instant))),
            _ if instant.is_nan() => self.admit_text(""),
            _ => self.admit_text(&instant.to_string()),
        }
    }

    #[inline]
    pub(crate) fn admit(&mut self, cell: Cell<'_>) -> Result<Option<f64>, Message> {
        match (cell, self.scale) {
            (Cell::Natural(number), TimeScale::Numbers) => self.admit_instant(number as f64),
            (Cell::Real(number), TimeScale::Numbers) => self.admit_instant(number),
            _ => self.admit_text(&cell.text()),
        }
    }

    fn admit_period(&mut self, period: Period) -> Option<f64> {
        self.seen = self.seen.union(period);
        let is_inside = period.last >= self.span.first && period.first <= self.span.last;
        *(if is_inside { &mut self.rows_inside } else { &mut self.rows_outside }) += 1;
        is_inside.then_some(period.last.min(self.span.last))
    }

    pub(crate) fn absorb(&mut self, other: &Self) {
        self.seen = self.seen.union(other.seen);
        self.rows_inside += other.rows_inside;
        self.rows_outside += other.rows_outside;
    }

    /// Once all rows are read: the end of a sentence about them, for the `column` that is described so. It is a fault
    /// if no row is in the span, and worth a note if the span leaves out none, since its bounds may be on another scale.
    pub fn account(&self, column: &str, notes: &mut Vec<Message>) -> Result<String, Message> {
        let [first, last] = [self.seen.first, self.seen.last].map(|instant| self.scale.spelt(instant));
        let extent = format!("the times in {column} run from {first} to {last}");
        let bounds = match (self.span.first.is_finite(), self.span.last.is_finite()) {
            _ if self.seen == Period::NEVER => return Ok(String::new()),
            (false, false) => return Ok(format!(", with the times in {column}")),
            (true, false) => message!(Param::Since),
            (false, true) => message!(Param::Until),
            (true, true) => message!(Param::Since, " and ", Param::Until),
        };
        if self.rows_inside == 0 {
            return Err(message!("no row is within ", bounds, ": {extent}"));
        }
        if self.rows_outside == 0 {
            notes.push(message!(NoteCode::TimeIdle, "every row is within ", bounds, ": {extent}"));
        }
        let rows = counted(self.rows_inside + self.rows_outside, "row");
        Ok(format!(", {} of {rows} by the times in {column}", self.rows_inside))
    }
}

/// The latest time of each node, while the nodes still go by their keys.
#[derive(Debug, Clone, Default)]
pub(crate) struct LatestByKey(HashMap<Key, f64>);

impl LatestByKey {
    #[inline]
    pub(crate) fn see(&mut self, ends: impl IntoIterator<Item = Key>, time: f64) {
        for key in ends {
            let latest = self.0.entry(key).or_insert(time);
            *latest = latest.max(time);
        }
    }
}

/// The times of a file that has been read, before its graph is built.
pub(crate) struct TimesRead {
    pub(crate) scale: TimeScale,
    /// One for each thread.
    pub(crate) latest: Vec<LatestByKey>,
}

impl TimesRead {
    pub(crate) fn by_node(self, graph: &Graph, keys: &KeyMap) -> LatestTimes {
        let mut by_node = memory::filled(f64::NEG_INFINITY, graph.node_count());
        for (key, time) in self.latest.into_iter().flat_map(|latest| latest.0) {
            let latest = &mut by_node[keys.node(key).index()];
            *latest = latest.max(time);
        }
        LatestTimes::new(self.scale, by_node)
    }
}

/// When each node has its latest row, within the span that was read.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct LatestTimes {
    /// What the times are.
    pub scale: TimeScale,
    /// By node index. A node without a row has minus infinity.
    pub by_node: Vec<f64>,
}

impl LatestTimes {
    /// From its two fields.
    pub fn new(scale: TimeScale, by_node: Vec<f64>) -> Self {
        Self { scale, by_node }
    }

    /// The nodes that have a row at `time` or later, for [`Rules::active`](fairtop::Rules::active).
    pub fn active_since(&self, graph: &Graph, time: &Time, notes: &mut Vec<Message>) -> Result<Vec<NodeId>, Fault> {
        let first = time.on(self.scale, Param::ActiveSince)?.first;
        let with_rows = self.by_node.iter().filter(|latest| latest.is_finite());
        let seen = with_rows.fold(Period::NEVER, |seen, &latest| seen.union(Period::instant(latest)));
        if seen.last < first && seen != Period::NEVER {
            let last = self.scale.spelt(seen.last);
            return Err(Fault::setting(message!(
                Param::ActiveSince,
                " {time} leaves no node: the latest row is of {last}"
            )));
        }
        if seen.first >= first && seen != Period::NEVER {
            let oldest = self.scale.spelt(seen.first);
            let cause = format!(" {time} rules out no node with a row: each has one of {oldest} or later");
            notes.push(message!(NoteCode::TimeIdle, Param::ActiveSince, cause));
        }
        let active = graph.nodes().zip(&self.by_node).filter(|(_, latest)| **latest >= first);
        Ok(memory::collected(active.map(|(node, _)| node)))
    }
}
