//! Tables of papers, teams or meetings, in which every two members of a row get a mutual link.

use std::borrow::Cow;

use fairtop::{GraphBuilder, Key, Message, NoteCode, Param, counted, message};
use indexmap::{IndexMap, IndexSet};

use crate::checks::Hints;
use crate::columns::{Evidence, Heading, NumberColumn, Numeral, Quantity};
use crate::edge_file::EdgesRead;
use crate::failure::{Failure, Result};
use crate::spelling::{is_missing, quoted};
use crate::table::{Cell, Table, Visitor};
use crate::time::{LatestByKey, TimeFilter, TimeScale, TimesRead};
use crate::{Layout, limits};

/// Joins the items of a native list, from Parquet or from Python, into one cell. No name holds it.
pub const LIST_SEPARATOR: char = '\u{1f}';

/// The names in a cell: those of a native or a bracketed list, or those between `;` or `|`.
pub(crate) fn split_list(cell: &str) -> Result<Vec<Cow<'_, str>>, Message> {
    let cell = cell.trim();
    let inside =
        [("[", "]"), ("{", "}"), ("c(", ")"), ("('", ")"), ("(\"", ")")].into_iter().find_map(|(open, close)| {
            let inside = cell.strip_prefix(open)?.strip_suffix(close).filter(|inside| !inside.contains("]; "))?;
            Some(if open.starts_with('(') { &cell[1..=inside.len() + 1] } else { inside })
        });
    match inside {
        _ if cell.contains(LIST_SEPARATOR) => Ok(cell.split(LIST_SEPARATOR).map(Cow::from).collect()),
        Some(inside) => bracketed_items(inside),
        None => Ok(cell.split([';', '|']).map(|name| name.trim().into()).collect()),
    }
}

/// The items of a list as Python, R, JSON and SQL write one. Those in quotes may hold any mark.
fn bracketed_items(mut rest: &str) -> Result<Vec<Cow<'_, str>>, Message> {
    let mut items = Vec::new();
    loop {
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() || ",;|".contains(c));
        match rest.chars().next() {
            None => return Ok(items),
            Some('[' | '{' | ':') => return Err("the list holds records or lists, where it needs names".into()),
            Some(quote @ ('"' | '\'')) => {
                let mut is_escaped = false;
                let closes = |c: char| {
                    let closes = c == quote && !is_escaped;
                    is_escaped = c == '\\' && !is_escaped;
                    closes
                };
                let length = rest[1..].find(closes).ok_or("a quote in the list is opened and never closed")? + 2;
                let (item, text) = (&rest[..length], &rest[1..length - 1]);
                let unescaped =
                    || serde_json::from_str(item).unwrap_or_else(|_| text.replace("\\'", "'").replace("\\\\", "\\"));
                items.push(if text.contains('\\') { Cow::Owned(unescaped()) } else { text.into() });
                rest = &rest[length..];
            }
            Some(_) => {
                let (item, after) = rest.split_at(rest.find([',', ';', '|']).unwrap_or(rest.len()));
                items.extend((item.trim() != "None").then(|| item.trim().into()));
                rest = after;
            }
        }
    }
}

/// The columns of a table of members, from 0.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct MemberColumns {
    members: Vec<usize>,
    by: Option<usize>,
    weight: Option<usize>,
    time: Option<usize>,
}

impl MemberColumns {
    /// The members, and then the gathering, the weight and the time where those have columns.
    pub fn all(&self) -> Vec<usize> {
        self.members.iter().copied().chain(self.by).chain(self.weight).chain(self.time).collect()
    }
}

impl Evidence {
    /// The columns of the members, if the `layout` asks for those and the table has them.
    pub fn member_columns(&mut self, layout: &Layout) -> Result<Option<MemberColumns>> {
        let mut members = Vec::new();
        for column in &layout.members {
            members.extend(self.find_any(Some(column), Param::Members)?);
        }
        if members.is_empty() {
            return Ok(None);
        }
        let columns = MemberColumns {
            members,
            by: self.find_any(layout.by.as_ref(), Param::By)?,
            weight: self.find_any(layout.weight.as_ref(), Param::WeightColumn)?,
            time: self.find_any(layout.time.as_ref(), Param::TimeColumn)?,
        };
        let all = columns.all();
        if let Some(&twice) = all.iter().find(|at| all.iter().filter(|other| other == at).count() > 1) {
            let name = self.describe(twice);
            return Err(self.fault(message!("{name} is given twice, to ", Param::Members, " or beside it")));
        }
        Ok(Some(columns))
    }
}

