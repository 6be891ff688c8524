//! The data behind each figure, as tables that their users can plot themselves.

use std::collections::BTreeMap;

use fairtop::{Audit, ByGroup, Chance, Outcome, Robustness, Setting, Snapshot};
use indexmap::IndexMap;
use serde_json::{Value, json};

use crate::words;

/// Columns by their headings.
pub type Table = IndexMap<&'static str, Vec<Value>>;
/// Tables by the ids that their figures have in the page.
pub type Figures = IndexMap<&'static str, Table>;

/// Each row is an array with a value for each of the `headings`, or more.
fn table(headings: &[&'static str], rows: impl IntoIterator<Item = Value>) -> Table {
    let rows = Vec::from_iter(rows);
    headings
        .iter()
        .enumerate()
        .map(|(at, &heading)| (heading, rows.iter().map(|row| row[at].clone()).collect()))
        .collect()
}

/// `tops` is the top k before, and perhaps after.
fn shared(setting: &Setting, chance: &ByGroup<Chance>, tops: &[&Snapshot], trials: Option<&Robustness>) -> Figures {
    let (first, last) = (tops[0], tops[tops.len() - 1]);
    let seats = setting.population.iter().map(|(group, size)| {
        let by_chance = chance[group].plain;
        json!([group, size, by_chance.expected, by_chance.low, by_chance.high, first.counts[group], last.counts[group]])
    });
    let population = setting.population.values().sum();
    let shares = setting.population.iter().flat_map(|(group, &size)| {
        let mut counts = [0, 0];
        first.leaders.iter().zip(&last.leaders).take(2 * setting.k).map(move |(before, after)| {
            for (count, node) in counts.iter_mut().zip([before, after]) {
                *count += usize::from(node.group.as_ref() == Some(group));
            }
            let range = Chance::range(population, size, before.rank);
            let [low, high, old, new] =
                [*range.start(), *range.end(), counts[0], counts[1]].map(|seats| seats as f64 / before.rank as f64);
            json!([group, before.rank, low, high, old, new])
        })
    });
    let moments = &["before", "after"][..tops.len()];
    let mut figures = Figures::from([
        ("seats", table(&[&["group", "nodes", "expected", "chance_low", "chance_high"], moments].concat(), seats)),
        ("shares", table(&[&["group", "length", "chance_low", "chance_high"], moments].concat(), shares)),
    ]);
    if let Some(found) = trials {
        let counts = found.seats.iter().flat_map(|(group, seats)| {
            seats
                .histogram
                .iter()
                .enumerate()
                .filter(|count| *count.1 > 0)
                .map(move |(seats, trials)| json!([group, seats, trials]))
        });
        figures.insert("trials", table(&["group", "seats", "trials"], counts));
    }
    figures
}

/// The figures of an audit's page.
pub fn of_audit(audit: &Audit) -> Figures {
    shared(&audit.setting, &audit.chance, &[&audit.before], audit.robustness.as_ref())
}

/// The figures of a design's page.
pub fn of_design(outcome: &Outcome) -> Figures {
    let mut figures =
        shared(&outcome.setting, &outcome.chance, &[&outcome.before, &outcome.after], outcome.robustness.as_ref());
    let crossings = outcome.entered.iter().chain(&outcome.left).map(|node| {
        json!([
            node.node,
            node.group,
            node.rank_before,
            node.rank_after,
            node.score_before,
            node.score_after,
            node.cause
        ])
    });
    let made = outcome.edits.iter().filter(|edit| edit.change.made().is_some());
    let links = made.map(|edit| json!([edit.source, edit.groups[0], edit.target, edit.groups[1]]));
    let losses = outcome.losses.iter().map(|loss| json!([loss.node, loss.group, loss.links, loss.of]));
    let progress = outcome.progress.iter().map(|step| json!([step.seats_won, step.edits, step.cost]));
    let mut load: BTreeMap<usize, usize> = BTreeMap::new();
    for (_, edits) in words::loads(outcome, true) {
        *load.entry(edits).or_default() += 1;
    }
    figures.extend([
        (
            "crossings",
            table(&["node", "group", "rank_before", "rank_after", "score_before", "score_after", "cause"], crossings),
        ),
        ("links", table(&["source", "source_group", "target", "target_group"], links)),
        ("losses", table(&["node", "group", "links", "of"], losses)),
        ("progress", table(&["seats_won", "edits", "cost"], progress)),
        ("load", table(&["edits", "sources"], load.into_iter().map(|row| json!(row)))),
    ]);
    figures.retain(|_, table| !table[0].is_empty());
    figures
}
