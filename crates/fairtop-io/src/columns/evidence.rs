//! What is known about a table before it is read.

use fairtop::{Message, NoteCode, Param, message};
use foldhash::HashSet;

use super::profile::Profile;
use super::vocabulary::{INDEXES, is_heading, plain};
use super::{Column, Role};
use crate::failure::{Failure, Result};
use crate::spelling::{is_missing, is_number, is_time, quoted};
use crate::time::TimeScale;

pub(crate) const SAMPLE_ROWS: usize = 200;
const MOST_LISTED: usize = 12;

#[derive(Debug, Clone)]
pub(crate) struct Row {
    pub(crate) line: usize,
    pub(crate) fields: Vec<String>,
}

impl Row {
    pub(crate) fn pick(&self, columns: &[usize]) -> Vec<String> {
        columns.iter().map(|&at| self.fields.get(at).cloned().unwrap_or_default()).collect()
    }
}

/// What a column holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    /// Whole numbers.
    Integer,
    /// Numbers, some with a fraction.
    Real,
    /// Dates or times.
    Time,
    /// True and false.
    Boolean,
    /// Anything else that can be a name.
    Text,
    /// Lists and the like, which cannot.
    Nested,
}

impl Kind {
    fn of<'a>(values: impl Iterator<Item = &'a str> + Clone) -> Self {
        let values = values.filter(|value| !value.is_empty());
        let all = |test: &dyn Fn(&str) -> bool| values.clone().all(test);
        if values.clone().next().is_none() {
            Self::Text
        } else if all(&is_number) {
            if all(&|value| value.parse::<f64>().is_ok_and(|number| number.fract() == 0.0)) {
                Self::Integer
            } else {
                Self::Real
            }
        } else if all(&is_time) {
            Self::Time
        } else if all(&|value| value.eq_ignore_ascii_case("true") || value.eq_ignore_ascii_case("false")) {
            Self::Boolean
        } else {
            Self::Text
        }
    }
}

/// A table's first row, a sample of the others, and the kinds of its columns.
#[derive(Debug, Clone)]
pub struct Evidence {
    pub(crate) name: String,
    /// The usual number of columns.
    pub(crate) width: usize,
    pub(crate) first: Option<Row>,
    /// Whether the first row is a header. That can stay open until the other rows and files are read.
    pub(crate) header: Option<bool>,
    pub(crate) sample: Vec<Vec<String>>,
    kinds: Vec<Kind>,
    /// The column that the table itself calls its index.
    pub(crate) index: Option<usize>,
    /// The levels of its index, where that has several.
    pub(crate) index_levels: Vec<usize>,
    /// Those of the sampled values that the group file has, if it was consulted.
    pub(super) known_nodes: Option<HashSet<String>>,
    pub(crate) notes: Vec<Message>,
}

impl Evidence {
    /// For a table that messages call `name`. It has `headings`, or else is as wide as its `sample` of first rows.
    pub fn new(name: &str, headings: Option<Vec<String>>, sample: Vec<Vec<String>>) -> Self {
        let width = headings.as_ref().or(sample.first()).map_or(0, Vec::len);
        let header = Some(headings.is_some());
        Self::of_text(name, width, headings.map(|fields| Row { line: 1, fields }), header, sample)
    }

    pub(crate) fn of_text(
        name: &str,
        width: usize,
        first: Option<Row>,
        header: Option<bool>,
        sample: Vec<Vec<String>>,
    ) -> Self {
        let mut evidence = Self {
            name: name.to_owned(),
            width,
            first,
            header,
            sample,
            kinds: Vec::new(),
            index: None,
            index_levels: Vec::new(),
            known_nodes: None,
            notes: Vec::new(),
        };
        evidence.kinds = (0..width).map(|at| Kind::of(evidence.values(at))).collect();
        evidence
    }

    /// Whether the `first` row of a text table is a header, where the `sample` of the others shows it.
    pub fn shows_header(first: &[String], sample: Vec<Vec<String>>) -> Option<bool> {
        let row = Row { line: 1, fields: first.to_vec() };
        let evidence = Self::of_text("", first.len(), Some(row), None, sample);
        let recurs = |field: &String| evidence.sample.iter().flatten().any(|value| value == field);
        if evidence.has_word_above_numbers(&[]) || first.iter().take(2).all(|field| is_heading(field)) {
            return Some(true);
        }
        first.iter().any(|field| is_number(field) || recurs(field)).then_some(false)
    }

