//! Why one node stands where it does, in words.

use fairtop::{Action, Cause, CauseKind, Contribution, Crossing, CrossingCause, Explanation, Place};

use crate::words::{called, counted, printable, significant};

/// So many causes are listed, and the others are summed.
const MOST_CAUSES: usize = 10;

/// A table's headings and rows.
pub type Table = (Vec<String>, Vec<Vec<String>>);

fn standing(place: &Place, k: usize) -> String {
    let Some(rank) = place.rank else { return "not eligible for a seat".into() };
    let gap = format!("{}%", significant(100.0 * place.distance.abs() / place.cutoff, 2));
    match place.distance {
        _ if rank == k => format!("at rank {rank}, the last seat"),
        distance if distance.abs() <= fairtop::TIE * place.cutoff => {
            format!("at rank {rank}, tied with the last of the top {k}")
        }
        _ if place.cutoff == 0.0 => format!("at rank {rank}"),
        distance if distance > 0.0 => format!("at rank {rank}, {gap} above the cutoff of the top {k}"),
        _ => format!("at rank {rank}, {gap} below the cutoff of the top {k}"),
    }
}

/// Where the node stands, and where the edits take it.
pub fn headline(found: &Explanation) -> String {
    let group = found.group.as_ref().map_or(String::new(), |group| format!(", of group {group},"));
    let before = format!("Node {}{group} is {}.", called(&found.names, &found.node), standing(&found.before, found.k));
    let after =
        found.after.map_or(String::new(), |after| format!(" With the edits it is {}.", standing(&after, found.k)));
    printable(&(before + &after)).into_owned()
}

/// Its score and the cutoff, and how the edits move both.
pub fn scores(found: &Explanation) -> String {
    let [score, cutoff] = [found.before.score, found.before.cutoff].map(|score| significant(score, 6));
    match found.after.map(|after| [after.score, after.cutoff].map(|score| significant(score, 6))) {
        Some([new_score, new_cutoff]) => {
            format!("Its score goes from {score} to {new_score}, and the cutoff from {cutoff} to {new_cutoff}.")
        }
        None => format!("Its score is {score}, and the cutoff is {cutoff}."),
    }
}

/// The links that give it most.
pub fn sources(found: &Explanation) -> Table {
    let has_groups = found.sources.iter().any(|source| source.group.is_some());
    let row = |source: &Contribution| {
        let name = if found.graph.two_mode { source.node.clone() } else { called(&found.names, &source.node) };
        let figures = [significant(source.contribution, 4), format!("{:.1}%", 100.0 * source.share)];
        [name].into_iter().chain(has_groups.then(|| source.group.clone().unwrap_or_default())).chain(figures).collect()
    };
    let first = format!("{} of its {}", found.sources.len(), counted(found.in_degree, "link"));
    let headings = [first.as_str(), "group", "passes on", "share of its score"].into_iter();
    let headings = headings.filter(|&heading| has_groups || heading != "group").map(String::from);
    (headings.collect(), found.sources.iter().map(row).collect())
}

/// What moves its score. The changes add up to the whole.
pub fn causes(found: &Explanation) -> Table {
    let score = found.before.score;
    let signed = |change: f64| {
        let sign = if change > 0.0 { "+" } else { "" };
        let share = if score > 0.0 { format!("{:+.3}%", 100.0 * change / score) } else { "-".into() };
        [format!("{sign}{}", significant(change, 3)), share]
    };
    let row = |cause: &Cause| {
        let [target, old] =
            [&cause.target, &cause.old_target].map(|id| called(&found.names, id.as_deref().unwrap_or("")));
        let source = cause.source.as_deref().unwrap_or("");
        let source = if found.graph.two_mode { source.to_owned() } else { called(&found.names, source) };
        let edit = match cause.action {
            Some(Action::Add) => format!("new link {source} -> {target}"),
            Some(Action::Remove) => format!("removed link {source} -> {target}"),
            Some(_) => format!("{source} moves a link from {old} to {target}"),
            None => "all edits together".into(),
        };
        let how = match cause.kind {
            CauseKind::Direct => "it is one of its own links",
            CauseKind::Dilution if cause.action == Some(Action::Add) => {
                "a node that links to it has one more link to divide among"
            }
            CauseKind::Dilution => "a node that links to it has one link fewer to divide among",
            CauseKind::Rescaling => "all scores are scaled to sum to 1",
            _ => "through other nodes",
        };
        [[edit, how.into()], signed(cause.change)].concat()
    };
    let (listed, rest) =
        found.causes.split_at(if found.causes.len() > MOST_CAUSES + 1 { MOST_CAUSES } else { found.causes.len() });
    let sum = signed(rest.iter().map(|cause| cause.change).sum());
    let rest = (!rest.is_empty()).then(|| [[counted(rest.len(), "smaller cause"), String::new()], sum].concat());
    (
        ["cause", "how it acts", "change of score", "share of its score"].map(String::from).into(),
        listed.iter().map(row).chain(rest).collect(),
    )
}

/// Why a node entered the list or left it, as a phrase for a table.
pub(crate) fn cause_of_crossing(node: &Crossing) -> String {
    let has_entered = node.rank_after < node.rank_before;
    let sources = counted(node.links, "node");
    let [link, pass] = if node.links == 1 { ["links", "passes"] } else { ["link", "pass"] };
    match node.cause {
        CrossingCause::GainedLinks => format!("got {}", counted(node.links, "new link")),
        CrossingCause::LostLinks => format!("lost {}", counted(node.links, "link")),
        CrossingCause::Diluted => format!("{sources} that {link} to it got new links, and now {pass} on less"),
        CrossingCause::Concentrated => format!("{sources} that {link} to it lost other links, and now {pass} on more"),
        CrossingCause::Indirect if has_entered => "gained score through edits further away".into(),
        CrossingCause::Indirect => "lost score through edits further away".into(),
        _ if has_entered => "others fell behind it".into(),
        _ => "others overtook it".into(),
    }
}
