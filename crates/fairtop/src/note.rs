//! The codes of notes. A program picks notes by their codes, since their words may change.

use serde::{Deserialize, Serialize};

use crate::message::{Message, Param};

/// What a note is about. In JSON it is spelt like `tie-at-cutoff`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum NoteCode {
    /// The account of what was read.
    Read,
    /// The file's format, sheet or text encoding was guessed.
    FormatGuessed,
    /// A row was taken for a header, a title, a comment or data.
    RowGuessed,
    /// The columns of an edge's ends were guessed.
    ColumnsGuessed,
    /// A column or an attribute is not used.
    ColumnUnused,
    /// A file says which way its links count.
    Direction,
    /// The links were read as directed, but are probably meant to be mutual.
    ProbablyMutual,
    /// Sources and targets are, or may be meant to be, different kinds of node.
    TwoMode,
    /// Weights are unused, missing or added up.
    Weights,
    /// Self-loops or repeated rows were dropped.
    RowsDropped,
    /// Node names look misspelt, or two inputs name different nodes.
    NodeNames,
    /// Labels are missing, or differ only in their spelling.
    Labels,
    /// Some nodes have no base score.
    BaseMissing,
    /// Some nodes have no score in a ranking that was given.
    ScoresMissing,
    /// The values of a control were cut into tenths, or some are missing.
    Control,
    /// An option has no effect on this input.
    OptionIdle,
    /// The usual default of alpha is out of range, and another value was taken.
    AlphaReplaced,
    /// The default of alpha has moved since an earlier design.
    AlphaShifted,
    /// A share was rounded to whole seats.
    TargetRounded,
    /// A target asks for an exact count where "at least" may be meant.
    TargetExact,
    /// The target holds only through a tie at the cutoff.
    TieAtCutoff,
    /// The weight of a new link is far from the usual weights.
    NewWeightUnusual,
    /// Alpha left its valid range in some trials.
    TrialsDiverged,
    /// The search used the suggestions of only some sources.
    SuggestionsPartial,
    /// A span of time leaves out no row, or no node counts as inactive.
    TimeIdle,
    /// Earlier edits name nodes that have left the graph.
    EditsObsolete,
    /// Earlier edits state no weight.
    EditsUnweighted,
    /// An option differs from that of the earlier result.
    RequestDiffers,
    /// A part of the earlier result was not checked.
    NotChecked,
    /// A graph from Spark was solved on the driver.
    SolvedOnDriver,
    /// A node is called like a missing value, such as `NA`.
    MissingEnds,
    /// Nodes that are in no edge move a group's share.
    Isolated,
    /// A note that was given as plain text.
    #[default]
    Other,
}

/// A note as a front end shows it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Note {
    /// What it is about.
    pub code: NoteCode,
    /// Its words.
    pub text: String,
}

impl Note {
    /// A note whose text names no option.
    pub fn new(code: NoteCode, text: impl Into<String>) -> Self {
        Self { code, text: text.into() }
    }

    /// The note of `message`, with each option as `spell` gives it.
    pub fn spelt<S: AsRef<str>>(message: &Message, spell: impl Fn(Param) -> S) -> Self {
        Self { code: message.code(), text: message.spelt(spell) }
    }
}
