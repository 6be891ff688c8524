//! What the table of options says about each one, and the flag that follows from it.

use clap::{Arg, ValueHint};
use fairtop::{Param, Range};
use fairtop_io::{EdgeEnd, ListKind};
use serde::{Deserialize, Serialize};

/// What is to be done.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Task {
    /// List the best nodes.
    #[default]
    Rank,
    /// Say who holds the top k.
    Audit,
    /// Find edits.
    Design,
    /// Judge given edits.
    Verify,
    /// Run several methods.
    Compare,
    /// Design for several settings.
    Sweep,
}

/// A command, or the Python function of its name. Each takes some of the options.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Command {
    /// List the best nodes.
    Rank,
    /// Say who holds the top k.
    Audit,
    /// Find edits.
    Design,
    /// Judge given edits.
    Verify,
    /// Run several methods.
    Compare,
    /// Design for several settings.
    Sweep,
    /// Say why one node stands where it does.
    Explain,
}

impl Command {
    /// The task of its request. [`Task`] was released as a closed list, so explaining is verifying for one `node`.
    pub fn task(self) -> Task {
        match self {
            Self::Rank => Task::Rank,
            Self::Audit => Task::Audit,
            Self::Design => Task::Design,
            Self::Verify | Self::Explain => Task::Verify,
            Self::Compare => Task::Compare,
            Self::Sweep => Task::Sweep,
        }
    }
}

/// What an option's value means. Each front end takes the forms of it that its users would expect.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// On or off.
    Flag,
    /// One word or name.
    Word,
    /// One node.
    Node,
    /// Several words, with commas or by repeating the flag.
    Words,
    /// Several names that may hold commas, by repeating the flag.
    Names,
    /// A column, by its name or its position.
    Column,
    /// Several columns.
    Columns,
    /// A whole number.
    Whole,
    /// Several whole numbers.
    Wholes,
    /// A number.
    Real,
    /// A number or a percentage.
    Share,
    /// A number, or a fraction of 1/rho.
    Alpha,
    /// A number, or an ISO 8601 date or time.
    Time,
    /// The clauses of a target.
    Target,
    /// The settings of a sweep, each with its values.
    Vary,
    /// An input file that lists nodes. In a two-mode graph they are of this kind.
    Nodes(EdgeEnd),
    /// An input file that lists links or edits.
    Links(ListKind),
    /// Another input file.
    Input,
    /// A file to write.
    Output,
}

impl Kind {
    /// Whether the option names a file that is read, and so must not be overwritten.
    pub fn is_input(self) -> bool {
        matches!(self, Self::Nodes(_) | Self::Links(_) | Self::Input)
    }
}

/// Where an option can be given.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Reach {
    /// As a flag and as a keyword.
    Everywhere,
    /// Only as a flag. Python does the same in another way.
    Command,
    /// Only in a request that a front end has built.
    Internal,
}

/// How a result remembers an option.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Remembered {
    /// It does not.
    No,
    /// By its value, which decides the ranking, the target or the limits.
    Value,
    /// By its value, which says where a table holds the graph. Another form of the same graph does not need it.
    Layout,
    /// By the fingerprint of the list, which cannot stand in for it.
    Fingerprint,
}

/// The heading of the options that serve only to reproduce the paper and its baselines.
pub(super) const PAPER_HEADING: &str = "Reproducing the paper";

/// A group of options, under one heading of the help.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Section {
    /// Its heading.
    pub heading: &'static str,
    /// The commands that take its options, unless an option names its own.
    pub commands: &'static [Command],
}

/// One row of the table of options.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Declaration {
    /// Its name in Python and in JSON. The flag has hyphens for the underscores.
    pub keyword: &'static str,
    /// How messages name it.
    pub param: Param,
    /// What its value means.
    pub kind: Kind,
    /// What stands for the value in the help.
    pub value_name: &'static str,
    /// The numbers that it may be.
    pub range: Option<Range>,
    /// The heading under which the help lists it.
    pub heading: &'static str,
    /// The commands that take it.
    pub commands: &'static [Command],
    /// Where it can be given.
    pub reach: Reach,
    /// How a result remembers it.
    pub remembered: Remembered,
    /// Options with one topic say one thing in different ways, so giving any of them keeps all from being recalled.
    pub topic: Param,
    /// Whether distributed Spark honours it. Otherwise it is refused there, by name.
    pub on_spark: bool,
    /// Whether it means nothing without a target.
    pub needs_target: bool,
    /// Whether `-h` shows it, as something that a first run needs.
    pub is_common: bool,
    /// Whether the help and the reference leave it out, as a tool for fairtop's own developers.
    pub is_hidden: bool,
    /// A second name, for the flag and the keyword.
    pub alias: Option<&'static str>,
    /// What Python takes beyond the command's forms.
    pub in_python: &'static str,
    /// A keyword with which Python takes the values themselves, or this column.
    pub values_keyword: Option<&'static str>,
    short: Option<char>,
    help: &'static str,
    own_help: &'static [(Command, &'static str)],
}

