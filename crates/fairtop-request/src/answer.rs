//! What a job gives.

use fairtop::{Audit, Message, Note, NoteCode, Outcome, Ranking, Seconds, Status, Study};

use crate::{FrontEnd, Inputs};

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
    pub(crate) fn annotate(&mut self, inputs: &Inputs<'_>, front: &dyn FrontEnd) {
        let mut told = Vec::new();
        let mut annotate =
            |remarks: &[Message], texts: &mut Vec<String>, codes: &mut Vec<NoteCode>, seconds: &mut Seconds| {
                let plain = inputs.log.notes.iter().map(|text| Note::new(NoteCode::Other, text));
                let mut notes: Vec<Note> = plain.chain(inputs.notes.iter().cloned()).collect();
                for remark in remarks {
                    let note = Note::spelt(remark, |param| front.spell(param));
                    if !told.contains(&note) {
                        front.note(&note);
                        told.push(note.clone());
                    }
                    notes.push(note);
                }
                (*texts, *codes) = notes.into_iter().map(|note| (note.text, note.code)).unzip();
                seconds.read = inputs.log.seconds;
            };
        match self {
            Self::Ranking(ranking) => {
                let own = ranking.note_codes.iter().zip(&ranking.notes);
                let remarks: Vec<Message> = own.map(|(&code, text)| Message::from(code).and(text.as_str())).collect();
                annotate(&remarks, &mut ranking.notes, &mut ranking.note_codes, &mut ranking.seconds);
            }
            Self::Audit(audit) => annotate(&audit.remarks, &mut audit.notes, &mut audit.note_codes, &mut audit.seconds),
            Self::Outcome(outcome) => {
                annotate(&outcome.remarks, &mut outcome.notes, &mut outcome.note_codes, &mut outcome.seconds);
            }
            Self::Study(study) => {
                for outcome in study.results.iter_mut().map(|trial| &mut trial.outcome) {
                    annotate(&outcome.remarks, &mut outcome.notes, &mut outcome.note_codes, &mut outcome.seconds);
                }
            }
        }
    }
}
