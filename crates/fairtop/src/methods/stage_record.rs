//! What each stage of `auto` did in one run.

use std::fmt;
use std::ops::{Deref, DerefMut};

use serde::{Serialize, Serializer};

/// The most stages that `auto` can have.
const CAPACITY: usize = 16;

/// Why a stage did not run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Skipped {
    /// There was nothing left for it to find.
    NotNeeded,
    /// It does not take this kind of problem.
    NotApplicable,
    /// The user left it out.
    Asked,
    /// The search ended before its turn.
    NotReached,
}

/// One stage of [`Method::Auto`](crate::Method::Auto). If it ran several times, the work and the time are its totals.
#[derive(Debug, Clone, Copy, Serialize)]
#[non_exhaustive]
pub struct StageRecord {
    /// Its name.
    pub name: &'static str,
    /// Its work on all threads. One unit is about a nanosecond, but the count does not depend on the machine.
    pub work: u64,
    /// The cost of the best design after it, if it ran and there was one.
    pub cost: Option<f64>,
    /// The proved least cost after it, if it ran and did not prove that there is no design.
    pub bound: Option<f64>,
    /// Why it did not run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub skipped: Option<Skipped>,
    /// Its wall-clock time.
    #[serde(skip)]
    pub seconds: f64,
}

impl fmt::Display for StageRecord {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, work, seconds, .. } = *self;
        let [cost, bound] = [self.cost, self.bound].map(|cost| cost.map_or("none".into(), crate::wording::rounded));
        match self.skipped {
            None => write!(f, "{name:<14} cost {cost:<8} bound {bound:<8} work {:<8.1e} {seconds:.2} s", work as f64),
            Some(Skipped::NotNeeded) => write!(f, "{name:<14} skipped: it has nothing left to find"),
            Some(Skipped::NotApplicable) => write!(f, "{name:<14} skipped: it does not take this problem"),
            Some(Skipped::Asked) => write!(f, "{name:<14} skipped, as asked"),
            Some(Skipped::NotReached) => write!(f, "{name:<14} skipped: the search ended before it"),
        }
    }
}

/// A slice of [`StageRecord`]s in the order of the stages. Unlike a vector, it can be copied.
#[derive(Debug, Clone, Copy)]
pub struct Stages {
    records: [StageRecord; CAPACITY],
    count: usize,
}

impl Stages {
    /// Stages of these `names`, none of which has run.
    pub(crate) fn new(names: impl ExactSizeIterator<Item = &'static str>) -> Self {
        let unrun = StageRecord {
            name: "",
            work: 0,
            cost: None,
            bound: None,
            skipped: Some(Skipped::NotReached),
            seconds: 0.0,
        };
        let mut stages = Self { records: [unrun; CAPACITY], count: names.len() };
        stages.iter_mut().zip(names).for_each(|(record, name)| record.name = name);
        stages
    }

    /// Writes the time of each stage that ran, by its name.
    pub(crate) fn serialize_seconds<S: Serializer>(stages: &Option<Self>, serializer: S) -> Result<S::Ok, S::Error> {
        let ran = stages.iter().flat_map(|stages| stages.iter()).filter(|record| record.skipped.is_none());
        serializer.collect_map(ran.map(|record| (record.name, record.seconds)))
    }
}

impl Deref for Stages {
    type Target = [StageRecord];

    fn deref(&self) -> &[StageRecord] {
        &self.records[..self.count]
    }
}

impl DerefMut for Stages {
    fn deref_mut(&mut self) -> &mut [StageRecord] {
        &mut self.records[..self.count]
    }
}

impl Serialize for Stages {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}