/// Starts a row of the table.
pub(super) const fn declare(param: Param, kind: Kind) -> Declaration {
    let value_name = match kind {
        Kind::Column | Kind::Columns => "COLUMN",
        Kind::Whole | Kind::Real => "N",
        Kind::Share => "SHARE",
        Kind::Time => "TIME",
        Kind::Node => "NAME",
        Kind::Nodes(_) | Kind::Links(_) | Kind::Input | Kind::Output => "FILE",
        _ => "",
    };
    Declaration {
        keyword: "",
        param,
        kind,
        value_name,
        range: None,
        heading: "",
        commands: &[],
        reach: Reach::Everywhere,
        remembered: Remembered::No,
        topic: param,
        on_spark: false,
        needs_target: false,
        is_common: false,
        is_hidden: false,
        alias: None,
        in_python: "",
        values_keyword: None,
        short: None,
        help: "",
        own_help: &[],
    }
}

/// Each of these sets the field that it is named after.
impl Declaration {
    pub(super) const fn value_name(self, value_name: &'static str) -> Self {
        Self { value_name, ..self }
    }

    pub(super) const fn range(self, range: Range) -> Self {
        Self { range: Some(range), ..self }
    }

    pub(super) const fn commands(self, commands: &'static [Command]) -> Self {
        Self { commands, ..self }
    }

    pub(super) const fn reach(self, reach: Reach) -> Self {
        Self { reach, ..self }
    }

    pub(super) const fn topic(self, topic: Param) -> Self {
        Self { topic, ..self }
    }

    pub(super) const fn on_spark(self) -> Self {
        Self { on_spark: true, ..self }
    }

    pub(super) const fn needs_target(self) -> Self {
        Self { needs_target: true, ..self }
    }

    pub(super) const fn common(self) -> Self {
        Self { is_common: true, ..self }
    }

    /// Lists the option last, under [`PAPER_HEADING`].
    pub(super) const fn of_the_paper(self) -> Self {
        Self { heading: PAPER_HEADING, ..self }
    }

    pub(super) const fn hidden(self) -> Self {
        Self { is_hidden: true, ..self }
    }

    pub(super) const fn alias(self, alias: &'static str) -> Self {
        Self { alias: Some(alias), ..self }
    }

    pub(super) const fn in_python(self, in_python: &'static str) -> Self {
        Self { in_python, ..self }
    }

    pub(super) const fn values_keyword(self, keyword: &'static str) -> Self {
        Self { values_keyword: Some(keyword), ..self }
    }

    pub(super) const fn short(self, short: char) -> Self {
        Self { short: Some(short), ..self }
    }

    pub(super) const fn own_help(self, own_help: &'static [(Command, &'static str)]) -> Self {
        Self { own_help, ..self }
    }

    /// Adds what the row says outside its builder calls.
    pub(super) const fn completed(
        self,
        keyword: &'static str,
        help: &'static str,
        section: Section,
        remembered: Remembered,
    ) -> Self {
        let commands = if self.commands.is_empty() { section.commands } else { self.commands };
        let heading = if self.heading.is_empty() { section.heading } else { self.heading };
        Self { keyword, help, heading, commands, remembered, ..self }
    }
}

impl Declaration {
    /// Its help, in the words for `command` where that has its own.
    pub fn help(&self, command: Option<Command>) -> &'static str {
        self.own_help.iter().find(|(own, _)| Some(*own) == command).map_or(self.help.trim(), |(_, help)| help)
    }

    /// Its flag without a parser, unless it has no flag.
    pub(super) fn flag(&self, command: Option<Command>) -> Option<Arg> {
        if self.reach == Reach::Internal {
            return None;
        }
        let flag = Arg::new(self.keyword)
            .long(self.param.flag().trim_start_matches('-'))
            .short(self.short)
            .visible_aliases(self.alias)
            .help(self.help(command))
            .help_heading(self.heading)
            .hide(self.is_hidden)
            .hide_short_help(!self.is_common);
        let flag = if self.value_name.is_empty() { flag } else { flag.value_name(self.value_name) };
        // A negative number is taken as a value, so that its error is about its range and not about an unknown flag.
        Some(match self.kind {
            Kind::Words | Kind::Columns | Kind::Wholes => flag.value_delimiter(','),
            Kind::Whole | Kind::Real | Kind::Alpha | Kind::Time => flag.allow_negative_numbers(true),
            Kind::Share => flag.allow_hyphen_values(true),
            Kind::Vary => flag.required(true),
            Kind::Node => flag.required(true).allow_negative_numbers(true),
            Kind::Nodes(_) | Kind::Links(_) | Kind::Input | Kind::Output => flag.value_hint(ValueHint::AnyPath),
            Kind::Flag | Kind::Word | Kind::Names | Kind::Column | Kind::Target => flag,
        })
    }
}
