//! Audits the example's top 20, and finds the fewest plausible links that give the independent shops half of it.

use std::path::Path;

use fairtop::{Goal, Inspection, Monitor, Problem, RankingRule, Rules, Scoring, Search};
use fairtop_io::Layout;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let network =
        Layout::new().load(Path::new("examples/shops/links.csv"), Some(Path::new("examples/shops/shops.csv")))?;
    let groups = network.groups.as_ref().ok_or("the groups are missing")?;
    let scores = Scoring::new(RankingRule::Katz).solve(&network.graph)?;

    let audit = Inspection::Lists { k: 20, cutoffs: Vec::new() }.audit(&scores, groups, &Monitor::new())?;
    println!("independent shops hold {} of 20 seats", audit.before.counts["independent"]);

    let goal = Goal::new(20, "independent=50%..".parse()?).rules(Rules::new().plausible(20));
    let outcome = Problem::pose(&scores, groups, &goal)?.design(&Search::default())?;
    for edit in &outcome.edits {
        println!("{} -> {}", edit.source, edit.target);
    }
    assert_eq!(outcome.after.counts["independent"], 10);
    Ok(())
}