    /// States a column's kind, where the table has types.
    pub fn set_kind(&mut self, column: usize, kind: Kind) {
        if let Some(known) = self.kinds.get_mut(column) {
            *known = kind;
        }
    }

    /// States that a column is the table's index.
    pub fn set_index(&mut self, column: usize) {
        self.index = Some(column);
    }

    /// States which of the [doubtful names](Self::doubtful_names) have a group.
    pub fn set_known_nodes(&mut self, names: impl IntoIterator<Item = String>) {
        self.known_nodes = Some(names.into_iter().collect());
    }

    /// Whether most values of a column have a group.
    pub(super) fn knows(&self, column: &Profile<'_>) -> bool {
        self.known_nodes.as_ref().is_some_and(|names| column.share_among(names) > 0.5)
    }

    /// The guesses that were made.
    pub fn take_notes(&mut self) -> Vec<Message> {
        std::mem::take(&mut self.notes)
    }

    /// The column whose heading usually has this role.
    pub fn usual(&self, role: Role) -> Option<usize> {
        role.among(&Vec::from_iter(self.headings()))
    }

    /// The first row's fields, unless that row is known to be data.
    pub(crate) fn headings(&self) -> impl Iterator<Item = &str> + Clone {
        let first = if self.header == Some(false) { None } else { self.first.as_ref() };
        first.into_iter().flat_map(|row| row.fields.iter().map(String::as_str))
    }

    pub(crate) fn headed(&self, name: &str) -> Option<usize> {
        self.headings().position(|heading| plain(heading) == name)
    }

    /// Whether a column's heading is one of `names`, and not just a value like the others.
    pub(crate) fn is_headed(&self, column: usize, names: &[&str]) -> bool {
        self.headings().nth(column).is_some_and(|heading| {
            let is_blank = plain(heading).is_empty() && !heading.is_empty();
            let is_value = self.header.is_none() && self.values(column).any(|value| value == heading);
            names.contains(&plain(heading).as_str()) && !is_blank && !is_value
        })
    }

    pub(crate) fn has(&self, column: &Column) -> bool {
        column.position().is_none() && column.among(self.headings()).is_some()
    }

    pub(crate) fn values(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.sample.iter().filter_map(move |row| row.get(column)).map(String::as_str)
    }

    pub(crate) fn distinct(&self, column: usize) -> HashSet<&str> {
        self.values(column).filter(|value| !is_missing(value)).collect()
    }

    /// Whether every sampled row has its own value.
    pub(crate) fn is_unique(&self, column: usize) -> bool {
        self.distinct(column).len() == self.sample.len()
    }

    pub(crate) fn kind(&self, column: usize) -> Kind {
        self.kinds.get(column).copied().unwrap_or(Kind::Text)
    }

    pub(crate) fn is_numeric(&self, column: usize) -> bool {
        matches!(self.kind(column), Kind::Integer | Kind::Real)
    }

    /// All columns in the order in which pandas shows them. A file has its index last.
    pub(crate) fn columns_with_index_first(&self) -> Vec<usize> {
        let mut columns: Vec<usize> = (0..self.width).collect();
        columns.sort_by_key(|at| !self.index_levels.contains(at) && self.index != Some(*at));
        columns
    }

    /// The scale of a column of times, by the first rows that are not a header.
    pub(crate) fn time_scale(&self, column: usize) -> TimeScale {
        let first = self.first.iter().filter(|_| self.header != Some(true)).filter_map(|row| row.fields.get(column));
        TimeScale::of(first.map(String::as_str).chain(self.values(column)))
    }

    /// Whether the column only labels the rows, as pandas and R write one.
    pub(crate) fn is_index(&self, column: usize) -> bool {
        self.index == Some(column) || (column == 0 && self.width > 2 && self.is_headed(0, INDEXES))
    }

    /// The column that `param` asked for. Asking by name shows that there is a header.
    pub(crate) fn find(&mut self, column: &Column, param: Param) -> Result<usize> {
        let found = match column.position() {
            Some(position) => position.checked_sub(1).filter(|&at| at < self.width.max(2)),
            None => column.among(self.headings()),
        };
        let name = quoted(&column.name);
        let Some(at) = found else {
            let listing = self.listing();
            return Err(self
                .fault(message!(param, " {name} is not a column; columns go by name or count from 1, and {listing}")));
        };
        if column.position().is_none() {
            self.header = Some(true);
            if self.headings().filter(|heading| *heading == column.name).count() > 1 {
                return Err(self.fault(message!("two columns are called {name}; give ", param, " a position")));
            }
        }
        Ok(at)
    }

