//! The figures of who holds the list, which audits and designs share.

use fairtop::{ByGroup, Chance, Setting, Snapshot, UNLABELLED};
use serde::Serialize;

use crate::chart::{Axis, Band, GREY, Plot, Series, Stroke, colour, percent};
use crate::{chance, words};

/// The most groups that get a row and a panel.
const MOST_GROUPS: usize = 36;
/// The most points on one curve.
const MOST_POINTS: usize = 500;

pub(crate) fn group_colour(setting: &Setting, group: &str) -> &'static str {
    if group == UNLABELLED { GREY } else { colour(setting.population.get_index_of(group).unwrap_or(0)) }
}

#[derive(Serialize)]
struct GroupRow {
    group: String,
    colour: &'static str,
    /// Seats and bar length, before and then after.
    seats: Vec<(usize, f64)>,
    target: Option<String>,
    /// Where the target's band starts, and its width.
    band: Option<(f64, f64)>,
    population: String,
    exposure: String,
    /// The seats that chance gives, and where their band starts with its width.
    chance: String,
    chance_band: (f64, f64),
    controlled: Option<String>,
    impact_ratio: String,
    finding: &'static str,
}

#[derive(Serialize)]
pub(crate) struct SeatTable {
    rows: Vec<GroupRow>,
    shares: Vec<Plot>,
    omitted: usize,
    /// What the shares of the population are shares of.
    whole: &'static str,
    has_target: bool,
    has_after: bool,
    has_control: bool,
}

impl SeatTable {
    /// `tops` is the top k before, and perhaps after.
    pub(crate) fn new(setting: &Setting, chance: &ByGroup<Chance>, tops: &[&Snapshot]) -> Self {
        let mut groups: Vec<&String> = setting.population.keys().collect();
        if groups.len() > MOST_GROUPS {
            groups.sort_by_key(|group| {
                std::cmp::Reverse((tops.iter().map(|top| top.counts[*group]).max(), setting.population[*group]))
            });
            groups.truncate(MOST_GROUPS);
        }
        let needed = |group: &&String| {
            tops.iter().map(|top| top.counts[*group]).chain(setting.target.get(*group).map(|seats| seats.min)).max()
        };
        let scale = groups
            .iter()
            .map(|group| (chance[*group].plain.high as f64).max(needed(group).unwrap_or(0) as f64))
            .fold(1.0, f64::max)
            * 1.08;
        let at = |seats: f64| percent((seats / scale).min(1.0));
        let row = |group: &&String| GroupRow {
            group: (*group).clone(),
            colour: group_colour(setting, group),
            seats: tops.iter().map(|top| (top.counts[*group], at(top.counts[*group] as f64))).collect(),
            target: words::target(setting, group).map(|target| target.replace("..", "\u{2013}")),
            band: setting
                .target
                .get(*group)
                .filter(|_| setting.maximized.as_ref() != Some(group))
                .map(|seats| (at(seats.min as f64), at(seats.max as f64) - at(seats.min as f64))),
            population: format!("{:.1}%", 100.0 * words::population(setting, group)),
            chance: chance::range(&chance[*group].plain),
            chance_band: (
                at(chance[*group].plain.low as f64),
                at(chance[*group].plain.high as f64) - at(chance[*group].plain.low as f64),
            ),
            controlled: chance[*group].controlled.as_ref().map(chance::range),
            impact_ratio: chance[*group].impact_ratio.map_or("-".into(), |ratio| format!("{ratio:.2}")),
            finding: match chance[*group].plain {
                found if !found.finding => "within chance",
                found if found.expected > tops[0].counts[*group] as f64 => "fewer than chance",
                _ => "more than chance",
            },
            exposure: format!("{:.1}%", 100.0 * tops[0].exposure[*group]),
        };
        Self {
            rows: groups.iter().map(row).collect(),
            shares: shares(setting, tops, &groups),
            omitted: setting.population.len() - groups.len(),
            whole: if setting.graph.eligible.is_some() { "eligible nodes" } else { "all nodes" },
            has_target: !setting.target.is_empty(),
            has_after: tops.len() > 1,
            has_control: chance.values().any(|chance| chance.controlled.is_some()),
        }
    }
}

/// A panel for each group, with its share of the list at every length up to twice k.
fn shares(setting: &Setting, tops: &[&Snapshot], groups: &[&String]) -> Vec<Plot> {
    let k = setting.k;
    let depth = tops[0].leaders.len().min(2 * k);
    let curve = |top: &Snapshot, group: &str| -> Vec<(f64, f64)> {
        let counts = top.leaders.iter().take(depth).scan(0, |count, node| {
            *count += usize::from(node.group.as_deref() == Some(group));
            Some((node.rank, *count))
        });
        let kept = counts.filter(|&(rank, _)| rank % depth.div_ceil(MOST_POINTS) == 0 || rank == k || rank < 40);
        kept.map(|(rank, count)| (rank as f64, 100.0 * count as f64 / rank as f64)).collect()
    };
    // A small group needs its own scale. The first few ranks would set it, so they may run off the top.
    let y = |group: &str| {
        let settled = tops.iter().flat_map(|top| curve(top, group)).filter(|point| point.0 * 2.0 >= k as f64);
        let highest = settled.map(|point| point.1).fold(100.0 * words::population(setting, group), f64::max);
        let high =
            [10.0, 20.0, 50.0].into_iter().find(|&high| groups.len() > 4 && highest * 1.1 <= high).unwrap_or(100.0);
        Axis::labelled(0.0, high, [0.0, high / 2.0, high].map(|share| (share, format!("{share}%"))).into())
    };
    let ticks = [(1, "1".to_owned()), (k, format!("top {k}")), (depth, depth.to_string())];
    let ticks = ticks.into_iter().enumerate().filter(|&(at, (rank, _))| at == 1 || rank.abs_diff(k) * 4 > depth);
    let x = Axis::labelled(1.0, depth.max(2) as f64, ticks.map(|(_, (rank, label))| (rank as f64, label)).collect());
    let panel = |group: &&String| {
        let share = 100.0 * words::population(setting, group);
        let mut series = vec![Series::new("", "#1c2128", Stroke::Dotted, vec![(1.0, share), (depth as f64, share)])];
        for (at, top) in tops.iter().enumerate() {
            let (colour, stroke) = if at + 1 == tops.len() {
                (group_colour(setting, group), Stroke::Solid)
            } else {
                (GREY, Stroke::Dashed)
            };
            series.push(Series::new("", colour, stroke, curve(top, group)));
        }
        let by_chance = |&(rank, _): &(f64, f64)| {
            let seats = Chance::range(setting.population.values().sum(), setting.population[*group], rank as usize);
            (rank, [*seats.start(), *seats.end()].map(|seats| 100.0 * seats as f64 / rank))
        };
        let band =
            Band { name: String::new(), colour: GREY, ranges: curve(tops[0], group).iter().map(by_chance).collect() };
        let y = y(group);
        Plot::new(group, "", &x, &y, series).with_bands(&x, &y, [band])
    };
    groups.iter().map(panel).collect()
}