struct MemberRow {
    line: usize,
    /// What the row belongs to. It is empty where each row is a gathering of its own.
    gathering: Box<str>,
    members: Vec<Box<str>>,
    weight: Numeral,
    time: f64,
}

/// Collects the rows of a table of members.
struct MemberRows {
    columns: MemberColumns,
    numbers: NumberColumn,
    filter: Option<TimeFilter>,
    rows: Vec<MemberRow>,
}

impl Visitor for MemberRows {
    fn row(&mut self, line: usize, cells: &[Cell<'_>]) -> Result<(), Message> {
        let (members, rest) = cells.split_at(self.columns.members.len());
        let (by, rest) = rest.split_at(usize::from(self.columns.by.is_some()));
        let time = match (&mut self.filter, rest.last()) {
            (Some(filter), Some(&cell)) => filter.admit(cell)?,
            _ => Some(f64::NEG_INFINITY),
        };
        let Some(time) = time else { return Ok(()) };
        let gathering = by.first().map(|cell| cell.text()).unwrap_or_default();
        if self.columns.by.is_some() && is_missing(&gathering) {
            return Err(message!("the row has no value for ", Param::By));
        }
        let texts: Vec<Cow<'_, str>> = members.iter().map(|cell| cell.text()).collect();
        let mut names = Vec::new();
        for text in &texts {
            let is_list = (texts.len() == 1 && by.is_empty()) || text.contains(LIST_SEPARATOR);
            names.extend(if is_list { split_list(text)? } else { vec![text.trim().into()] });
        }
        names.retain(|name| !is_missing(name) && !matches!(&**name, "et al." | "et al"));
        let weight =
            if self.columns.weight.is_some() { self.numbers.read(line, rest[0])? } else { Numeral::exact(1.0) };
        let members = names.into_iter().map(Box::from).collect();
        fairtop::memory::reserve(&mut self.rows, 1);
        self.rows.push(MemberRow { line, gathering: gathering.into(), members, weight, time });
        Ok(())
    }
}

/// One paper, team or meeting.
struct Gathering {
    /// Their places among the names, each once.
    members: Vec<u32>,
    weight: f64,
}

/// The members of all gatherings.
pub struct Members {
    /// Their names, in the order of the table.
    pub names: Vec<Box<str>>,
    /// When each has their latest row, and the scale of those times, if the table has times.
    pub latest_times: Option<(Vec<f64>, TimeScale)>,
    /// What was read, in words.
    pub account: String,
    gatherings: Vec<Gathering>,
}

impl Members {
    /// The places of every two members of each gathering, with the gathering's weight.
    pub fn links(&self) -> impl Iterator<Item = ([u32; 2], f64)> {
        self.gatherings.iter().flat_map(|Gathering { members, weight }| {
            let pairs = members.iter().enumerate();
            pairs.flat_map(move |(at, &own)| members[at + 1..].iter().map(move |&other| ([own, other], *weight)))
        })
    }

    pub(crate) fn add_to(self, builder: &mut GraphBuilder, layout: &Layout) -> EdgesRead {
        let keys: Vec<Key> = self.names.iter().map(|name| builder.key(name)).collect();
        keys.iter().for_each(|&key| builder.add_node(key));
        let mut sink = builder.edges();
        for (ends, weight) in self.links() {
            let [own, other] = ends.map(|at| keys[at as usize]);
            if layout.is_weighted() { sink.push_weighted(own, other, weight) } else { sink.push(own, other) }
        }
        let times = self.latest_times.filter(|_| layout.keeps_latest_times).map(|(times, scale)| {
            let mut latest = LatestByKey::default();
            keys.iter().zip(times).for_each(|(&key, time)| latest.see([key; 2], time));
            TimesRead { scale, latest: vec![latest] }
        });
        EdgesRead { undirected: true, hints: Hints::default(), account: self.account, times }
    }

