//! A column of numbers. All its values together decide the decimal mark, wherever the column came from.

use fairtop::{Message, Param, message};

use super::numeral::{DecimalMark, Numeral, Unit};
use crate::spelling::{is_missing, quoted};
use crate::table::Cell;

/// What a column of numbers holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Quantity {
    /// The weight of an edge, from 0.
    Weight,
    /// A base score, from 0. It may be missing.
    Base,
    /// The weight of a candidate, above 0.
    NewWeight,
    /// The weight of an edit, from 0. It may be missing.
    EditWeight,
    /// A cost, above 0.
    Cost,
    /// A share from 0 to 1.
    Acceptance,
    /// A score in a ranking that is given: any finite number. It may be missing.
    Score,
}

impl Quantity {
    fn noun(self) -> &'static str {
        match self {
            Self::Weight | Self::NewWeight | Self::EditWeight => "weight",
            Self::Base => "base score",
            Self::Cost => "cost",
            Self::Score => "score",
            Self::Acceptance => "acceptance",
        }
    }

    #[inline]
    fn admits(self, number: f64) -> bool {
        match self {
            Self::Weight | Self::Base | Self::EditWeight => (0.0..f64::INFINITY).contains(&number),
            Self::NewWeight | Self::Cost => number > 0.0 && number.is_finite(),
            Self::Score => number.is_finite(),
            Self::Acceptance => (0.0..=1.0).contains(&number),
        }
    }

    #[cold]
    fn fault(self, text: &str, number: Option<f64>) -> Message {
        let noun = self.noun();
        let fault = match (self, number) {
            _ if text.is_empty() => return format!("the {noun} is missing").into(),
            (Self::NewWeight | Self::Cost, _) => "is not a positive, finite number",
            (Self::Score, _) => "is not a finite number",
            (Self::Acceptance, _) => "is not a share from 0 to 1",
            (_, Some(number)) if number < 0.0 => "is negative; it must be a finite number from 0",
            (_, Some(_)) => "is infinite; it must be a finite number from 0",
            (_, None) => "is not a number; it must be a finite number from 0",
        };
        format!("the {noun} {} {fault}", quoted(text)).into()
    }
}

/// What is known of the marks before a column is read.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Notation {
    pub(crate) stated: Option<DecimalMark>,
    /// Semicolons separate the fields where the comma is taken, so there a point is not the likelier mark.
    pub(crate) has_semicolons: bool,
}

/// A value that shows something about its column, and its line or row.
#[derive(Debug, Clone)]
struct Witness {
    line: usize,
    text: String,
}

/// What the values show. Each is kept with its first witness.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Sign {
    Needs(DecimalMark),
    /// Like `1.234` or `1,234`, with this mark.
    Ambiguous(DecimalMark),
    /// Like `1.200`. A program that writes this writes no `950` beside it.
    PaddedPoint,
    Unit(Unit),
    /// Above 1 without a sign, and so no share.
    Large,
}

/// A fault of a column, and the line or row that shows it.
pub type NumberFault = (usize, Message);

/// Reads some values of one column, and keeps what they show.
#[derive(Debug, Clone)]
pub(crate) struct NumberColumn {
    quantity: Quantity,
    notation: Notation,
    signs: Vec<(Sign, Witness)>,
    /// The mark that is stated, or that a value has needed.
    mark: Option<DecimalMark>,
    has_integers: bool,
    has_large: bool,
}

impl NumberColumn {
    pub(crate) fn new(quantity: Quantity, notation: Notation) -> Self {
        Self { quantity, notation, signs: Vec::new(), mark: notation.stated, has_integers: false, has_large: false }
    }

