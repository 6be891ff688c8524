//! The table of options. Each is declared here once, and from that come the flags, Python's keywords and their checks,
//! what a result remembers, the guard against overwriting an input, Spark's allow-list and `docs/options.md`.
//!
//! A row is the help, the field with its type, a [`Declaration`], and after `=>` how a result remembers the option.

mod declaration;
mod expansion;
mod remembering;
mod value;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use clap::{Arg, ArgMatches};
pub use declaration::{Command, Declaration, Kind, Reach, Remembered, Section, Task};
use declaration::{PAPER_HEADING, declare};
use expansion::options;
use fairtop::{Param, Range};
use fairtop_io::{EdgeEnd, ListKind};
use remembering::{Decision, Fingerprinted, Forgotten, Number, Remembering, Slot, TableLayout};
pub(crate) use remembering::{Fingerprint, Verbatim};
use serde::{Deserialize, Serialize};
pub(crate) use value::NumberOrText;
use value::Value;

use Command::{Audit, Compare, Design, Explain, Rank, Sweep, Verify};

/// The fingerprints of the lists of one run, by their keywords, and that of the base scores under [`BASE`].
pub(crate) type Fingerprints = BTreeMap<String, Fingerprint>;
pub(crate) const BASE: &str = "base";

/// An option that a request gives.
pub(crate) struct GivenOption<'a> {
    pub(crate) option: &'static Declaration,
    pub(crate) number: Option<f64>,
    pub(crate) path: Option<&'a Path>,
}

/// The flags of the options that are `wanted`, with their help for `command`.
pub fn flags(command: Option<Command>, wanted: impl Fn(&Declaration) -> bool) -> impl Iterator<Item = Arg> {
    let mut rows: Vec<_> = OPTIONS.iter().zip(PARSERS).filter(|(option, _)| wanted(option)).collect();
    rows.sort_by_key(|(option, _)| option.heading == PAPER_HEADING);
    rows.into_iter().filter_map(move |(option, parsed_by)| option.flag(command).map(parsed_by))
}

const EVERY_COMMAND: &[Command] = &[Rank, Audit, Design, Verify, Compare, Sweep, Explain];
const WITH_GROUPS: &[Command] = &[Audit, Design, Verify, Compare, Sweep];
const WITH_A_PAGE: &[Command] = &[Audit, Design, Verify, Compare, Sweep, Explain];

const INPUT: Section = Section { heading: "Input", commands: EVERY_COMMAND };
const RANKING: Section = Section { heading: "Ranking", commands: EVERY_COMMAND };
const TARGET: Section = Section { heading: "Target", commands: WITH_GROUPS };
const LIMITS: Section =
    Section { heading: "Limits on edits (all hold at once)", commands: &[Design, Verify, Compare, Sweep] };
const UNCERTAINTY: Section = Section { heading: "Uncertainty", commands: WITH_GROUPS };
const SEARCH: Section = Section { heading: "Search", commands: &[Design, Compare, Sweep] };
const EDITS: Section = Section { heading: "Edits", commands: &[Verify, Explain] };
const QUESTION: Section = Section { heading: "Further questions", commands: &[Audit] };
const OUTPUT: Section = Section { heading: "Output", commands: EVERY_COMMAND };

const STUDY_OUTPUT: &str = "Write the table of results as CSV; - prints it in place of the result";