    pub(crate) fn read(table: &mut Table, columns: &MemberColumns, layout: &Layout) -> Result<Self> {
        let all = columns.all();
        let about = &mut table.about;
        if let (None, Some(first)) = (about.header, about.first.clone()) {
            let names = first.pick(&columns.members);
            let has_headings = names.iter().all(|name| Heading::of(name).is_member() || Heading::of(name).is_usual());
            let shown = Evidence::shows_header(&first.fields, about.sample.clone());
            if !has_headings && shown.is_none() {
                about.note_at(
                    first.line,
                    message!("the row is read as members; if it is a header, give ", Param::Header),
                );
            }
            about.header = Some(has_headings || shown == Some(true));
        }
        let fresh = MemberRows::new(&table.about, columns, layout, table.numbers(Quantity::Weight, layout))?;
        let parts = table.scan(&all, || fresh.empty_copy())?;
        let mut whole = fresh.empty_copy();
        table.settle_first_row(table.about.header == Some(true), &all, &mut whole)?;
        // A title such as `#MeToo in science` starts like a comment, but has the table's shape.
        for row in table.held.iter().filter(|row| table.about.first.as_ref().is_some_and(|first| first.line < row.line))
        {
            table.visit(row, &all, &mut whole)?;
        }
        for part in parts {
            whole.numbers.absorb(&part.numbers);
            whole.filter.iter_mut().zip(&part.filter).for_each(|(own, other)| own.absorb(other));
            whole.rows.extend(part.rows);
        }
        whole.finish(&mut table.about, layout)
    }

    /// From a table in memory, whose `rows` hold [all](MemberColumns::all) the `columns`. They count from 0.
    pub fn of_rows<'r>(
        about: &mut Evidence,
        columns: &MemberColumns,
        layout: &Layout,
        rows: impl Iterator<Item = Vec<&'r str>>,
    ) -> Result<Self> {
        let mut whole =
            MemberRows::new(about, columns, layout, NumberColumn::new(Quantity::Weight, layout.notation()))?;
        let read = || {
            for (line, row) in rows.enumerate() {
                let cells: Vec<Cell<'_>> = row.into_iter().map(Cell::Text).collect();
                whole.row(line, &cells).map_err(|fault| Failure::at(&about.name, line, fault))?;
            }
            whole.finish(about, layout)
        };
        read().map_err(|failure| match failure {
            Failure::Content { file, line: Some(row), message } => {
                Failure::about(&format!("{file}, row {row}"), message)
            }
            other => other,
        })
    }
}

impl MemberRows {
    fn new(about: &Evidence, columns: &MemberColumns, layout: &Layout, numbers: NumberColumn) -> Result<Self> {
        let filter = columns.time.map(|at| TimeFilter::new(layout, about.time_scale(at))).transpose()?;
        Ok(Self { columns: columns.clone(), numbers, filter, rows: Vec::new() })
    }

    fn empty_copy(&self) -> Self {
        Self {
            columns: self.columns.clone(),
            numbers: self.numbers.clone(),
            filter: self.filter.clone(),
            rows: Vec::new(),
        }
    }

