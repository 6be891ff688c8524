//! What a job gives.

use fairtop::{Audit, Message, Outcome, Ranking, Seconds, Status, Study};

use crate::{FrontEnd, Log};

/// The result of any task. It serialises to that task's JSON.
#[derive(Debug, Clone, serde::Serialize)]
#[serde(untagged)]
pub enum Answer {
    /// Of `rank`.
    Ranking(Box<Ranking>),
    /// Of `audit`.
    Audit(Box<Audit>),
    /// Of `design` and `verify`.
    Outcome(Box<Outcome>),
    /// Of `compare` and `sweep`.
    Study(Study),
}

impl Answer {
    /// Whether every target in it is met.
    pub fn is_met(&self) -> bool {
        match self {
            Self::Ranking(_) => true,
            Self::Audit(audit) => audit.reason.is_none(),
            Self::Outcome(outcome) => outcome.status == Status::Reached,
            Self::Study(study) => study.results.iter().all(|trial| trial.outcome.status == Status::Reached),
        }
    }

    /// Tells the user of the result's own notes, and puts those of reading before them.
    pub(crate) fn annotate(&mut self, log: &Log, front: &dyn FrontEnd) {
        let mut told = Vec::new();
        let mut annotate = |remarks: &[Message], notes: &mut Vec<String>, seconds: &mut Seconds| {
            notes.clone_from(&log.notes);
            for remark in remarks {
                let note = remark.spelt(|param| front.spell(param));
                if !told.contains(&note) {
                    front.warn(&note);
                    told.push(note.clone());
                }
                notes.push(note);
            }
            seconds.read = log.seconds;
        };
        match self {
            Self::Ranking(ranking) => {
                let remarks: Vec<Message> = ranking.notes.drain(..).map(Message::from).collect();
                annotate(&remarks, &mut ranking.notes, &mut ranking.seconds);
            }
            Self::Audit(audit) => annotate(&audit.remarks, &mut audit.notes, &mut audit.seconds),
            Self::Outcome(outcome) => annotate(&outcome.remarks, &mut outcome.notes, &mut outcome.seconds),
            Self::Study(study) => {
                for outcome in study.results.iter_mut().map(|trial| &mut trial.outcome) {
                    annotate(&outcome.remarks, &mut outcome.notes, &mut outcome.seconds);
                }
            }
        }
    }
}