    /// A value, which stays ambiguous only while the column has not shown its mark.
    #[inline]
    pub(crate) fn read(&mut self, line: usize, cell: Cell<'_>) -> Result<Numeral, Message> {
        let is_plain = |text: &str| self.mark == Some(DecimalMark::Point) || !text.as_bytes().contains(&b'.');
        let plain = match cell {
            Cell::Natural(number) => Some(number as f64),
            Cell::Real(number) => Some(number),
            Cell::Text(text) if is_plain(text) => text.parse().ok(),
            Cell::Text(_) => None,
        };
        match plain {
            Some(number) if self.quantity.admits(number) && (self.has_large || number <= 1.0) => {
                self.has_integers = true;
                Ok(Numeral::exact(number))
            }
            _ => self.read_text(line, &cell.text(), matches!(cell, Cell::Text(_))),
        }
    }

    /// A typed value is spelt by Rust, and shows nothing about marks.
    fn read_text(&mut self, line: usize, text: &str, is_written: bool) -> Result<Numeral, Message> {
        if matches!(self.quantity, Quantity::Base | Quantity::EditWeight | Quantity::Score) && is_missing(text.trim()) {
            return Ok(Numeral::ABSENT);
        }
        let (mut numeral, unit) = Numeral::parse(text).ok_or_else(|| self.quantity.fault(text, None))?;
        if !is_written {
            numeral = Numeral::exact(numeral.any());
        }
        if let Some(mark) = numeral.required_mark() {
            self.witness(Sign::Needs(mark), line, text);
            self.mark.get_or_insert(mark);
        } else if !numeral.is_ambiguous() {
            self.has_integers = true;
        } else if let Some(mark) = self.mark {
            numeral = Numeral::exact(numeral.under(mark));
        } else {
            let mark = if text.contains('.') { DecimalMark::Point } else { DecimalMark::Comma };
            self.witness(Sign::Ambiguous(mark), line, text);
            if mark == DecimalMark::Point && text.trim_end_matches(|c: char| !c.is_ascii_digit()).ends_with('0') {
                self.witness(Sign::PaddedPoint, line, text);
            }
        }
        if unit != Unit::None {
            self.witness(Sign::Unit(unit), line, text);
        } else if numeral.any() > 1.0 {
            self.witness(Sign::Large, line, text);
            self.has_large = true;
        }
        let least = numeral.under(DecimalMark::Point).min(numeral.under(DecimalMark::Comma));
        if !self.quantity.admits(least) {
            return Err(self.quantity.fault(text, Some(least)));
        }
        Ok(numeral)
    }

    fn witness(&mut self, sign: Sign, line: usize, text: &str) {
        match self.signs.iter_mut().find(|(known, _)| *known == sign) {
            Some((_, first)) if first.line <= line => {}
            Some((_, first)) => *first = Witness { line, text: text.to_owned() },
            None => self.signs.push((sign, Witness { line, text: text.to_owned() })),
        }
    }

    /// Takes in what another thread saw of the same column.
    pub(crate) fn absorb(&mut self, other: &Self) {
        for (sign, Witness { line, text }) in &other.signs {
            self.witness(*sign, *line, text);
        }
        self.has_integers |= other.has_integers;
    }

    fn shown(&self, sign: Sign) -> Option<&Witness> {
        self.signs.iter().find(|(known, _)| *known == sign).map(|(_, witness)| witness)
    }

    /// The decimal mark of the whole column.
    pub(crate) fn settle(&self) -> Result<DecimalMark, NumberFault> {
        self.check_units()?;
        let noun = self.quantity.noun();
        let needs = |mark| self.shown(Sign::Needs(mark));
        match (self.notation.stated, needs(DecimalMark::Point), needs(DecimalMark::Comma)) {
            (Some(DecimalMark::Point), _, Some(odd)) | (Some(DecimalMark::Comma), Some(odd), _) => {
                let text = quoted(&odd.text);
                Err((odd.line, message!("the {noun} {text} is not a number under this ", Param::DecimalMark)))
            }
            (Some(mark), ..) => Ok(mark),
            (None, Some(point), Some(comma)) => {
                Err(self.clash([point, comma], "a column has one decimal mark, a point or a comma"))
            }
            (None, Some(_), None) => Ok(DecimalMark::Point),
            (None, None, Some(_)) => Ok(DecimalMark::Comma),
            (None, None, None) => self.doubt().map_or(Ok(DecimalMark::Point), |doubt| Err(self.both_readings(doubt))),
        }
    }

