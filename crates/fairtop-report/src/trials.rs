//! The figures of the shorter lists and of the trials, which audits and designs share.

use fairtop::{Cutoff, Robustness, Setting, Spread};
use minijinja::{Value, context};

use crate::chart::{Bars, ChartBar, GREY};
use crate::holding::{self, percent};
use crate::seats::group_colour;
use crate::words;

const MOST_PANELS: usize = 8;
const MOST_BARS: usize = 14;

pub(crate) fn context(setting: &Setting, cutoffs: &[Cutoff], robustness: Option<&Robustness>) -> Value {
    let mut lists = Vec::new();
    for cutoff in cutoffs {
        for (group, before) in &cutoff.before.counts {
            let target = cutoff.target.get(group).map(|&seats| words::seats(seats).replace("..", "\u{2013}"));
            if target.is_some() || cutoff.target.is_empty() {
                lists.push((cutoff.k, group, before, cutoff.after.as_ref().map(|after| after.counts[group]), target));
            }
        }
    }
    let trials = |found: &Robustness| {
        let spreads =
            setting.target.keys().take(MOST_PANELS).map(|group| histogram(setting, group, &found.seats[group]));
        let at_risk = found
            .at_risk
            .iter()
            .map(|node| (words::called(&setting.names, &node.node), &node.group, node.rank, percent(node.risk)));
        context! {
            verdict => holding::has_binding_target(setting).then(|| holding::trials(found)),
            count => found.trials,
            acceptance => (found.acceptance < 1.0).then(|| percent(found.acceptance)),
            drift => (found.drift > 0.0).then(|| percent(found.drift)),
            growth => (found.growth > 0.0).then(|| percent(found.growth)),
            spreads => spreads.collect::<Vec<_>>(),
            at_risk => at_risk.collect::<Vec<_>>(),
        }
    };
    context! { lists, trials => robustness.map(trials) }
}

/// In how many trials a group had how many seats. Counts that miss the target are grey.
fn histogram(setting: &Setting, group: &str, spread: &Spread) -> Bars {
    let counts = &spread.histogram;
    let first = counts.iter().position(|&trials| trials > 0).unwrap_or(0);
    let last = counts.iter().rposition(|&trials| trials > 0).unwrap_or(0);
    let width = (last + 1 - first).div_ceil(MOST_BARS);
    let target = setting.target[group];
    let bar = |low: usize| {
        let high = (low + width - 1).min(last);
        let trials: usize = counts[low..=high].iter().sum();
        let label = if low == high { words::counted(low, "seat") } else { format!("{low}\u{2013}{high} seats") };
        let is_on_target = target.min <= low && high <= target.max;
        let colour = if is_on_target { group_colour(setting, group) } else { GREY };
        ChartBar { label, value: trials.to_string(), length: trials as f64, colour }
    };
    Bars::new(&format!("Trials, by the seats of {group}"), (first..=last).step_by(width).map(bar).collect())
}
