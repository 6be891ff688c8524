//! What each group's links are like, which is where a gap in the ranking comes from.

use indexmap::IndexMap;
use serde::Serialize;

use super::types::Audit;
use crate::error::Result;
use crate::graph::Groups;
use crate::monitor::Monitor;
use crate::problem::check_fit;
use crate::ranking::{Leaders, Standing};
use crate::rule::{RankingRule, Scores, Scoring};
use crate::target::Quota;

/// The links into the eligible nodes of one group. A mean or a share over no links is `None`.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Why {
    /// Links for each node.
    pub mean_in_degree: f64,
    /// The mean score of their sources.
    pub mean_source_score: Option<f64>,
    /// The mean score that one of them passes on, unless the scores were given.
    pub mean_link_score: Option<f64>,
    /// The share of them that comes from the group itself. In a two-mode graph, sources are in no group.
    pub own_share: Option<f64>,
    /// The same share if the labels were dealt at random.
    pub own_share_by_chance: Option<f64>,
    /// The group's seats under each ranking rule. Other rules than the audit's own have their defaults.
    pub seats: IndexMap<&'static str, usize>,
}

#[derive(Clone, Default)]
struct LinkTotals {
    /// All nodes of the group, eligible or not.
    nodes: usize,
    links: usize,
    own_links: usize,
    scored_links: usize,
    source_score: f64,
    link_score: f64,
}

impl Audit {
    /// Fills in [`why`](Self::why), from the scores and the groups that were audited. It solves the other rules too.
    pub fn explain_groups(&mut self, scores: &Scores<'_>, groups: &Groups, monitor: &Monitor) -> Result<()> {
        check_fit(scores, groups)?;
        let graph = scores.graph();
        let mut totals = vec![LinkTotals::default(); groups.count()];
        for node in graph.nodes() {
            let Some(total) = totals.get_mut(groups.of(node).index()) else { continue };
            total.nodes += 1;
            for (source, weight) in graph.incoming().weighted_row(node).filter(|_| groups.is_eligible(node)) {
                total.links += 1;
                total.own_links += usize::from(groups.of(source) == groups.of(node));
                let score = scores.stated(source);
                if !score.is_nan() {
                    total.scored_links += 1;
                    total.source_score += score;
                    total.link_score += scores.formula().carried(score, weight, scores.out_weight(source));
                }
            }
        }
        let quota = Quota::free(groups, self.setting.k)?;
        let mut seats = vec![(self.setting.centrality.name, Vec::from_iter(self.before.counts.values().copied()))];
        for rule in RankingRule::ALL.into_iter().filter(|rule| rule.name() != self.setting.centrality.name) {
            let other = Scoring::new(rule).solve_monitored(graph, monitor)?;
            let counts =
                Leaders::new(groups, quota.k()).read(other.scores(), |view| Standing::counted(view, &quota).counts);
            seats.push((rule.name(), counts));
        }
        let ratio = |part: f64, whole: usize| (whole > 0).then(|| part / whole as f64);
        let of_group = |(group, total): (crate::GroupId, &LinkTotals)| {
            let why = Why {
                mean_in_degree: total.links as f64 / groups.size(group) as f64,
                mean_source_score: ratio(total.source_score, total.scored_links),
                mean_link_score: ratio(total.link_score, total.links).filter(|_| !scores.are_given()),
                own_share: ratio(total.own_links as f64, total.links).filter(|_| !graph.is_two_mode()),
                own_share_by_chance: ratio((total.nodes - 1) as f64, graph.node_count() - 1)
                    .filter(|_| !graph.is_two_mode()),
                seats: seats.iter().map(|(rule, counts)| (*rule, counts[group.index()])).collect(),
            };
            (groups.name(group).to_owned(), why)
        };
        self.why = Some(groups.ids().zip(&totals).map(of_group).collect());
        Ok(())
    }
}
