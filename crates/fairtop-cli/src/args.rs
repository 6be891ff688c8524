//! The command line. Its options come from the table in `fairtop_request::options`.

use std::path::PathBuf;

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches, Subcommand, ValueHint, value_parser};
use fairtop::Param;
use fairtop_request::options::{self, Declaration, flags};
use fairtop_request::{Request, Task};

use crate::shell::ShellSupport;

const ABOUT: &str =
    "Audit a top-k ranking by Katz, PageRank or in-degree, and find the fewest edits that give it a chosen composition";
const EXIT_STATUS: &str = "Exit status: 0 done, 1 the target is not reached or not met, 2 bad usage or input.";
const EDGES: &str = "The graph: delimited text, Parquet, xlsx, JSON, GML, GraphML, GEXF, Matrix Market or Pajek, plain \
    or under gzip, zstd or zip; a folder of parts; or - for standard input";
const DESIGN_EXAMPLE: &str =
    "Example: fairtop design edges.csv --groups people.csv -k 100 --target women=50% -o edits.csv";
const MORE_HELP: &str = "--help shows every option: consent lists, costs, cutoffs, declined edits, drift and more.";

/// The commands that work on a graph, each with its name and its help.
const COMMANDS: [(options::Command, &str, &str); 7] = [
    (options::Command::Audit, "audit", "Who holds the top k, and whether that is more than chance"),
    (options::Command::Design, "design", "The edits that reach the target"),
    (options::Command::Verify, "verify", "Apply a set of edits and judge it from scratch"),
    (options::Command::Explain, "explain", "Why one node stands where it does, and what edits do to it"),
    (options::Command::Rank, "rank", "The scores"),
    (options::Command::Compare, "compare", "Methods side by side"),
    (options::Command::Sweep, "sweep", "Designs for several values of a setting, such as the budget, the target or k"),
];

/// Every command takes these, before or after its name.
fn is_global(option: &Declaration) -> bool {
    matches!(option.param, Param::Json | Param::Quiet | Param::Threads)
}

pub(crate) fn command() -> Command {
    let of_task = |(task, name, about): (options::Command, &'static str, &'static str)| {
        let edges = Arg::new("edges").value_name("EDGES").required(true).help(EDGES).help_heading("Input");
        let command = Command::new(name)
            .about(about)
            .arg(edges.value_parser(value_parser!(PathBuf)).value_hint(ValueHint::AnyPath))
            .args(flags(Some(task), |option| option.commands.contains(&task) && !is_global(option)));
        match task {
            options::Command::Audit => {
                command.mut_arg("edges", |edges| edges.required(false).required_unless_present("scores"))
            }
            options::Command::Design => {
                command.after_help(format!("{DESIGN_EXAMPLE}\n{MORE_HELP}")).after_long_help(DESIGN_EXAMPLE)
            }
            _ => command,
        }
    };
    let generate = Generate::augment_subcommands(Command::new("generate"));
    let command = Command::new("fairtop")
        .bin_name("fairtop")
        .version(fairtop::VERSION)
        .about(ABOUT)
        .after_help(EXIT_STATUS)
        .max_term_width(110)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .args(flags(None, is_global).map(|flag| flag.global(true)))
        .subcommands(COMMANDS.map(of_task))
        .subcommand(
            generate
                .about("Write a synthetic graph with two groups")
                .subcommand_required(true)
                .arg_required_else_help(true),
        );
    ShellSupport::augment_subcommands(command)
}

/// What a command line asks for.
pub(crate) enum Invocation {
    /// A request about the graph in this file. An audit of given scores needs none.
    OnGraph(Option<PathBuf>),
    Generate(Generate),
    ShellSupport(ShellSupport),
}

/// The invocation, and its request. That of a command without a graph holds only the options that every command takes.
pub(crate) fn parse(matches: &ArgMatches) -> Result<(Invocation, Request), clap::Error> {
    let whole = matches;
    let (name, matches) = whole.subcommand().expect("a subcommand is required");
    Ok(match COMMANDS.into_iter().find(|(_, own, _)| *own == name) {
        Some((task, ..)) => {
            (Invocation::OnGraph(matches.get_one("edges").cloned()), Request::from_flags(task.task(), matches))
        }
        None => {
            let invocation = match ShellSupport::has_subcommand(name) {
                true => Invocation::ShellSupport(ShellSupport::from_arg_matches(whole)?),
                false => Invocation::Generate(Generate::from_arg_matches(matches)?),
            };
            (invocation, Request::from_flags(Task::default(), matches))
        }
    })
}

#[derive(Subcommand)]
pub(crate) enum Generate {
    /// Biased preferential attachment
    Bpa {
        #[command(flatten)]
        common: Generated,
        /// The links that each new node makes
        #[arg(short = 'm', long, default_value_t = 2)]
        links: usize,
        /// The chance that a new node is in the minority, group 1
        #[arg(long, default_value = "0.35", value_parser = share)]
        minority: f64,
        /// The weight w of a link across groups, against 1 within a group: below 1 is homophilous, and above 1
        /// heterophilous. The h of Karimi et al. and netin is 1 / (1 + w)
        #[arg(long, default_value_t = 0.5)]
        homophily: f64,
    },
    /// A graph where the best-ranked candidate is not the cheapest; design it with -k 10 --target 1=1
    Planted {
        #[command(flatten)]
        common: Generated,
        /// The length of the list that it is made for
        #[arg(short, long = "k", default_value_t = 10)]
        k: usize,
        /// How many dearer candidates rank above the cheap one [default: 1 to 4, by the seed]
        #[arg(long, value_name = "N")]
        decoys: Option<usize>,
    },
}

#[derive(Args)]
pub(crate) struct Generated {
    /// The number of nodes
    #[arg(short, long, default_value_t = 2500, value_name = "N")]
    pub(crate) nodes: usize,
    /// The same seed gives the same graph
    #[arg(long, default_value_t = 0, value_name = "N")]
    pub(crate) seed: u64,
    /// The folder for edges.txt and groups.txt
    #[arg(short, long, value_name = "FOLDER")]
    pub(crate) output: PathBuf,
}

fn share(text: &str) -> Result<f64, &'static str> {
    fairtop::parse_share(text).ok_or("expected a share like 0.1% or 0.001")
}
