//! The command line. The options that Python shares are in `fairtop_request::options`.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use fairtop_request::options::{Aim, Chances, Given, Limits, Reading, Rule, Tuning};
use fairtop_request::{Request, Task};

/// Audit a top-k ranking by Katz, PageRank or in-degree, and find the fewest edits that give it a chosen composition.
#[derive(Parser)]
#[command(name = "fairtop", bin_name = "fairtop", version, max_term_width = 110)]
#[command(after_help = "Exit status: 0 done, 1 the target is not reached or not met, 2 bad usage or input.")]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// Print the result as JSON
    #[arg(long, global = true, help_heading = "Output")]
    pub(crate) json: bool,
    /// Print no notes and no progress
    #[arg(long, short, global = true, help_heading = "Output")]
    pub(crate) quiet: bool,
    /// Use this many threads; no result depends on it [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024), help_heading = "Output", hide_short_help = true)]
    pub(crate) threads: Option<u16>,
}

const DESIGN_EXAMPLE: &str =
    "Example: fairtop design edges.csv --groups people.csv -k 100 --target women=50% -o edits.csv";
const MORE_HELP: &str = "--help shows every option: consent lists, costs, cutoffs, declined edits, drift and more.";
const METHODS: &str = "auto, blade, blade-no-batch, gap-greedy, same-group, katz-mass, pagerank-mass, dense or opt; \
    or, to reweight PageRank instead, fairwalk, crosswalk, fairgd, lfpr-n or lfpr-u [default: auto]";

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Who holds the top k, and who is near the cutoff
    Audit(AuditArgs),
    /// The edits that reach the target
    #[command(after_help = format!("{DESIGN_EXAMPLE}\n{MORE_HELP}"), after_long_help = DESIGN_EXAMPLE)]
    Design(DesignArgs),
    /// Apply a set of edits and judge it from scratch
    Verify(VerifyArgs),
    /// The scores
    Rank(RankArgs),
    /// Methods side by side
    Compare(CompareArgs),
    /// Designs for several values of k, target, alpha or width
    Sweep(SweepArgs),
    /// Write a synthetic graph with two groups
    #[command(subcommand)]
    Generate(Generate),
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Input")]
pub(crate) struct GraphArgs {
    /// The graph: delimited text, Parquet, xlsx, GML, GraphML, GEXF, Matrix Market or Pajek, plain, gzip or zstd; a folder of parts; or - for standard input
    edges: PathBuf,
    /// A table of nodes and their labels
    #[arg(long, value_name = "FILE")]
    groups: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    rule: Rule,
}

/// The graph, the target and the limits.
#[derive(Args, Clone)]
pub(crate) struct Question {
    #[command(flatten)]
    network: GraphArgs,
    #[command(flatten)]
    aim: Aim,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    chances: Chances,
}

#[derive(Args, Clone)]
pub(crate) struct OnCluster {
    /// Leave the graph in Spark, at this master; the files are Parquet or CSV that Spark reads
    #[arg(long, value_name = "MASTER", help_heading = "Input", hide_short_help = true)]
    spark: Option<String>,
}

#[derive(Args, Clone)]
pub(crate) struct Page {
    /// Write a self-contained HTML page
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    report: Option<PathBuf>,
}

#[derive(Args, Clone)]
pub(crate) struct AuditArgs {
    #[command(flatten)]
    network: GraphArgs,
    #[command(flatten)]
    cluster: OnCluster,
    #[command(flatten)]
    aim: Aim,
    #[command(flatten)]
    chances: Chances,
    #[command(flatten)]
    page: Page,
}

#[derive(Args, Clone)]
pub(crate) struct DesignArgs {
    #[command(flatten)]
    question: Question,
    #[command(flatten)]
    cluster: OnCluster,
    #[arg(long, help = METHODS, help_heading = "Search", hide_short_help = true)]
    method: Option<String>,
    #[command(flatten)]
    tuning: Tuning,
    /// Write the edits as CSV; - prints it in place of the result
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    output: Option<PathBuf>,
    #[command(flatten)]
    page: Page,
}

#[derive(Args, Clone)]
pub(crate) struct VerifyArgs {
    #[command(flatten)]
    question: Question,
    #[command(flatten)]
    cluster: OnCluster,
    #[command(flatten)]
    given: Given,
    #[command(flatten)]
    page: Page,
}

#[derive(Args, Clone)]
pub(crate) struct RankArgs {
    #[command(flatten)]
    network: GraphArgs,
    #[command(flatten)]
    cluster: OnCluster,
    /// List this many nodes [default: 20 as text, all as CSV or JSON]
    #[arg(short, long = "k", value_name = "N", help_heading = "Output", allow_negative_numbers = true)]
    k: Option<usize>,
    /// Write the scores as CSV; - prints it in place of the result
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    output: Option<PathBuf>,
}

