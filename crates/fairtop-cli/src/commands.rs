//! Running a command that works on a graph: read, carry out, write, show.

use std::io::{self, Write};
use std::path::Path;
use std::time::Instant;

use fairtop::{Groups, Note, NoteCode, Scores};
use fairtop_io::Network;
use fairtop_report::Provenance;
use fairtop_request::{Answer, FrontEnd, Inputs, Job, Log, Request, Task, account_of_graph, dropped_rows};

use crate::console::Console;
use crate::destinations::Destinations;
use crate::{Cluster, CommandError, text};

/// How many nodes `rank` shows as text, unless it is told.
const SHOWN: usize = 20;

/// A checked command, whose outputs can be written.
pub(crate) struct Session<'a> {
    edges: Option<&'a Path>,
    /// As it was given. The job's own request also has the options of an earlier design.
    request: &'a Request,
    job: Job,
    files: Destinations,
    console: &'a Console,
    provenance: Provenance,
}

impl<'a> Session<'a> {
    pub(crate) fn new(
        edges: Option<&'a Path>,
        request: &'a Request,
        console: &'a Console,
        provenance: Provenance,
    ) -> Result<Self, CommandError> {
        let (output, report) = (&request.delivery.output, &request.delivery.report);
        let inputs: Vec<&Path> = edges.into_iter().chain(request.paths()).collect();
        // A cluster has its own file systems.
        if request.places.spark.is_none() {
            require_readable(&inputs)?;
        }
        let job = request.clone().check()?;
        if request.task != Task::Rank
            && request.question.node.is_none()
            && request.places.groups.is_none()
            && job.request().reading.group_column.is_empty()
            && !edges.is_some_and(|edges| job.layout(&console.monitor).finds_groups_in(edges))
        {
            return Err(Job::missing_groups().into());
        }
        if request.task == Task::Design && output.is_some() && !job.method().adds_edges() {
            return Err(CommandError::new(format!(
                "method {} adds no edges, so -o has nothing to write",
                job.method()
            )));
        }
        let files = Destinations::prepare(&inputs, output.as_deref(), report.as_deref(), console)?;
        Ok(Self { edges, request, job, files, console, provenance })
    }

    /// Says whether the target is met.
    pub(crate) fn run_here(&self) -> Result<bool, CommandError> {
        let Self { edges, request, .. } = *self;
        let groups = request.places.groups.as_deref();
        let start = Instant::now();
        let layout = self.job.layout(&self.console.monitor);
        let mut remarks_on_scores = Vec::new();
        let scores_file = request.question.scores.as_deref();
        let scores = scores_file.map(|path| layout.load_scores(path, &mut remarks_on_scores)).transpose()?;
        let layout = layout.nodes(scores.iter().flat_map(|table| table.nodes.iter().cloned()));
        // Without a group file, the labels are a column beside the scores.
        let labels = groups.or(edges).or(scores_file).expect("the edges or the scores are required");
        let mut network =
            edges.map_or_else(|| layout.load_without_edges(labels), |edges| layout.load(edges, groups))?;
        network.account.extend(scores.iter().map(|table| table.account.clone()));
        network.remarks.append(&mut remarks_on_scores);
        let scores = scores.map(|table| table.by_node(&network.graph)).transpose()?;
        let Network { graph, base, remarks, account, .. } = &network;
        let (account, warning) = account_of_graph(graph, account);
        let mut inputs = Inputs {
            groups_file: Some(labels.display().to_string()),
            base: base.as_deref(),
            texts: Some(&network.texts),
            scores: scores.as_deref(),
            latest_times: network.latest_times.as_ref(),
            log: Log { seconds: start.elapsed().as_secs_f64(), ..Log::default() },
            notes: vec![Note::new(NoteCode::Read, account)],
            ..Inputs::new(graph, network.groups.as_ref())
        };
        inputs.warn(self.console, remarks.iter().chain(&warning).chain(&dropped_rows(graph)));
        if request.question.node.is_some() {
            let found = self.job.explain(inputs, self.console)?;
            let written =
                self.files.write(self.console, |_| Ok(()), || fairtop_report::explanation(&found, &self.provenance));
            return written.and(self.console.show(&found, || text::one_node(&found, &network.account))).map(|()| true);
        }
        if request.task != Task::Rank {
            return self.deliver(&self.job.run(inputs, self.console)?, &network.account, None);
        }
        let (answer, scores, groups) = self.job.rank(inputs, self.console, (!self.console.json).then_some(SHOWN))?;
        self.deliver(&answer, &network.account, Some((&scores, groups.as_deref())))
    }