    /// Like [`find`](Self::find), for a column that may not have been asked for, or only if it is present.
    pub(crate) fn find_any(&mut self, column: Option<&Column>, param: Param) -> Result<Option<usize>> {
        let is_wanted = |column: &&Column| column.is_required() || column.position().is_some() || self.has(column);
        let column = column.filter(is_wanted);
        column.map(|column| self.find(column, param)).transpose()
    }

    /// Refuses a column of numbers in rows that are longer than their header: a comma may have split the numbers.
    pub(crate) fn check_whole(&self, column: usize) -> Result<()> {
        let headings = self.headings().count();
        let overflows = |row: &Vec<String>| row.get(headings).is_some_and(|field| is_number(field));
        if self.header == Some(true) && column < headings && self.sample.iter().any(overflows) && self.width > headings
        {
            let name = self.describe(column);
            return Err(self.fault(format!(
                "its rows have more columns than its header; if the numbers in {name} hold commas, put them in quotes"
            )));
        }
        Ok(())
    }

    /// Refuses a chosen column that holds lists.
    pub(super) fn check_flat(&self, columns: impl IntoIterator<Item = usize>) -> Result<()> {
        match columns.into_iter().find(|&at| self.kind(at) == Kind::Nested) {
            Some(at) => Err(self.fault(format!(
                "{} holds lists or other values that cannot be read; explode it to one value a row",
                self.describe(at)
            ))),
            None => Ok(()),
        }
    }

    /// Whether the first row has a word above a column of numbers or times, other than in `columns`.
    pub(crate) fn has_word_above_numbers(&self, columns: &[usize]) -> bool {
        let is_word = |field: &str| !field.is_empty() && !is_number(field) && !is_missing(field) && !is_time(field);
        let is_typed = |at: usize| self.is_numeric(at) || self.kind(at) == Kind::Time;
        self.headings().enumerate().any(|(at, field)| !columns.contains(&at) && is_typed(at) && is_word(field))
    }

    /// Whether a column's first field has no digit, above codes like `u17` that all have one.
    pub(crate) fn has_word_above_codes(&self, column: usize) -> bool {
        let has_digit = |text: &str| text.contains(|c: char| c.is_ascii_digit());
        self.sample.len() > 2
            && self.values(column).all(has_digit)
            && self.headings().nth(column).is_some_and(|first| !has_digit(first))
    }

    /// Whether the first row is `0,1,2`, as pandas heads columns without names, above a column of words.
    pub(crate) fn has_default_header(&self) -> bool {
        let skipped = usize::from(self.headings().next() == Some(""));
        let counts_up =
            self.headings().skip(skipped).zip(0..).all(|(heading, number): (_, usize)| heading.parse() == Ok(number));
        let is_words = |at: usize| !self.sample.is_empty() && !self.values(at).any(is_number);
        self.headings().count() > 1 && counts_up && (skipped..self.width).any(is_words)
    }

    /// A column by its heading, or else by its position.
    pub fn describe(&self, column: usize) -> String {
        match self.headings().nth(column).filter(|heading| self.has_headings() && !heading.is_empty()) {
            Some(heading) => quoted(heading),
            None if self.index == Some(column) => "the index".into(),
            None => format!("column {}", column + 1),
        }
    }

    /// The first row, for a message.
    pub(crate) fn listing(&self) -> String {
        let fields = self.first.as_ref().map(|row| &row.fields).or(self.sample.first()).map_or(&[][..], Vec::as_slice);
        let shown: Vec<String> = fields.iter().take(MOST_LISTED).map(|field| quoted(field)).collect();
        format!("the first row is {}{}", shown.join(", "), if fields.len() > MOST_LISTED { ", ..." } else { "" })
    }

    pub(crate) fn fault(&self, message: impl Into<Message>) -> Failure {
        Failure::about(&self.name, message)
    }

    pub(crate) fn note(&mut self, code: NoteCode, message: impl Into<Message>) {
        self.notes.push(message!(code, self.name.as_str(), ": ", message));
    }

    /// Notes what the row on this `line` was taken for.
    pub(crate) fn note_at(&mut self, line: usize, message: impl Into<Message>) {
        self.notes.push(message!(NoteCode::RowGuessed, self.name.as_str(), ", line {line}: ", message));
    }
}
