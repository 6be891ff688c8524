//! The spellings of a target.

use std::fmt;
use std::str::FromStr;

use crate::error::{Fault, Result};
use crate::plain_error::{PlainError, PlainResult};

/// The wanted composition of the top k, before it is turned into seats.
///
/// It parses from clauses separated by commas: `women=50`, `women=50%`, `women=0.5`,
/// `women=40%..60%`, `women=40..`, `men=..55%`, `women=population`, `women=expected`, `women=expected..`,
/// `population` and `equal`.
///
/// ```
/// let target: fairtop::Target = "women=40%..60%, men=..55".parse()?;
/// assert_eq!(target.to_string(), "women=40%..60%,men=..55");
/// assert!("women=150%".parse::<fairtop::Target>().is_err());
/// # Ok::<(), fairtop::Fault>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Target {
    pub(super) clauses: Vec<Clause>,
    pub(super) tolerance: Option<f64>,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Clause {
    pub(super) text: String,
    pub(super) wish: Wish,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Wish {
    Exactly(String, Amount),
    Between(String, Option<Amount>, Option<Amount>),
    PopulationOf(String),
    Population,
    Equal,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Amount {
    Seats(usize),
    Share(f64),
    /// What chance gives the group.
    Expected,
}

impl Target {
    /// A target from one clause per item, so that a group's name may hold anything.
    pub fn from_clauses(clauses: impl IntoIterator<Item = impl AsRef<str>>) -> PlainResult<Self> {
        let clauses: Vec<Clause> = clauses.into_iter().map(|text| clause(text.as_ref())).collect::<Result<_>>()?;
        if clauses.is_empty() {
            return Err(Fault::target("the target is empty; write it like women=50%").into());
        }
        Ok(Self { clauses, tolerance: None })
    }

    /// The target that every list meets. It is for a goal that only [maximises](crate::Goal::maximize).
    pub fn anything() -> Self {
        Self { clauses: Vec::new(), tolerance: None }
    }

    /// Both targets at once.
    #[must_use]
    pub fn and(mut self, other: Self) -> Self {
        self.clauses.extend(other.clauses);
        self
    }

    /// Also accepts every count `c` with `(c/k - share)^2 <= tolerance`: the paper's epsilon.
    #[must_use]
    pub fn with_tolerance(self, tolerance: Option<f64>) -> Self {
        Self { tolerance, ..self }
    }

    /// The tolerance, if one was set.
    pub fn tolerance(&self) -> Option<f64> {
        self.tolerance
    }

    /// Whether it asks for the seats that chance gives.
    pub fn follows_chance(&self) -> bool {
        self.clauses.iter().any(|clause| match clause.wish {
            Wish::Exactly(_, amount) => amount == Amount::Expected,
            Wish::Between(_, low, high) => [low, high].contains(&Some(Amount::Expected)),
            Wish::PopulationOf(_) | Wish::Population | Wish::Equal => false,
        })
    }

    /// The same target for lists of any length: its seats become shares of `k`.
    pub(crate) fn as_shares_of(&self, k: usize) -> Self {
        let share = |amount: &mut Amount| {
            if let Amount::Seats(seats) = *amount {
                *amount = Amount::Share(seats as f64 / k as f64);
            }
        };
        let mut target = self.clone();
        for clause in &mut target.clauses {
            match &mut clause.wish {
                Wish::Exactly(_, amount) => share(amount),
                Wish::Between(_, low, high) => low.iter_mut().chain(high).for_each(share),
                Wish::PopulationOf(_) | Wish::Population | Wish::Equal => {}
            }
        }
        target
    }

    /// The one group that the target names, if it names exactly one.
    pub fn only_group(&self) -> Option<&str> {
        match &self.clauses[..] {
            [Clause { wish: Wish::Exactly(group, _) | Wish::Between(group, ..) | Wish::PopulationOf(group), .. }] => {
                Some(group)
            }
            _ => None,
        }
    }
}

impl FromStr for Target {
    type Err = PlainError;

    /// A comma ends a clause only once the clause is complete, so `Paris, TX=3` names one group.
    fn from_str(text: &str) -> PlainResult<Self> {
        let mut clauses = Vec::new();
        let mut start = 0;
        let mut end = 0;
        for piece in text.split(',') {
            end += piece.len();
            let pending = text[start..end].trim();
            if piece.contains('=') || matches!(pending, "" | "population" | "equal") || end == text.len() {
                clauses.extend((!pending.is_empty()).then_some(pending));
                start = end + 1;
            }
            end += 1;
        }
        Self::from_clauses(clauses)
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.clauses.iter().map(|clause| clause.text.as_str()).collect::<Vec<_>>().join(","))
    }
}

fn clause(text: &str) -> Result<Clause> {
    let text = text.trim();
    let fault = |cause: &str| Fault::target(format!("target {text:?}: {cause}"));
    let wish = match text.rsplit_once('=').map(|(group, value)| (group.trim().to_owned(), value.trim())) {
        None if text == "population" => Wish::Population,
        None if text == "equal" => Wish::Equal,
        None => return Err(fault("write GROUP=50, GROUP=50%, GROUP=40%..60%, GROUP=population, population or equal")),
        Some((group, "population")) => Wish::PopulationOf(group),
        Some((_, "..")) => return Err(fault("a range needs at least one end")),
        Some((group, value)) => match value.split_once("..") {
            None => Wish::Exactly(group, amount(value).map_err(fault)?),
            Some((low, high)) => {
                let end =
                    |text: &str| (!text.trim().is_empty()).then(|| amount(text.trim()).map_err(fault)).transpose();
                Wish::Between(group, end(low)?, end(high)?)
            }
        },
    };
    Ok(Clause { text: text.to_owned(), wish })
}

fn amount(text: &str) -> Result<Amount, &'static str> {
    if text == "expected" {
        return Ok(Amount::Expected);
    }
    if let Ok(seats) = text.parse() {
        return Ok(Amount::Seats(seats));
    }
    match parse_share(text) {
        Some(share) if (0.0..=1.0).contains(&share) => Ok(Amount::Share(share)),
        Some(_) => Err("a share lies between 0 and 1 (or 0% and 100%), and seats are a whole number from 0"),
        None => Err("expected seats like 50, a share like 50% or 0.5, or the word expected"),
    }
}

/// Reads a share written as `0.1%` or as `0.001`.
pub fn parse_share(text: &str) -> Option<f64> {
    match text.trim().strip_suffix('%') {
        Some(percent) => percent.trim().parse::<f64>().ok().map(|percent| percent / 100.0),
        None => text.trim().parse().ok(),
    }
}