#[derive(Args, Clone)]
pub(crate) struct StudyArgs {
    #[command(flatten)]
    question: Question,
    #[command(flatten)]
    tuning: Tuning,
    /// Write the table of results as CSV; - prints it in place of the result
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    output: Option<PathBuf>,
    #[command(flatten)]
    page: Page,
    /// Print the table as CSV
    #[arg(long, conflicts_with = "json", help_heading = "Output")]
    csv: bool,
}

#[derive(Args, Clone)]
pub(crate) struct CompareArgs {
    #[command(flatten)]
    batch: StudyArgs,
    /// The methods, with commas [default: all that can take the problem; dense and opt up to 100 nodes]
    #[arg(long, value_delimiter = ',', help_heading = "Search")]
    methods: Vec<String>,
}

#[derive(Args, Clone)]
pub(crate) struct SweepArgs {
    #[command(flatten)]
    batch: StudyArgs,
    #[arg(long, help = METHODS, help_heading = "Search", hide_short_help = true)]
    method: Option<String>,
    /// k=10,20,50 or target=30%,40% or alpha=0.1/rho,0.5/rho or width=1,2; repeat it for every combination
    #[arg(long, required = true, value_name = "SETTING=VALUES", help_heading = "Search")]
    vary: Vec<String>,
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
        /// The weight of a link across groups, against 1 within a group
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

/// A command that works on a graph: its request, and the files that only the command has.
#[derive(Default)]
pub(crate) struct Invocation {
    pub(crate) request: Request,
    pub(crate) edges: PathBuf,
    pub(crate) groups: Option<PathBuf>,
    pub(crate) spark: Option<String>,
    pub(crate) output: Option<PathBuf>,
    pub(crate) report: Option<PathBuf>,
    pub(crate) prints_csv: bool,
}

impl GraphArgs {
    fn invocation(self, task: Task) -> Invocation {
        let request = Request { task, reading: self.reading, rule: self.rule, ..Request::default() };
        Invocation { request, edges: self.edges, groups: self.groups, ..Invocation::default() }
    }
}

impl Question {
    fn invocation(self, task: Task) -> Invocation {
        let mut invocation = self.network.invocation(task);
        invocation.request.aim = self.aim;
        invocation.request.limits = self.limits;
        invocation.request.chances = self.chances;
        invocation
    }
}

impl StudyArgs {
    fn invocation(self, task: Task) -> Invocation {
        let mut invocation = self.question.invocation(task);
        invocation.request.tuning = self.tuning;
        Invocation { output: self.output, report: self.page.report, prints_csv: self.csv, ..invocation }
    }
}

impl From<AuditArgs> for Invocation {
    fn from(args: AuditArgs) -> Self {
        let mut invocation = args.network.invocation(Task::Audit);
        invocation.request.aim = args.aim;
        invocation.request.chances = args.chances;
        Self { spark: args.cluster.spark, report: args.page.report, ..invocation }
    }
}

impl From<DesignArgs> for Invocation {
    fn from(args: DesignArgs) -> Self {
        let mut invocation = args.question.invocation(Task::Design);
        invocation.request.method = args.method;
        invocation.request.tuning = args.tuning;
        Self { spark: args.cluster.spark, output: args.output, report: args.page.report, ..invocation }
    }
}

impl From<VerifyArgs> for Invocation {
    fn from(args: VerifyArgs) -> Self {
        let mut invocation = args.question.invocation(Task::Verify);
        invocation.request.given = args.given;
        Self { spark: args.cluster.spark, report: args.page.report, ..invocation }
    }
}

impl From<RankArgs> for Invocation {
    fn from(args: RankArgs) -> Self {
        let mut invocation = args.network.invocation(Task::Rank);
        invocation.request.aim.k = args.k;
        Self { spark: args.cluster.spark, output: args.output, ..invocation }
    }
}

impl From<CompareArgs> for Invocation {
    fn from(args: CompareArgs) -> Self {
        let mut invocation = args.batch.invocation(Task::Compare);
        invocation.request.methods = args.methods;
        invocation
    }
}

impl From<SweepArgs> for Invocation {
    fn from(args: SweepArgs) -> Self {
        let mut invocation = args.batch.invocation(Task::Sweep);
        invocation.request.method = args.method;
        invocation.request.vary = args.vary.into_iter().map(|text| vec![text]).collect();
        invocation
    }
}
