//! What a job gives.

use fairtop::{Audit, Message, Note, NoteCode, Outcome, Ranking, Status, Study};
use fairtop_io::TextByNode;
use indexmap::IndexMap;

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
        let mut notes = Notes::new(inputs, front);
        match self {
            Self::Ranking(ranking) => {
                let own = ranking.note_codes.iter().zip(&ranking.notes);
                let remarks: Vec<Message> = own.map(|(&code, text)| Message::from(code).and(text.as_str())).collect();
                (ranking.notes, ranking.note_codes) = notes.with(&remarks);
                ranking.seconds.read = inputs.log.seconds;
            }
            Self::Audit(audit) => {
                (audit.notes, audit.note_codes) = notes.with(&audit.remarks);
                audit.seconds.read = inputs.log.seconds;
            }
            Self::Outcome(_) | Self::Study(_) => {}
        }
        for outcome in self.outcomes() {
            (outcome.notes, outcome.note_codes) = notes.with(&outcome.remarks);
            outcome.seconds.read = inputs.log.seconds;
        }
    }

    fn outcomes(&mut self) -> Vec<&mut Outcome> {
        match self {
            Self::Ranking(_) | Self::Audit(_) => Vec::new(),
            Self::Outcome(outcome) => vec![outcome],
            Self::Study(study) => study.results.iter_mut().map(|trial| &mut trial.outcome).collect(),
        }
    }

    /// Gives each result its `title`, and the names of the nodes that it mentions.
    pub(crate) fn name_nodes(&mut self, inputs: &Inputs<'_>, title: Option<&str>) {
        if let Self::Audit(audit) = self {
            audit.setting.names = inputs.names_among(audit.top.iter().chain(&audit.near_cutoff).map(|node| &node.node));
            audit.setting.title = title.map(str::to_owned);
        }
        for outcome in self.outcomes() {
            let crossed = outcome.entered.iter().chain(&outcome.left).map(|node| &node.node);
            let ends = outcome.edits.iter().flat_map(|edit| {
                [&edit.source, &edit.target].into_iter().chain(&edit.old_target).chain(edit.via.iter().flatten())
            });
            let earlier = outcome.earlier_edits.iter().flatten().flat_map(|edit| [&edit.source, &edit.target]);
            let at_risk = outcome.robustness.iter().flat_map(|found| &found.at_risk).map(|node| &node.node);
            outcome.setting.names = inputs.names_among(crossed.chain(ends).chain(earlier).chain(at_risk));
            outcome.setting.title = title.map(str::to_owned);
        }
    }
}

pub(crate) fn names_of<'a>(inputs: &Inputs<'a>) -> Option<&'a TextByNode> {
    inputs.texts?.names.as_ref()
}

impl Inputs<'_> {
    /// What people call those of these nodes that have a name.
    pub(crate) fn names_among<'n>(&self, ids: impl Iterator<Item = &'n String>) -> IndexMap<String, String> {
        let Some(names) = names_of(self) else { return IndexMap::new() };
        let named = |id: &String| Some((id.clone(), names.of(self.graph.find(id)?).to_owned()));
        ids.filter_map(named).filter(|(_, name)| !name.is_empty()).collect()
    }
}

/// Puts together the notes of each result of one run, and tells the user of each note once.
pub(crate) struct Notes<'r, 'a> {
    inputs: &'r Inputs<'a>,
    front: &'r dyn FrontEnd,
    told: Vec<Note>,
}

impl<'r, 'a> Notes<'r, 'a> {
    pub(crate) fn new(inputs: &'r Inputs<'a>, front: &'r dyn FrontEnd) -> Self {
        Self { inputs, front, told: Vec::new() }
    }

    /// The texts and the codes of the notes of reading, and then of a result's own `remarks`.
    pub(crate) fn with(&mut self, remarks: &[Message]) -> (Vec<String>, Vec<NoteCode>) {
        let plain = self.inputs.log.notes.iter().map(|text| Note::new(NoteCode::Other, text));
        let mut notes: Vec<Note> = plain.chain(self.inputs.notes.iter().cloned()).collect();
        for remark in remarks {
            let note = Note::spelt(remark, |param| self.front.spell(param));
            if !self.told.contains(&note) {
                self.front.note(&note);
                self.told.push(note.clone());
            }
            notes.push(note);
        }
        notes.into_iter().map(|note| (note.text, note.code)).unzip()
    }
}
