//! Writing CSV that reads back exactly, and that a spreadsheet cannot take for formulas.

use std::borrow::Cow;
use std::io::{self, Write};

use fairtop::{Action, Graph, Groups, Outcome, Ranking, Scores, Study};

use crate::spelling::is_number;

pub(crate) const EDIT_HEADER: [&str; 2] = ["source", "target"];

/// Whether a spreadsheet would run the text. A guard that is there already needs one too, so that
/// taking one off is always right.
fn needs_guard(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    let is_negative_number = text.starts_with('-') && is_number(text);
    text.starts_with(['\t', '\r', '\n']) || (text.trim_start().starts_with(['=', '+', '-', '@']) && !is_negative_number)
}

/// The name behind a guarded one.
pub(crate) fn unguarded(text: &str) -> Option<&str> {
    text.strip_prefix('\'').filter(|name| needs_guard(name))
}

/// A cell for a user's text. It is also quoted wherever a reader that has to guess might go wrong.
fn cell(text: &str) -> Cow<'_, str> {
    let guard = if needs_guard(text) { "'" } else { "" };
    let special = |c: char| matches!(c, ',' | ';' | '|' | '"' | '\u{feff}') || c.is_whitespace() || c.is_control();
    if text.contains(special) || text.starts_with(['#', '%', '{']) {
        return format!("\"{guard}{}\"", text.replace('"', "\"\"")).into();
    }
    if guard.is_empty() { text.into() } else { format!("'{text}").into() }
}

fn row<'a>(out: &mut impl Write, cells: impl IntoIterator<Item = Cow<'a, str>>) -> io::Result<()> {
    writeln!(out, "{}", cells.into_iter().collect::<Vec<_>>().join(","))
}

/// Writes a design's edits under the header `source,target`. `action` and `old_target` follow where
/// more than additions were allowed, and `weight` where the graph has weights.
pub fn write_edits(mut out: impl Write, outcome: &Outcome) -> io::Result<()> {
    let has_actions = outcome.actions != [Action::Add];
    let written = [true, true, has_actions, has_actions, outcome.setting.graph.weighted];
    let mut write = |cells: [Cow<'_, str>; 5]| {
        row(&mut out, cells.into_iter().zip(written).filter(|pair| pair.1).map(|pair| pair.0))
    };
    write([EDIT_HEADER[0], EDIT_HEADER[1], "action", "old_target", "weight"].map(Cow::Borrowed))?;
    outcome.edits.iter().try_for_each(|edit| {
        let old_target = cell(edit.old_target.as_deref().unwrap_or(""));
        let weight = edit.weight.map_or(String::new(), |weight| weight.to_string());
        write([cell(&edit.source), cell(&edit.target), edit.change.action().name().into(), old_target, weight.into()])
    })
}

/// Writes the `k` best nodes, or all, as `rank,node,group,score`; without groups, no such column.
pub fn write_scores(
    mut out: impl Write,
    scores: &Scores<'_>,
    groups: Option<&Groups>,
    k: Option<usize>,
) -> io::Result<()> {
    let graph: &Graph = scores.graph();
    writeln!(out, "rank,node,{}score", if groups.is_some() { "group," } else { "" })?;
    for (node, rank) in fairtop::rank(scores.scores())
        .into_iter()
        .filter(|&node| groups.is_none_or(|groups| groups.is_eligible(node)))
        .zip(1..=k.unwrap_or(usize::MAX))
    {
        write!(out, "{rank},{},", cell(&graph.name(node)))?;
        groups.map_or(Ok(()), |groups| write!(out, "{},", cell(groups.name(groups.of(node)))))?;
        writeln!(out, "{}", scores.score(node))?;
    }
    Ok(())
}

/// Writes the nodes of a ranking as [`write_scores`] does.
pub fn write_ranking(mut out: impl Write, ranking: &Ranking) -> io::Result<()> {
    let has_groups = ranking.top.iter().any(|node| node.group.is_some());
    writeln!(out, "rank,node,{}score", if has_groups { "group," } else { "" })?;
    for node in &ranking.top {
        let names = [Some(&node.node), node.group.as_ref()].into_iter().flatten().map(|name| cell(name));
        row(&mut out, [node.rank.to_string().into()].into_iter().chain(names).chain([node.score.to_string().into()]))?;
    }
    Ok(())
}

/// Writes a comparison or a sweep, a result to a row.
pub fn write_study(mut out: impl Write, study: &Study) -> io::Result<()> {
    let Some(first) = study.results.first() else { return Ok(()) };
    let groups = || first.outcome.setting.population.keys();
    let seats =
        groups().flat_map(|group| ["before", "after"].map(|when| cell(&format!("{when}_{group}")).into_owned().into()));
    let figures =
        ["status", "edits", "cost", "lower_bound", "reduction", "overlap", "seconds", "reason"].map(Cow::Borrowed);
    row(
        &mut out,
        first.varied.keys().copied().chain(["method", "centrality"]).map(Cow::Borrowed).chain(seats).chain(figures),
    )?;
    for trial in &study.results {
        let outcome = &trial.outcome;
        let number = |value: Option<f64>| Cow::Owned(value.map_or(String::new(), |value| value.to_string()));
        let names = trial
            .varied
            .values()
            .map(|value| cell(value))
            .chain([outcome.method, outcome.setting.centrality.name].map(Cow::Borrowed));
        let seats = groups()
            .flat_map(|group| [&outcome.before, &outcome.after].map(|top| number(Some(top.counts[group] as f64))));
        let adds = outcome.makes_edits;
        let figures = [
            if outcome.reason.is_none() { "reached" } else { "not-reached" }.into(),
            number(adds.then_some(outcome.edits.len() as f64)),
            number(adds.then_some(outcome.cost)),
            number(outcome.lower_bound.map(|bound| bound as f64)),
            number(outcome.reduction),
            number(Some(outcome.stability.overlap)),
            number(Some(outcome.seconds.search + outcome.seconds.verify)),
            cell(outcome.reason.as_deref().unwrap_or("")),
        ];
        row(&mut out, names.chain(seats).chain(figures))?;
    }
    Ok(())
}
