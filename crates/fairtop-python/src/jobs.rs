//! Requests from Python, with the lists that it holds in memory.

use std::collections::HashMap;
use std::path::PathBuf;

use fairtop::{Action, Edit, Monitor, NodeId, Note, NoteCode, Param, Proposal, memory};
use fairtop_io::{Links, NodeTexts, Output, Proposals, TextByNode, TimeScale};
use fairtop_request::{Excerpt, FrontEnd, Inputs, List, Log, Request};
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::arrays::{Indices, Reals, Vector};
use crate::errors::Exception;
use crate::graph::{PyGraph, PyGroups};
use crate::results::{PyAnswer, PyExplanation};
use crate::runner::Runner;
use crate::times::{Scaled, latest_times};

/// A request that has been checked.
#[pyclass(frozen, name = "Job", module = "fairtop._native")]
pub(crate) struct PyJob(pub(crate) fairtop_request::Job);

/// A list by node indices, of which -1 is a node that the graph lacks.
#[derive(FromPyObject)]
enum GivenList<'py> {
    Nodes(Indices<'py>),
    /// Sources, targets, and columns by name.
    Links(Indices<'py>, Indices<'py>, HashMap<String, Reals<'py>>),
    /// Each an action, its source, target and old target, and a weight.
    /// With them comes the name of each end that the graph lacks, edit by edit.
    Proposals(Vec<(String, [i64; 3], Option<f64>)>, Vec<String>),
}

/// Each node's control, and its name.
type TextColumns = [Option<Vec<String>>; 2];

fn text_columns(texts: &NodeTexts, graph: &fairtop::Graph) -> TextColumns {
    [&texts.control, &texts.names]
        .map(|all| all.as_ref().map(|all| graph.nodes().map(|node| all.of(node).to_owned()).collect()))
}

/// What a job works on.
#[derive(FromPyObject)]
pub(crate) struct JobInputs<'py> {
    graph: PyRef<'py, PyGraph>,
    groups: Option<PyRef<'py, PyGroups>>,
    base: Option<Reals<'py>>,
    latest_times: Option<Scaled<Reals<'py>>>,
    texts: TextColumns,
    scores: Option<Reals<'py>>,
    lists: HashMap<String, GivenList<'py>>,
    notes: Vec<Bound<'py, PyAny>>,
    seconds: f64,
    /// Only where the graph is a part of a larger one. The scores are those in the whole.
    population: Option<HashMap<String, usize>>,
    outside_weights: Option<Vec<f64>>,
    alpha_weights: Option<Vec<f64>>,
    before: Option<Vec<f64>>,
    after: Option<Vec<f64>>,
    list_sizes: HashMap<String, usize>,
}

impl GivenList<'_> {
    fn resolve(&self, name: &str, graph: &fairtop::Graph) -> Result<List, Exception> {
        let node = |index: i64| graph.node(index as usize);
        let nodes = |indices: &Indices<'_>| {
            let nodes: Option<Vec<NodeId>> = indices.as_array().iter().map(|&index| node(index)).collect();
            nodes.ok_or_else(|| Exception::input(format!("{name}: a node is not in the graph")))
        };
        Ok(match self {
            Self::Nodes(indices) => List::Nodes(nodes(indices)?),
            Self::Links(sources, targets, columns) => {
                let column = |name: &str| columns.get(name).map(|values| values.as_array().to_vec());
                let ends = nodes(sources)?.into_iter().zip(nodes(targets)?);
                List::Links(Links {
                    links: ends.map(|(source, target)| Edit::new(source, target)).collect(),
                    costs: column("cost"),
                    weights: column("weight"),
                    acceptances: column("acceptance"),
                })
            }
            Self::Proposals(edits, unknown) => {
                let proposal = |(action, ends, weight): &(String, [i64; 3], Option<f64>)| {
                    let [source, target, old_target] = ends.map(node);
                    Ok(Proposal { action: action.parse::<Action>()?, source, target, old_target, weight: *weight })
                };
                let edits = edits.iter().map(proposal).collect::<Result<_, Exception>>()?;
                List::Proposals(Proposals::new(name, edits).with_unknown_names(unknown.clone()))
            }
        })
    }
}