    /// A value that cannot be trusted to have a decimal point, where none shows the mark.
    fn doubt(&self) -> Option<&Witness> {
        let point = if self.notation.has_semicolons {
            self.shown(Sign::Ambiguous(DecimalMark::Point))
        } else if self.has_integers {
            self.shown(Sign::PaddedPoint)
        } else {
            None
        };
        self.shown(Sign::Ambiguous(DecimalMark::Comma)).or(point)
    }

    fn both_readings(&self, doubt: &Witness) -> NumberFault {
        let numeral = Numeral::parse(&doubt.text).map_or(Numeral::ABSENT, |(numeral, _)| numeral);
        let [point, comma] = [DecimalMark::Point, DecimalMark::Comma].map(|mark| numeral.under(mark));
        let noun = self.quantity.noun();
        let text = quoted(&doubt.text);
        let message = message!(
            "the {noun} {text} is {point} with a decimal point and {comma} with a decimal comma, ",
            "and no other value shows which mark separates thousands; give ",
            Param::DecimalMark,
            " point or comma"
        );
        (doubt.line, message)
    }

    fn check_units(&self) -> Result<(), NumberFault> {
        let mut units = self.signs.iter().filter(|(sign, _)| matches!(sign, Sign::Unit(_)));
        if let (Some((_, first)), Some((_, second))) = (units.next(), units.next()) {
            return Err(self.clash([first, second], "a column has one currency or percent sign"));
        }
        match (self.shown(Sign::Unit(Unit::Percent)), self.shown(Sign::Large)) {
            (Some(percent), Some(bare)) => Err(self.clash([percent, bare], "give every percentage its sign")),
            _ => Ok(()),
        }
    }

    fn clash(&self, mut witnesses: [&Witness; 2], rule: &str) -> NumberFault {
        witnesses.sort_by_key(|witness| witness.line);
        let [earlier, later] = witnesses.map(|witness| quoted(&witness.text));
        let noun = self.quantity.noun();
        (witnesses[1].line, message!("the {noun} {later} does not go with the earlier {earlier}: {rule}"))
    }

    /// Reads a whole column, given with its lines. A value that may be missing, and is, comes as NaN.
    pub(crate) fn read_all<'a>(
        mut self,
        cells: impl IntoIterator<Item = (usize, Cell<'a>)>,
    ) -> Result<Vec<f64>, NumberFault> {
        let read = |(line, cell)| self.read(line, cell).map_err(|message| (line, message));
        let numerals: Vec<Numeral> = cells.into_iter().map(read).collect::<Result<_, _>>()?;
        let mark = self.settle()?;
        Ok(numerals.into_iter().map(|numeral| numeral.under(mark)).collect())
    }
}

impl crate::Layout {
    /// Reads a column of text as numbers. A value that may be missing, and is, comes as NaN. Rows count from 0.
    ///
    /// ```
    /// use fairtop_io::{Layout, Quantity};
    ///
    /// assert_eq!(Layout::new().numbers(Quantity::Cost, ["1.200 €", "2,5 €"]).unwrap(), [1200.0, 2.5]);
    /// assert!(Layout::new().numbers(Quantity::Cost, ["1,200", "950"]).is_err());
    /// ```
    #[doc(hidden)]
    pub fn numbers<'a>(
        &self,
        quantity: Quantity,
        texts: impl IntoIterator<Item = &'a str>,
    ) -> Result<Vec<f64>, NumberFault> {
        NumberColumn::new(quantity, self.notation()).read_all(texts.into_iter().map(Cell::Text).enumerate())
    }

    pub(crate) fn notation(&self) -> Notation {
        Notation { stated: self.decimal_mark, has_semicolons: false }
    }
}
