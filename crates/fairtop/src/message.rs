//! Text that names options, which each front end spells in its own way.

use std::fmt;

use crate::note::NoteCode;

macro_rules! params {
    ($($variant:ident $name:literal)*) => {
        /// An option, by meaning. The command spells it as a flag, and Python as a keyword.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Param {
            $(#[doc = concat!("`--", $name, "`")] $variant,)*
        }

        impl Param {
            /// Every option.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// As on the command line, and in JSON: `--max-per-source`.
            pub fn flag(self) -> &'static str {
                match self {
                    $(Self::$variant => concat!("--", $name),)*
                }
            }
        }
    };
}

params! {
    Acceptance "acceptance" Actions "actions" Admissible "admissible"
    AllowSources "allow-sources" AllowTargets "allow-targets"
    Alpha "alpha" BaseColumn "base-column" Bipartite "admissible bipartite" Budget "budget"
    Candidates "candidates" Centrality "centrality" Confidence "confidence" CountRepeats "count-repeats"
    CrossGroup "admissible cross-group" Cutoffs "cutoffs" DecimalMark "decimal-mark"
    Directed "directed" Drift "drift" Edits "edits"
    Effort "effort" Eligible "eligible" Exclude "exclude" Forbid "forbid" Format "format" Frontier "frontier"
    GroupColumn "group-column" Groups "groups" Growth "growth"
    Header "header" K "k" Keep "keep" Later "later" Margin "margin"
    MaxLost "max-lost" MaxPerSource "max-per-source" MaxPerTarget "max-per-target" NewWeight "new-weight"
    NoHeader "no-header" NodeColumn "node-column" Output "output" Protect "protect" Removable "removable"
    Result "result" SameGroup "admissible same-group" SelfLoops "self-loops"
    Sheet "sheet" SourceColumn "source-column"
    Symmetrize "symmetrize" Target "target" TargetColumn "target-column" TimeLimit "time-limit"
    Tolerance "tolerance" Trials "trials" TwoHop "admissible two-hop"
    TwoHopGrowing "admissible two-hop-growing" TwoMode "two-mode" Undirected "undirected" Vary "vary"
    WeightColumn "weight-column" Width "width"
    Csv "csv" Json "json" Method "method" Methods "methods" Quiet "quiet" Report "report" Seed "seed" Spark "spark"
    Threads "threads"
    ActiveSince "active-since" Details "details" MaxAsked "max-asked" Maximize "maximize" Plausible "plausible"
    Since "since" SkipStage "skip-stage" Verbose "verbose" TimeColumn "time-column" Until "until"
    ControlColumn "control-column" NameColumn "name-column" Node "node" ScoreColumn "score-column" Scores "scores"
    Title "title" Why "why" Members "members" By "by" MaxMembers "max-members"
}

impl Param {
    /// As in Python: `max_per_source`, or `admissible="two-hop"`.
    pub fn keyword(self) -> String {
        let name = self.flag().trim_start_matches('-');
        match name.split_once(' ') {
            Some((name, value)) => format!("{name}={value:?}"),
            None => name.replace('-', "_"),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
enum Part {
    Text(String),
    Param(Param),
    /// It has no text.
    Code(NoteCode),
}

/// An error's or a note's text, with the options in it kept as values. It displays them as flags.
///
/// ```
/// use fairtop::{Param, message};
///
/// let most = 3;
/// let text = message!(Param::MaxPerSource, " is over {most}");
/// assert_eq!(text.to_string(), "--max-per-source is over 3");
/// assert_eq!(text.spelt(Param::keyword), "max_per_source is over 3");
/// ```
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Message(Vec<Part>);

impl Message {
    /// This message, then `more`.
    #[must_use]
    pub fn and(mut self, more: impl Into<Self>) -> Self {
        self.0.extend(more.into().0);
        self
    }

    /// The options that it names.
    pub fn params(&self) -> impl Iterator<Item = Param> {
        self.0.iter().filter_map(|part| match part {
            Part::Param(param) => Some(*param),
            Part::Text(_) | Part::Code(_) => None,
        })
    }

    /// What it is about, if it is a note.
    pub fn code(&self) -> NoteCode {
        let code = |part: &Part| if let Part::Code(code) = part { Some(*code) } else { None };
        self.0.iter().find_map(code).unwrap_or_default()
    }

    /// The text, with each option as `spell` gives it.
    pub fn spelt<S: AsRef<str>>(&self, spell: impl Fn(Param) -> S) -> String {
        let mut text = String::new();
        for part in &self.0 {
            match part {
                Part::Text(words) => text += words,
                Part::Param(param) => text += spell(*param).as_ref(),
                Part::Code(_) => {}
            }
        }
        text
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spelt(Param::flag))
    }
}

impl From<String> for Message {
    fn from(text: String) -> Self {
        Self(vec![Part::Text(text)])
    }
}

impl From<&str> for Message {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<Param> for Message {
    fn from(param: Param) -> Self {
        Self(vec![Part::Param(param)])
    }
}

impl From<NoteCode> for Message {
    fn from(code: NoteCode) -> Self {
        Self(vec![Part::Code(code)])
    }
}

/// Joins format strings, options, a note's code and other messages into a [`Message`].
#[macro_export]
macro_rules! message {
    (@onto $so_far:expr;) => { $so_far };
    (@onto $so_far:expr; $text:literal $(, $($rest:tt)*)?) => {
        $crate::message!(@onto $so_far.and(format!($text)); $($($rest)*)?)
    };
    (@onto $so_far:expr; $part:expr $(, $($rest:tt)*)?) => {
        $crate::message!(@onto $so_far.and($part); $($($rest)*)?)
    };
    ($($parts:tt)*) => { $crate::message!(@onto $crate::Message::default(); $($parts)*) };
}