impl JobInputs<'_> {
    fn texts(&self) -> NodeTexts {
        NodeTexts::new(
            self.texts.each_ref().map(|all| all.as_ref().map(|all| TextByNode::new(all.iter().map(String::as_str)))),
        )
    }

    fn inputs(&self) -> Result<Inputs<'_>, Exception> {
        let graph = &self.graph.0;
        let mut lists = Vec::new();
        for &param in Param::ALL {
            if let Some(list) = self.lists.get(&param.keyword()) {
                lists.push((param, list.resolve(&param.keyword(), graph)?));
            }
        }
        let excerpt = |population| Excerpt {
            population,
            outside_weights: self.outside_weights.clone(),
            alpha_weights: self.alpha_weights.clone(),
            before: self.before.clone(),
            after: self.after.clone(),
            list_sizes: self.list_sizes.clone(),
        };
        Ok(Inputs {
            base: self.base.as_ref().map(PyReadonlyArray1::as_slice).transpose().map_err(Exception::input)?,
            scores: self.scores.as_ref().map(PyReadonlyArray1::as_slice).transpose().map_err(Exception::input)?,
            lists,
            excerpt: self.population.clone().map(excerpt),
            log: Log { seconds: self.seconds, ..Log::default() },
            notes: self.notes.iter().map(note_of).collect::<Result<_, _>>()?,
            ..Inputs::new(graph, self.groups.as_ref().map(|groups| &groups.0))
        })
    }
}

/// A note is text with a `code`. Those in a graph that an earlier release has pickled have none.
fn note_of(note: &Bound<'_, PyAny>) -> Result<Note, Exception> {
    let code: Option<String> = note.getattr_opt("code")?.map(|code| code.extract()).transpose()?;
    let code = code.map(|code| serde_json::from_value(code.into())).transpose()?;
    Ok(Note::new(code.unwrap_or_default(), note.extract::<String>()?))
}

struct Caller<'a> {
    runner: &'a Runner,
    monitor: &'a Monitor,
}

impl FrontEnd for Caller<'_> {
    fn monitor(&self) -> &Monitor {
        self.monitor
    }

    fn spell(&self, param: Param) -> String {
        param.keyword()
    }

    fn warn(&self, note: &str) {
        self.note(&Note::new(NoteCode::Other, note));
    }

    fn note(&self, note: &Note) {
        self.runner.note(note.clone());
    }
}

/// The scores by node index, the indices of the eligible nodes from the best down, the head of the ranking, and
/// the exception of an output that could not be written.
type RankedScores<'py> = (Vector<'py, f64>, Vector<'py, i64>, PyAnswer, Option<PyErr>);

type Numbers<'py> = (Vector<'py, f64>, Option<(usize, String)>);

/// What a file gave beside the graph: groups, base scores, further texts, and the columns that were read.
type Extras<'py> = (Option<PyGroups>, Option<Vector<'py, f64>>, TextColumns, Vec<String>);

type LatestByNode<'py> = Option<Scaled<Vector<'py, f64>>>;

impl PyJob {
    /// A graph may be ranked by several rules, so a base score that is absent stays so: not a number.
    fn layout(&self, monitor: &Monitor) -> fairtop_io::Layout {
        self.0.layout(monitor).absent_base(f64::NAN)
    }
}

#[pymethods]
impl PyJob {
    /// Checks the JSON of a request.
    #[new]
    fn new(request: &str) -> Result<Self, Exception> {
        Ok(Self(serde_json::from_str::<Request>(request)?.check()?))
    }

    fn direction(&self) -> Result<Option<String>, Exception> {
        Ok(serde_json::to_value(self.0.direction())?.as_str().map(str::to_owned))
    }

    /// The JSON of the options that were taken from an earlier design, or null where there is none.
    fn recalled(&self) -> Result<String, Exception> {
        let request = self.0.request();
        Ok(serde_json::to_string(&request.recalled.as_ref().map(|_| request.recalled_options()))?)
    }