    /// Like [`run_here`](Self::run_here), with the graph left in Spark.
    pub(crate) fn run_on(&self, cluster: &Cluster<'_>) -> Result<bool, CommandError> {
        let not_text = self.edges.into_iter().chain(self.request.paths()).find(|path| path.to_str().is_none());
        if let Some(path) = not_text {
            return Err(CommandError::new(format!("{}: Spark needs a file name in UTF-8", path.display())));
        }
        if self.request.question.scores.is_some() {
            return Err(CommandError::new("--scores cannot be honoured on Spark"));
        }
        let mut options = serde_json::to_value(self.request).map_err(CommandError::new)?;
        options["graph"] = self.edges.and_then(Path::to_str).into();
        options["shown"] = (!self.console.json && self.request.delivery.output.is_none()).then_some(SHOWN).into();
        self.deliver(&cluster(&options.to_string()).map_err(CommandError::new)?, &[], None)
    }

    fn deliver(
        &self,
        answer: &Answer,
        account: &[String],
        all_scores: Option<(&Scores<'_>, Option<&Groups>)>,
    ) -> Result<bool, CommandError> {
        let console = self.console;
        let csv = |out: &mut dyn Write| -> io::Result<()> {
            match (answer, all_scores) {
                (_, Some((scores, groups))) => fairtop_io::write_scores(out, scores, groups, self.job.request().aim.k),
                (Answer::Ranking(ranking), _) => fairtop_io::write_ranking(out, ranking),
                (Answer::Outcome(outcome), _) => fairtop_io::write_edits(out, outcome),
                (Answer::Study(study), _) => fairtop_io::write_study(out, study),
                (Answer::Audit(_), _) => Ok(()),
            }
        };
        let page = || match answer {
            Answer::Audit(audit) => fairtop_report::audit(audit, &self.provenance),
            Answer::Outcome(outcome) => fairtop_report::design(outcome, &self.provenance),
            Answer::Study(study) => fairtop_report::study(study, &self.provenance),
            Answer::Ranking(_) => String::new(),
        };
        // A result that took hours is still printed where its file cannot be written.
        let written = self.files.write(console, csv, page);
        let shown = if self.files.prints_csv || self.request.delivery.csv {
            console.show_verbatim(csv).inspect(|()| {
                if let Answer::Outcome(outcome) = answer
                    && let Some(reason) = &outcome.reason
                {
                    console.warn(reason);
                }
            })
        } else {
            console.show(answer, || text::answer(answer, account))
        };
        written.and(shown)?;
        Ok(match self.job.request().task {
            // Baselines that miss the target are part of a comparison, not a failure of it.
            Task::Compare => !console.monitor.is_interrupted(),
            Task::Sweep => answer.is_met() && !console.monitor.is_interrupted(),
            _ => answer.is_met(),
        })
    }
}

fn require_readable(inputs: &[&Path]) -> Result<(), CommandError> {
    if inputs.iter().filter(|path| **path == "-").count() > 1 {
        return Err(CommandError::new("only one file can be read from standard input"));
    }
    for path in inputs.iter().filter(|path| **path != "-") {
        path.metadata().map_err(|error| CommandError::new(format!("{}: {error}", path.display())))?;
    }
    Ok(())
}
