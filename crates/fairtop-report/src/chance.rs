//! Whether a gap is more than chance, and where it comes from, in words.

use fairtop::{Audit, ByGroup, Chance, Expectation, Setting, Snapshot, UNLABELLED, Why};

use crate::words::{printable, significant};

/// Two means count as alike within this factor.
const ALIKE: f64 = 1.05;

/// The group to speak of, among those with a target if any has one: a gap that is a finding comes first, and then the
/// group that is furthest below its share.
pub(crate) fn clearest_gap<'a>(setting: &Setting, top: &Snapshot, chance: &'a ByGroup<Chance>) -> Option<&'a str> {
    let is_named = |group: &str| match setting.target.is_empty() {
        true => group != UNLABELLED || chance.len() == 1,
        false => setting.target.contains_key(group),
    };
    let clarity = |group: &str| (chance[group].plain.finding, chance[group].plain.expected - top.counts[group] as f64);
    let named = chance.keys().map(String::as_str).filter(|group| is_named(group));
    named.max_by(|a, b| clarity(a).0.cmp(&clarity(b).0).then(clarity(a).1.total_cmp(&clarity(b).1)))
}

/// The seats that chance gives in 95% of cases: `18 to 35`.
pub fn range(found: &Expectation) -> String {
    if found.low == found.high { found.low.to_string() } else { format!("{} to {}", found.low, found.high) }
}

/// A p-value to two digits.
pub fn p_value(found: &Expectation) -> String {
    if found.p_value > 0.0 { significant(found.p_value, 2) } else { "below 1e-300".into() }
}

/// The headings and the rows of the tests behind each [`verdict`].
pub(crate) fn p_values(chance: &ByGroup<Chance>) -> (Vec<&'static str>, Vec<Vec<String>>) {
    let figures = |found: &Expectation| [format!("{:.1}", found.expected), p_value(found)];
    let row = |(group, found): (&String, &Chance)| {
        [group.clone()]
            .into_iter()
            .chain(figures(&found.plain))
            .chain(found.controlled.iter().flat_map(figures))
            .collect()
    };
    let rows: Vec<Vec<String>> = chance.iter().map(row).collect();
    let headings = ["group", "expected seats", "p-value", "expected, with the control", "p-value, with the control"];
    (headings[..rows.first().map_or(0, Vec::len)].to_vec(), rows)
}

/// Whether the seats of a `group` are more than chance, in a sentence, and with a control in a second one.
pub fn verdict(top: &Snapshot, chance: &ByGroup<Chance>, group: &str) -> String {
    let seats = top.counts[group];
    let judged = |found: &Expectation| match found.finding {
        true if (seats as f64) < found.expected => format!("fewer than chance, which gives {}", range(found)),
        true => format!("more than chance, which gives {}", range(found)),
        false if (found.low..=found.high).contains(&seats) => format!("within chance, which gives {}", range(found)),
        false => format!("outside the usual {}, but within chance for one of several groups", range(found)),
    };
    let Chance { plain, controlled, .. } = &chance[group];
    let controlled =
        controlled.map_or(String::new(), |found| format!(" With the control held fixed, it is {}.", judged(&found)));
    format!("That is {}.{controlled}", judged(plain))
}

/// Whether the group of the headline has fewer links than the others or weaker ones, if the audit has looked.
pub fn why(audit: &Audit) -> Option<String> {
    let all = audit.why.as_ref()?;
    let group = clearest_gap(&audit.setting, &audit.before, &audit.chance)?;
    let strength = |why: &Why| why.mean_link_score.or(why.mean_source_score).unwrap_or(0.0);
    let (mut nodes, mut links, mut passed_on) = (0.0, 0.0, 0.0);
    for (other, why) in all.iter().filter(|(other, _)| *other != group) {
        let size = audit.setting.population[other] as f64;
        nodes += size;
        links += size * why.mean_in_degree;
        passed_on += size * why.mean_in_degree * strength(why);
    }
    if links == 0.0 {
        return None;
    }
    let compared = |ratio: f64, [less, same, more]: [&'static str; 3]| match ratio {
        _ if ratio * ALIKE < 1.0 => less,
        _ if ratio > ALIKE => more,
        _ => same,
    };
    let (own, others) = (&all[group], links / nodes);
    let number =
        compared(own.mean_in_degree / others, ["fewer links than", "about as many links as", "more links than"]);
    let [own_links, other_links] = [own.mean_in_degree, others].map(|mean| significant(mean, 3));
    let first =
        format!("Group {} has {number} the others: {own_links} for each node against {other_links}.", printable(group));
    if own.mean_in_degree == 0.0 || passed_on <= 0.0 || strength(own) < 0.0 {
        return Some(first);
    }
    let ratio = strength(own) / (passed_on / links);
    let measure = if own.mean_link_score.is_some() { "each passes on" } else { "their sources have" };
    let worth = compared(ratio, ["weaker", "about as strong", "stronger"]);
    Some(format!("{first} Its links are {worth}: {measure} {:.0}% as much score.", 100.0 * ratio))
}

/// The headings and the rows of the table behind [`why`].
pub fn why_table(audit: &Audit) -> Option<(Vec<String>, Vec<Vec<String>>)> {
    let all = audit.why.as_ref()?;
    let rules = all.values().next()?.seats.keys();
    let title = |rule: &&'static str| format!("seats by {}", rule.parse().map_or(*rule, fairtop::RankingRule::title));
    let headings = ["group", "links a node", "score of sources", "from itself", "by chance"].map(String::from);
    let row = |(group, why): (&String, &Why)| {
        let shares =
            [why.own_share, why.own_share_by_chance].map(|share| share.map(|share| format!("{:.1}%", 100.0 * share)));
        let means = [Some(why.mean_in_degree), why.mean_source_score].map(|mean| mean.map(|mean| significant(mean, 4)));
        let figures = means.into_iter().chain(shares).map(|figure| figure.unwrap_or("-".into()));
        [printable(group).into_owned()]
            .into_iter()
            .chain(figures)
            .chain(why.seats.values().map(usize::to_string))
            .collect()
    };
    Some((headings.into_iter().chain(rules.map(title)).collect(), all.iter().map(row).collect()))
}