    /// A column of text as numbers, or the row at fault with its message.
    fn numbers<'py>(&self, py: Python<'py>, quantity: &str, texts: Vec<String>) -> Result<Numbers<'py>, Exception> {
        let quantity = serde_json::from_value(quantity.into())?;
        Ok(match self.0.layout(&Monitor::new()).numbers(quantity, texts.iter().map(String::as_str)) {
            Ok(numbers) => (numbers.into_pyarray(py), None),
            Err((row, fault)) => (Vec::new().into_pyarray(py), Some((row, fault.spelt(Param::keyword)))),
        })
    }

    /// Reads a file of edges, if there is one, with its groups if `groups` or the options give any, and with each node's latest time.
    fn read_graph<'py>(
        &self,
        py: Python<'py>,
        runner: &Runner,
        path: Option<PathBuf>,
        groups: Option<PathBuf>,
        nodes: Vec<String>,
    ) -> PyResult<(PyGraph, Extras<'py>, LatestByNode<'py>)> {
        let network = runner.run(py, |monitor| {
            let layout = self.layout(monitor).latest_times(true).nodes(nodes);
            Ok(match (&path, &groups) {
                (Some(path), _) => layout.load(path, groups.as_deref())?,
                (None, groups) => {
                    layout.load_without_edges(groups.as_deref().ok_or_else(fairtop_request::Job::missing_groups)?)?
                }
            })
        })?;
        let texts = text_columns(&network.texts, &network.graph);
        runner.remark(&network.remarks);
        let base = network.base.map(|base| base.into_pyarray(py));
        let latest =
            network.latest_times.map(|times| (times.by_node.into_pyarray(py), times.scale == TimeScale::Dates));
        Ok((PyGraph(network.graph), (network.groups.map(PyGroups), base, texts, network.account), latest))
    }

    fn read_groups<'py>(
        &self,
        py: Python<'py>,
        runner: &Runner,
        graph: &PyGraph,
        path: PathBuf,
    ) -> PyResult<Extras<'py>> {
        let mut notes = Vec::new();
        let (groups, base, texts) =
            runner.run(py, |monitor| Ok(self.layout(monitor).load_node_data(&path, &graph.0, &mut notes)?))?;
        runner.remark(&notes);
        Ok((Some(PyGroups(groups)), base.map(|base| base.into_pyarray(py)), text_columns(&texts, &graph.0), Vec::new()))
    }

    /// The keyword of an option that is given and that distributed Spark does not honour.
    fn refused_on_spark(&self) -> Option<String> {
        self.0.refused_on_spark().map(Param::keyword)
    }

    fn k(&self) -> usize {
        self.0.k()
    }

    fn method(&self) -> &'static str {
        self.0.method().name()
    }

    fn actions(&self) -> Vec<&'static str> {
        self.0.actions().iter().map(|action| action.name()).collect()
    }

    fn rule(&self) -> &'static str {
        self.0.rule().0.name()
    }

    /// The base score of a node that is given none.
    fn default_base(&self) -> f64 {
        self.0.rule().0.default_base()
    }

    fn run(&self, py: Python<'_>, runner: &Runner, network: JobInputs<'_>) -> PyResult<PyAnswer> {
        let latest_times = network.latest_times.as_ref().map(latest_times);
        let texts = network.texts();
        let inputs = Inputs { latest_times: latest_times.as_ref(), texts: Some(&texts), ..network.inputs()? };
        runner.run_keeping(py, |monitor| Ok(PyAnswer(self.0.run(inputs, &Caller { runner, monitor })?)))
    }

    fn explain(&self, py: Python<'_>, runner: &Runner, network: JobInputs<'_>) -> PyResult<PyExplanation> {
        let texts = network.texts();
        let inputs = Inputs { texts: Some(&texts), ..network.inputs()? };
        runner.run(py, |monitor| Ok(PyExplanation(self.0.explain(inputs, &Caller { runner, monitor })?)))
    }

    /// The nodes of a table of scores, and the scores.
    fn read_scores<'py>(
        &self,
        py: Python<'py>,
        runner: &Runner,
        path: PathBuf,
    ) -> PyResult<(Vec<String>, Vector<'py, f64>)> {
        let mut notes = Vec::new();
        let table = runner.run(py, |monitor| Ok(self.layout(monitor).load_scores(&path, &mut notes)?))?;
        runner.remark(&notes);
        Ok((table.nodes, table.scores.into_pyarray(py)))
    }

    /// Solves for the scores, and writes them to `output`.
    fn rank<'py>(
        &self,
        py: Python<'py>,
        runner: &Runner,
        network: JobInputs<'_>,
        output: Option<PathBuf>,
    ) -> PyResult<RankedScores<'py>> {
        let inputs = network.inputs()?;
        let (scores, order, head, written) = runner.run(py, |monitor| {
            let (head, scores, groups) = self.0.rank(inputs, &Caller { runner, monitor }, Some(1))?;
            let groups = groups.as_deref();
            let k = self.0.request().aim.k;
            let write = |path: PathBuf| {
                Output::prepare(&path, [])?.write(|out| fairtop_io::write_scores(out, &scores, groups, k))
            };
            let written = output.map_or(Ok(()), write);
            let order = fairtop::rank(scores.scores()).into_iter();
            let eligible = order.filter(|&node| groups.is_none_or(|groups| groups.is_eligible(node)));
            let order = memory::collected(eligible.map(|node| node.index() as i64));
            Ok((memory::copied(scores.scores()), order, head, written))
        })?;
        let failure = written.err().map(|failure| Exception::from(failure).into());
        Ok((scores.into_pyarray(py), order.into_pyarray(py), PyAnswer(head), failure))
    }
}