    /// Joins the rows of each gathering, and holds the gatherings to the limit on their size.
    fn finish(mut self, about: &mut Evidence, layout: &Layout) -> Result<Members> {
        let mark = self.numbers.settle().map_err(|fault| Failure::of_numbers(&about.name, fault))?;
        self.rows.sort_unstable_by_key(|row| row.line);
        let mut rows_by_gathering: IndexMap<(&str, usize), Vec<&MemberRow>> = IndexMap::new();
        for (at, row) in self.rows.iter().enumerate() {
            let key = (&*row.gathering, if self.columns.by.is_some() { 0 } else { at });
            rows_by_gathering.entry(key).or_default().push(row);
        }
        let mut latest_by_name: IndexMap<&str, f64> = IndexMap::new();
        let mut gatherings = Vec::new();
        let mut left_out = 0;
        for rows in rows_by_gathering.values() {
            let first = rows[0];
            let names: IndexSet<&str> = rows.iter().flat_map(|row| &row.members).map(|name| &**name).collect();
            if names.len() > layout.max_members.unwrap_or(limits::MEMBERS) {
                if layout.max_members.is_none() {
                    return Err(Failure::at(&about.name, first.line, too_many(first, names.len())));
                }
                left_out += 1;
                continue;
            }
            if let Some(other) = rows.iter().find(|row| row.weight.under(mark) != first.weight.under(mark)) {
                let fault = format!("{} has another weight here than in its first row", quoted(&first.gathering));
                return Err(Failure::at(&about.name, other.line, fault));
            }
            for (name, time) in rows.iter().flat_map(|row| row.members.iter().map(|name| (name, row.time))) {
                let latest = latest_by_name.entry(name).or_insert(time);
                *latest = latest.max(time);
            }
            let mut members: Vec<u32> =
                names.iter().filter_map(|name| latest_by_name.get_index_of(name)).map(|at| at as u32).collect();
            // A pair always has the same order, so that its rows are repeats and not the two directions of a link.
            members.sort_unstable();
            gatherings.push(Gathering { members, weight: first.weight.under(mark) });
        }
        let account = self.account(about)?;
        if let Some(most) = layout.max_members.filter(|_| left_out > 0) {
            let what = self.columns.by.map_or_else(
                || counted(left_out, "row"),
                |at| format!("{} of {}", counted(left_out, "value"), about.describe(at)),
            );
            about.note(
                NoteCode::RowsDropped,
                message!(Param::MaxMembers, " leaves out {what} with more than {most} members"),
            );
        }
        if gatherings.iter().all(|gathering| gathering.members.len() < 2) {
            return Err(about.fault(message!(
                "no two members share a row, so there are no links; a list of members is split at ; or |, or stands in brackets; for a row for each member, give ",
                Param::By
            )));
        }
        Ok(Members {
            names: latest_by_name.keys().map(|&name| name.into()).collect(),
            latest_times: self
                .filter
                .as_ref()
                .map(|filter| (latest_by_name.values().copied().collect(), filter.scale())),
            account,
            gatherings,
        })
    }

    fn account(&self, about: &mut Evidence) -> Result<String> {
        let MemberColumns { members, by, weight, time } = &self.columns;
        let members: Vec<String> = members.iter().map(|&at| about.describe(at)).collect();
        let shared = by.map_or("a row".into(), |at| about.describe(at));
        let mut account = format!("links among the members in {} who share {shared}", members.join(" and "));
        account.extend(weight.map(|at| format!(", weighed by {}", about.describe(at))));
        if let Some((filter, at)) = self.filter.as_ref().zip(*time) {
            account += &filter.account(&about.describe(at), &mut about.notes).map_err(|fault| about.fault(fault))?;
        }
        Ok(account)
    }
}

fn too_many(first: &MemberRow, members: usize) -> Message {
    let example = first.members.first().map(|name| quoted(name)).unwrap_or_default();
    let name = if first.gathering.is_empty() {
        format!("the row that starts with {example}")
    } else {
        quoted(&first.gathering)
    };
    let (links, limit) = (members * (members - 1) / 2, limits::MEMBERS);
    message!(
        "{name} has {members} members, who would get {links} links, and the limit is {limit} members; ",
        Param::MaxMembers,
        " N leaves out the rows with more than N, and keeps all others"
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_in_every_spelling() {
        let cells = [
            "Lee, A; O'Neil",
            "Lee, A|O'Neil",
            r#"['Lee, A', "O'Neil"]"#,
            r#"["Lee, \u0041","O'Neil"]"#,
            r"['Lee, A' 'O\'Neil']",
            r#"{"Lee, A",O'Neil}"#,
            r#"c("Lee, A", "O'Neil")"#,
            r#"('Lee, A', "O'Neil")"#,
            "Lee, A\u{1f}O'Neil",
        ];
        for cell in cells {
            assert_eq!(split_list(cell).unwrap(), ["Lee, A", "O'Neil"], "{cell}");
        }
        assert!(split_list("[{'name': 'Lee'}]").is_err() && split_list("['Lee]").is_err());
    }
}