options! {
    /// Where the groups are, and where the graph is solved.
    places: Places in INPUT {
        /// A table of nodes and their labels
        groups: Option<PathBuf> = declare(Param::Groups, Kind::Input).reach(Reach::Command).common().on_spark()
            => Forgotten;
        /// Leave the graph in Spark, at this master; the files are Parquet or CSV that Spark reads
        spark: Option<String> = declare(Param::Spark, Kind::Word).value_name("MASTER")
            .commands(&[Rank, Audit, Design, Verify]).on_spark() => Forgotten;
    }

    /// How to read the graph and its groups.
    reading: Reading in INPUT {
        /// Rows count both ways, and an edit is a mutual link
        undirected: bool = declare(Param::Undirected, Kind::Flag).common().on_spark()
            .in_python("It is the default for undirected graph objects.") => Decision;
        /// Rows count both ways, and an edit is one directed edge
        symmetrize: bool = declare(Param::Symmetrize, Kind::Flag).topic(Param::Undirected).on_spark() => Decision;
        /// The graph is directed, even if the file says that all of it is undirected
        directed: bool = declare(Param::Directed, Kind::Flag).topic(Param::Undirected).on_spark() => Decision;
        /// Sources and targets are different kinds of node, such as users and items; only targets take seats
        two_mode: bool = declare(Param::TwoMode, Kind::Flag).on_spark() => Decision;
        /// drop, or keep to count them as NetworkX does [default: drop]
        self_loops: Option<String> = declare(Param::SelfLoops, Kind::Word).value_name("WHAT").on_spark()
            .in_python("With them, the parallel edges of a multigraph count too.") => Decision;
        /// The column of an edge's source, by name or position from 1
        source_column: Option<String> = declare(Param::SourceColumn, Kind::Column).on_spark() => TableLayout;
        /// The column of an edge's target
        target_column: Option<String> = declare(Param::TargetColumn, Kind::Column).topic(Param::SourceColumn)
            .on_spark() => TableLayout;
        /// Each row is a paper, a team or a meeting, and every two of its members get a mutual link. One column holds
        /// a list, split at ; or |; several columns hold a member each
        members: Vec<String> = declare(Param::Members, Kind::Columns).value_name("COLUMNS").topic(Param::SourceColumn)
            .common() => TableLayout;
        /// There is a row for each member, and this column names the paper, team or meeting
        by: Option<String> = declare(Param::By, Kind::Column).topic(Param::SourceColumn) => TableLayout;
        /// Leave out the papers, teams or meetings with more members than this [default: over 1000 is an error]
        max_members: Option<usize> = declare(Param::MaxMembers, Kind::Whole).range(Range::AT_LEAST_ONE) => TableLayout;
        /// The column or edge attribute of the weights; repeated rows add up
        weight_column: Option<String> = declare(Param::WeightColumn, Kind::Column).common().on_spark()
            .values_keyword("weight")
            .in_python("`weight` may also be True, for a matrix's entries or the graph's own weights, a mapping \
                from pairs, or a number for each edge. A series goes by its index.") => TableLayout;
        /// Each row weighs 1, so that repeats add up, as in a log of interactions
        count_repeats: bool = declare(Param::CountRepeats, Kind::Flag).topic(Param::WeightColumn).on_spark()
            => TableLayout;
        /// The column or edge attribute that says when each row happened: numbers, or ISO 8601 dates and times
        time_column: Option<String> = declare(Param::TimeColumn, Kind::Column) => TableLayout;
        /// Only the rows of this time or later are the graph, like 2015 or 2015-06-30
        since: Option<String> = declare(Param::Since, Kind::Time) => Decision;
        /// Only the rows up to this time are the graph; a date includes its whole day
        until: Option<String> = declare(Param::Until, Kind::Time) => Decision;
        /// The column of the group file that names the node
        node_column: Option<String> = declare(Param::NodeColumn, Kind::Column).on_spark() => TableLayout;
        /// The column or node attribute of the label; several make intersectional groups
        group_column: Vec<String> = declare(Param::GroupColumn, Kind::Columns).common().on_spark() => TableLayout;
        /// The column of the group file, or the node attribute, of the base scores: Katz's beta, PageRank's
        /// personalisation
        base_column: Option<String> = declare(Param::BaseColumn, Kind::Column).on_spark().values_keyword("base")
            .in_python("`base` may also be one number, a mapping, a series or an array. A node without one has 1, \
                or 0 under in-degree.") => TableLayout;
        /// The column of the group file, or the node attribute, that may explain a gap, such as a cohort
        control_column: Option<String> = declare(Param::ControlColumn, Kind::Column).commands(WITH_GROUPS).common()
            => TableLayout;
        /// The column of the group file, or the node attribute, that says what people call each node
        name_column: Option<String> = declare(Param::NameColumn, Kind::Column).commands(WITH_A_PAGE) => Forgotten;
        /// The first row of the edge file is a header
        header: bool = declare(Param::Header, Kind::Flag).on_spark() => Forgotten;
        /// The first row of the edge file is an edge
        no_header: bool = declare(Param::NoHeader, Kind::Flag).on_spark() => Forgotten;
        /// point or comma, where a column of numbers like 1.200 cannot tell
        decimal_mark: Option<String> = declare(Param::DecimalMark, Kind::Word).value_name("MARK").on_spark()
            => TableLayout;
        /// edges, matrix or adjacency-list, where the content cannot tell; edges also takes every cell as one name
        format: Option<String> = declare(Param::Format, Kind::Word).value_name("FORMAT") => Forgotten;
        /// The name of a workbook's sheet; give it twice for the edges' and then the groups'
        sheet: Vec<String> = declare(Param::Sheet, Kind::Names).value_name("SHEET") => Forgotten;
    }

    /// How the nodes are ranked.
    rule: Rule in RANKING {
        /// katz, pagerank or in-degree [default: katz]
        centrality: Option<String> = declare(Param::Centrality, Kind::Word).value_name("RULE").common().on_spark()
            => Decision;
        /// Katz's attenuation, like 0.001 or 0.5/rho [default: 1 / largest out-weight]; PageRank's damping
        /// [default: 0.85]
        alpha: Option<String> = declare(Param::Alpha, Kind::Alpha).value_name("ALPHA").alias("damping").common()
            .on_spark() => Number;
        /// Only these nodes take seats
        eligible: Option<PathBuf> = declare(Param::Eligible, Kind::Nodes(EdgeEnd::Target)).on_spark() => Fingerprinted;
    }

    /// What the list should look like.
    aim: Aim in TARGET {
        /// The length of the list [default: 100]
        k: Option<usize> = declare(Param::K, Kind::Whole).value_name("K").short('k').commands(EVERY_COMMAND).common()
            .own_help(&[(Rank, "List this many nodes [default: 20 as text, and otherwise all]")]).on_spark()
            => Decision;
        /// women=50 (seats), women=50%, women=30%.. (at least), women=40%..60%, women=population,
        /// women=expected (what chance gives), population or equal; repeat it or use commas
        target: Vec<String> = declare(Param::Target, Kind::Target).value_name("TARGET").common().on_spark()
            .in_python("It may also be a mapping from groups to seats (`50`), shares (`0.5`), ranges (`(0.4, 0.6)`, \
                `(40, None)`) or `\"population\"`.") => Decision;
        /// Parts of the target, one group each, whose names may hold any character
        clauses: Vec<String> = declare(Param::Target, Kind::Names).reach(Reach::Internal).on_spark() => Decision;
        /// Win this group the most seats that the budget allows; under uncertainty, the most on average
        maximize: Option<String> = declare(Param::Maximize, Kind::Word).value_name("GROUP").topic(Param::Target)
            .commands(LIMITS.commands).common() => Decision;
        /// The target's shares must also hold in these shorter lists, like 20,50
        cutoffs: Vec<usize> = declare(Param::Cutoffs, Kind::Wholes).value_name("LENGTHS").on_spark() => Decision;
        /// Also accept every count c with (c/k - share)^2 <= EPS
        tolerance: Option<f64> = declare(Param::Tolerance, Kind::Real).value_name("EPS").range(Range::TOLERANCE)
            .of_the_paper().needs_target().on_spark() => Decision;
        /// The target must hold however the nodes within this distance of the cutoff are ordered, like 0.1%
        margin: Option<String> = declare(Param::Margin, Kind::Share).range(Range::MARGIN).needs_target().on_spark()
            => Number;
    }

    /// What else is asked about a ranking.
    question: Question in QUESTION {
        /// Say whether each group has fewer links or weaker ones, and give its seats under each ranking rule
        why: bool = declare(Param::Why, Kind::Flag).common() => Forgotten;
        /// Audit this table of nodes and scores, from any ranking; the graph is then not needed
        scores: Option<PathBuf> = declare(Param::Scores, Kind::Input).common()
            .in_python("It may also be a mapping, a series or a table, such as any NetworkX centrality.") => Forgotten;
        /// The column of that table that holds the scores, where its headings cannot tell
        score_column: Option<String> = declare(Param::ScoreColumn, Kind::Column) => Forgotten;
        /// The node to explain
        node: Option<String> = declare(Param::Node, Kind::Node).commands(&[Explain]).common() => Forgotten;
    }

    /// Which edits may be made.
    limits: Limits in LIMITS {
        /// Any of add, remove and rewire, with commas [default: add]
        actions: Vec<String> = declare(Param::Actions, Kind::Words).value_name("ACTIONS").common().on_spark()
            => Decision;
        /// A new link must be among the N that a standard recommender would suggest to its source
        plausible: Option<usize> = declare(Param::Plausible, Kind::Whole).range(Range::AT_LEAST_ONE).common()
            => Decision;
        /// Both ends of a new link must have a row at this time or later
        active_since: Option<String> = declare(Param::ActiveSince, Kind::Time) => Decision;
        /// all, two-hop, two-hop-growing, same-group, cross-group or bipartite; repeat it or use commas
        admissible: Vec<String> = declare(Param::Admissible, Kind::Words).value_name("SET").on_spark() => Decision;
        /// Add only these edges; the columns cost, weight and acceptance give each its own
        candidates: Option<PathBuf> = declare(Param::Candidates, Kind::Links(ListKind::Candidates)).on_spark()
            .in_python("It may also be pairs, triples with a cost, a mapping from pairs to costs, an array or a table.")
            => Fingerprinted;
        /// Remove or move only these edges; a cost column prices them
        removable: Option<PathBuf> = declare(Param::Removable, Kind::Links(ListKind::Removable)).on_spark()
            => Fingerprinted;
        /// Only these nodes may change their links
        allow_sources: Option<PathBuf> = declare(Param::AllowSources, Kind::Nodes(EdgeEnd::Source)).on_spark()
            => Fingerprinted;
        /// Only these nodes may be linked to
        allow_targets: Option<PathBuf> = declare(Param::AllowTargets, Kind::Nodes(EdgeEnd::Target)).on_spark()
            => Fingerprinted;
        /// No edit touches these nodes
        exclude: Option<PathBuf> = declare(Param::Exclude, Kind::Nodes(EdgeEnd::Both)).on_spark() => Fingerprinted;
        /// These nodes lose no incoming edge
        protect: Option<PathBuf> = declare(Param::Protect, Kind::Nodes(EdgeEnd::Target)).on_spark() => Fingerprinted;
        /// These edges may not be added
        forbid: Option<PathBuf> = declare(Param::Forbid, Kind::Links(ListKind::Links)).on_spark() => Fingerprinted;
        /// No node is asked more often than this. A mutual link is turned so that its source is the one who is asked
        max_asked: Option<usize> = declare(Param::MaxAsked, Kind::Whole).common() => Decision;
        /// No node is the source of more edits than this. A mutual link counts for both its ends
        max_per_source: Option<usize> = declare(Param::MaxPerSource, Kind::Whole).common().on_spark() => Decision;
        /// No node receives more new links than this
        max_per_target: Option<usize> = declare(Param::MaxPerTarget, Kind::Whole).on_spark() => Decision;
        /// No node loses more incoming edges than this
        max_lost: Option<usize> = declare(Param::MaxLost, Kind::Whole).on_spark() => Decision;
        /// The weight of an added edge [default: 1]
        new_weight: Option<f64> = declare(Param::NewWeight, Kind::Real).value_name("W").range(Range::WEIGHT)
            .commands(&[Design, Verify, Compare, Sweep, Explain])
            .on_spark() => Decision;
        /// At most this many edits, or this total cost; inf lifts the budget of an earlier design
        budget: Option<f64> = declare(Param::Budget, Kind::Real).range(Range::BUDGET).common().on_spark() => Decision;
    }

    /// What may go otherwise than planned.
    chances: Chances in UNCERTAINTY {
        /// Each edit happens with this chance, like 80%
        acceptance: Option<String> = declare(Param::Acceptance, Kind::Share).range(Range::ACCEPTANCE).needs_target()
            => Number;
        /// Each edge is lost with this chance, and as many arrive, like 1%
        drift: Option<String> = declare(Param::Drift, Kind::Share).range(Range::DRIFT).needs_target() => Number;
        /// This share of further edges arrives, and none is lost, like 5%
        growth: Option<String> = declare(Param::Growth, Kind::Share).range(Range::GROWTH).needs_target() => Number;
        /// How often the target must then hold [default: 95%]
        confidence: Option<String> = declare(Param::Confidence, Kind::Share).range(Range::CONFIDENCE).needs_target()
            => Number;
        /// How many trials estimate that [default: 1000]
        trials: Option<usize> = declare(Param::Trials, Kind::Whole).range(Range::TRIALS).needs_target() => Decision;
        /// Seeds the trials, and the methods that draw random numbers [default: 0]
        seed: Option<u64> = declare(Param::Seed, Kind::Whole).on_spark() => Decision;
    }

    /// How hard to search.
    tuning: Tuning in SEARCH {
        /// Keep the pending edits of an earlier design, from its CSV or JSON, and add the fewest further ones. The
        /// JSON also gives every option that is not given again
        keep: Option<PathBuf> = declare(Param::Keep, Kind::Links(ListKind::Edits)).on_spark()
            .in_python("It may also be the result itself, or its edits.") => Forgotten;
        /// How many candidates a round of blade compares [default: 2]
        width: Option<usize> = declare(Param::Width, Kind::Whole).value_name("Q").range(Range::AT_LEAST_ONE)
            .of_the_paper().on_spark() => Forgotten;
        /// Scales the work of auto and opt [default: 1]
        effort: Option<f64> = declare(Param::Effort, Kind::Real).value_name("FACTOR").range(Range::EFFORT).on_spark()
            => Forgotten;
        /// How many frontier pairs dense tries [default: all]
        frontier: Option<usize> = declare(Param::Frontier, Kind::Whole).value_name("L").range(Range::AT_LEAST_ONE)
            .of_the_paper() => Forgotten;
        /// Leave out this stage of auto, move of its walks or proof of its bound; repeat it or use commas
        skip_stage: Vec<String> = declare(Param::SkipStage, Kind::Words).value_name("NAME").hidden() => Forgotten;
        /// Print a line on standard error for each stage of auto, as it ends
        verbose: bool = declare(Param::Verbose, Kind::Flag) => Forgotten;
        /// End each search after this long, with its best design so far
        time_limit: Option<f64> = declare(Param::TimeLimit, Kind::Real).value_name("SECONDS").range(Range::SECONDS)
            .on_spark() => Forgotten;
    }

    /// The edits to verify.
    given: Given in EDITS {
        /// The edits, as `design -o` writes them
        edits: Option<PathBuf> = declare(Param::Edits, Kind::Links(ListKind::Edits)).common().on_spark()
            .commands(&[Verify, Compare, Explain])
            .own_help(&[(Compare, "Your own edits, for a row beside the methods' and against the lower bound")])
            .in_python("They may also be pairs of nodes, `Change` tuples, an array or a table.") => Forgotten;
        /// The output of `design --json`: its edits are applied and its counts checked. It also gives every option
        /// that is not given again
        result: Option<PathBuf> = declare(Param::Result, Kind::Input).common().on_spark()
            .own_help(&[(Explain, "The output of `design --json`: its edits, and every option that is not given again")])
            .in_python("It may also be the result itself, or its `to_dict()`.") => Forgotten;
        /// The graph is newer than the edits: count those that have happened or no longer can, and apply the others
        later: bool = declare(Param::Later, Kind::Flag).commands(&[Verify]).common().on_spark() => Forgotten;
    }

    /// How the front end runs the job and hands over its answer.
    delivery: Delivery in OUTPUT {
        /// Write the edits as CSV; - prints it in place of the result
        output: Option<PathBuf> = declare(Param::Output, Kind::Output).short('o').commands(&[Rank, Design, Compare, Sweep])
            .own_help(&[
                (Rank, "Write the scores as CSV; - prints it in place of the result"),
                (Compare, STUDY_OUTPUT),
                (Sweep, STUDY_OUTPUT),
            ]).common().on_spark() => Forgotten;
        /// Give the table of edits the further columns status, common_neighbours and via
        details: bool = declare(Param::Details, Kind::Flag).commands(&[Design, Verify]) => Forgotten;
        /// Write a self-contained HTML page
        report: Option<PathBuf> = declare(Param::Report, Kind::Output).commands(WITH_A_PAGE).common().on_spark()
            => Forgotten;
        /// The title of that page
        title: Option<String> = declare(Param::Title, Kind::Word).value_name("TEXT").commands(WITH_A_PAGE).on_spark()
            => Forgotten;
        /// Print the table as CSV
        csv: bool = declare(Param::Csv, Kind::Flag).commands(&[Compare, Sweep]).reach(Reach::Command).common()
            => Forgotten;
        /// Print the result as JSON
        json: bool = declare(Param::Json, Kind::Flag).reach(Reach::Command).common().on_spark() => Forgotten;
        /// Show no notes and no progress
        quiet: bool = declare(Param::Quiet, Kind::Flag).short('q').common().on_spark() => Forgotten;
        /// Use this many threads; no result depends on it [default: all cores]
        threads: Option<usize> = declare(Param::Threads, Kind::Whole).range(Range::THREADS).on_spark() => Forgotten;
    }

    ; in SEARCH {
        /// auto, blade, blade-no-batch, gap-greedy, same-group, katz-mass, pagerank-mass, dense or opt; or, to reweight
        /// PageRank instead, fairwalk, crosswalk, fairgd, lfpr-n or lfpr-u [default: auto]
        method: Option<String> = declare(Param::Method, Kind::Word).value_name("METHOD").commands(&[Design, Sweep])
            .of_the_paper().on_spark() => Forgotten;
        /// The methods, with commas [default: all that can take the problem; dense and opt up to 100 nodes]
        methods: Vec<String> = declare(Param::Methods, Kind::Words).value_name("METHODS").commands(&[Compare]).common()
            => Forgotten;
        /// A setting and its values, like budget=20,40,80: one of budget, target, k, plausible, centrality, alpha and
        /// width; repeat it for every combination
        vary: Vec<Vec<String>> = declare(Param::Vary, Kind::Vary).value_name("SETTING=VALUES").commands(&[Sweep]).common()
            .in_python("It may also be a mapping from each setting to its values.") => Forgotten;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_option_and_its_param_have_one_name() {
        for option in OPTIONS.iter().filter(|option| option.reach != Reach::Internal) {
            assert_eq!(option.keyword, option.param.keyword());
        }
        let is_a_value = |param: &Param| param.flag().contains(' ');
        for param in Param::ALL.iter().filter(|param| !is_a_value(param)) {
            assert!(OPTIONS.iter().any(|option| option.param == *param), "{param:?} is not declared");
        }
    }

    /// A kind that did not fit its type would lose the value on its way to Spark or from Python.
    #[test]
    fn each_flag_is_seen_as_given_and_survives_json() {
        for option in OPTIONS.iter().filter(|option| option.reach != Reach::Internal) {
            let command = clap::Command::new("test").args(flags(None, |other| other.keyword == option.keyword));
            let value = if option.kind == Kind::Real { "inf" } else { "1" };
            let words = ["test", option.param.flag()].into_iter().chain((option.kind != Kind::Flag).then_some(value));
            let request = Request::from_flags(option.commands[0].task(), &command.get_matches_from(words));
            let copy: Request = serde_json::from_str(&serde_json::to_string(&request).unwrap()).unwrap();
            let given: Vec<_> = copy.given().collect();
            assert_eq!(Vec::from_iter(given.iter().map(|given| given.option.keyword)), [option.keyword]);
            assert_eq!(given[0].path.is_some(), option.kind.is_input() || option.kind == Kind::Output);
            assert!(option.range.is_none() || given[0].number.is_some(), "{}", option.keyword);
        }
    }
}
