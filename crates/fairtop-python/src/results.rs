//! Results that Python holds on to, for their pages and files.

use fairtop_report::{Provenance, data, words};
use fairtop_request::Answer;
use pyo3::prelude::*;

use crate::errors::Exception;
use crate::whole::Whole;

#[pyclass(frozen, name = "Document", module = "fairtop._native")]
pub(crate) struct PyAnswer(pub(crate) Answer);

#[pymethods]
impl PyAnswer {
    fn json(&self) -> Result<String, Exception> {
        Ok(serde_json::to_string(&self.0)?)
    }

    /// The answer in a sentence or two.
    fn summary(&self) -> String {
        match &self.0 {
            Answer::Ranking(ranking) => words::graph(&ranking.graph, &ranking.centrality),
            Answer::Audit(audit) => words::audit_headline(audit),
            Answer::Outcome(outcome) if !outcome.makes_edits => words::headline(outcome),
            Answer::Outcome(outcome) => format!("{} {}.", words::headline(outcome), words::size(outcome)),
            Answer::Study(study) => words::counted(study.results.len(), "result"),
        }
    }

    /// A study's headings and rows, as text.
    fn table(&self) -> (Vec<String>, Vec<Vec<String>>) {
        if let Answer::Study(study) = &self.0 { words::study_table(study) } else { Default::default() }
    }

    /// A study's results.
    fn parts(&self) -> Vec<Self> {
        let Answer::Study(study) = &self.0 else { return Vec::new() };
        study.results.iter().map(|trial| Self(Answer::Outcome(Box::new(trial.outcome.clone())))).collect()
    }

    fn page(&self, py: Python<'_>, call: String) -> String {
        py.detach(|| self.render(&Provenance::new(call)))
    }

    /// The page's figures, for a notebook.
    fn figures(&self, py: Python<'_>) -> String {
        py.detach(|| self.render(&Provenance::default().for_notebook()))
    }

    /// The JSON of the tables behind them.
    fn figure_data(&self) -> Result<String, Exception> {
        Ok(serde_json::to_string(&match &self.0 {
            Answer::Audit(audit) => data::of_audit(audit),
            Answer::Outcome(outcome) => data::of_design(outcome),
            Answer::Ranking(_) | Answer::Study(_) => data::Figures::new(),
        })?)
    }

    fn csv(&self) -> PyResult<String> {
        let mut bytes = Vec::new();
        match &self.0 {
            Answer::Ranking(ranking) => fairtop_io::write_ranking(&mut bytes, ranking)?,
            Answer::Audit(_) => {}
            Answer::Outcome(outcome) => fairtop_io::write_edits(&mut bytes, outcome)?,
            Answer::Study(study) => fairtop_io::write_study(&mut bytes, study)?,
        }
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    fn wants_details(&self) -> bool {
        self.outcome().is_some_and(|outcome| outcome.wants_details)
    }

    /// This result of a core, as that of the `whole` graph. `search` is the design that it verifies, and `backlog`
    /// the earlier edits that this kept.
    fn restated(&self, whole: &str, search: Option<&Self>, backlog: Option<&Self>) -> Result<Self, Exception> {
        let whole: Whole = serde_json::from_str(whole)?;
        let mut answer = whole.restate(self.0.clone(), search.and_then(Self::outcome));
        if let (Answer::Outcome(outcome), Some(backlog)) = (&mut answer, backlog.and_then(Self::outcome)) {
            outcome.adoption = backlog.adoption;
            outcome.kept = backlog.edits.len();
            outcome.mark_as_kept(outcome.kept);
        }
        Ok(Self(answer))
    }
}

#[pyclass(frozen, name = "Explanation", module = "fairtop._native")]
pub(crate) struct PyExplanation(pub(crate) fairtop::Explanation);

#[pymethods]
impl PyExplanation {
    /// Its JSON, its headline, its page, and the same for a notebook.
    fn rendered(&self, call: String, title: Option<String>) -> Result<[String; 4], Exception> {
        let provenance = Provenance::new(call).title(title);
        let [page, figures] =
            [provenance.clone(), provenance.for_notebook()].map(|own| fairtop_report::explanation(&self.0, &own));
        Ok([serde_json::to_string(&self.0)?, fairtop_report::explanation::headline(&self.0), page, figures])
    }
}

impl PyAnswer {
    fn render(&self, provenance: &Provenance) -> String {
        match &self.0 {
            Answer::Ranking(_) => String::new(),
            Answer::Audit(audit) => fairtop_report::audit(audit, provenance),
            Answer::Outcome(outcome) => fairtop_report::design(outcome, provenance),
            Answer::Study(study) => fairtop_report::study(study, provenance),
        }
    }

    fn outcome(&self) -> Option<&fairtop::Outcome> {
        if let Answer::Outcome(outcome) = &self.0 { Some(outcome) } else { None }
    }
}
