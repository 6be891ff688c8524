//! A first design under uncertainty: the seats and the margin of a plain design are raised until the trials pass.

use super::greedy;
use super::run::Run;
use crate::monitor::Halt;
use crate::problem::Problem;

const MOST_STEPS: usize = 10;
/// The margin grows by this many times the margin that the trials lacked, since more edits bring more risk.
const OVERSHOOT: f64 = 1.5;
/// It grows by at least this share of the deviation of the trials' margins.
const LEAST_STEP: f64 = 0.3;
const LARGEST_MARGIN: f64 = 0.9;

/// What is raised. The limits may allow only one of the two.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Raise {
    Both,
    Margin,
    Seats,
}

pub(super) fn search(run: &mut Run<'_>) -> Result<(), Halt> {
    let monitor = run.monitor();
    monitor.report("hedging", 0, 0);
    let plain = Problem { budget: None, ..run.problem.certain() };
    let first = greedy::design(&plain, &plain, &[], &run.echoes, &monitor);
    if !first.met {
        return run.offer_plan(&first);
    }
    let Some(first_margins) = run.offer(&first.edits)?.and_then(|verdict| verdict.margins) else { return Ok(()) };
    for raise in [Raise::Both, Raise::Margin, Raise::Seats] {
        let mut edits = first.edits.clone();
        let mut margins = first_margins.clone();
        let mut spare = 0;
        let mut margin = plain.quota().margin();
        for _ in 0..MOST_STEPS {
            if run.incumbent.best().is_some() {
                return Ok(());
            }
            let old_spare = spare;
            if raise != Raise::Margin {
                spare += 1 + spare / 2;
            }
            if raise != Raise::Seats {
                let lack = (-margins.assured(run.incumbent.aim())).max(LEAST_STEP * margins.deviation());
                margin += (OVERSHOOT * lack / (1.0 + OVERSHOOT * lack)) * (LARGEST_MARGIN - margin).max(0.0);
            }
            let tight = Problem { quotas: plain.tightened_quotas(spare, margin), ..plain.clone() };
            if raise == Raise::Seats && plain.has_same_seats([spare, old_spare]) {
                break;
            }
            // A design that misses the tighter target may still hold.
            let plan = greedy::design(&tight, &tight, &edits, &run.echoes, &monitor);
            plan.halted()?;
            let Some(new_margins) = run.offer(&plan.edits)?.and_then(|verdict| verdict.margins) else { break };
            if !plan.met {
                break;
            }
            edits = plan.edits;
            margins = new_margins;
        }
    }
    Ok(())
}
