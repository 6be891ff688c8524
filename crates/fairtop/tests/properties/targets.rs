//! Every spelling of a target, and the targets that no list can meet.

use fairtop::{Audit, Direction, Fault, Goal, Groups, Inspection, Monitor, Scoring, Target};

use crate::oracle::graph;

/// An audit of 200 nodes: 101 in group a, 60 in b, 5 in `c, d` and 34 without a label.
fn audit(target: &str, k: usize, tolerance: Option<f64>) -> Result<Audit, Fault> {
    let graph = graph(200, (1..200).map(|v| (v, v - 1)), Direction::Directed);
    let labels = (0..200).map(|node| [101, 161, 166].iter().position(|&end| node < end).map(|code| code as u32));
    let groups = Groups::from_codes(&["a", "b", "c, d"], labels)?;
    let goal = Goal::new(k, target.parse::<Target>()?.with_tolerance(tolerance));
    Inspection::Against(Box::new(goal)).audit(&Scoring::default().solve(&graph)?, &groups, &Monitor::new())
}

fn seats(target: &str, k: usize, tolerance: Option<f64>) -> Vec<(usize, usize)> {
    audit(target, k, tolerance).unwrap().setting.target.values().map(|seats| (seats.min, seats.max)).collect()
}

#[test]
fn spellings_become_seats() {
    let cases: [(_, _, &[_]); 15] = [
        ("a=50", 100, &[(50, 50)]),
        ("a=7%", 100, &[(7, 7)]),
        ("a=0.57", 100, &[(57, 57)]),
        ("a=1", 10, &[(1, 1)]),
        ("a=1.0", 10, &[(10, 10)]),
        ("a=50%", 7, &[(3, 4)]),
        ("a=33%", 10, &[(3, 3)]),
        ("a=41%..69%", 10, &[(5, 6)]),
        ("a=4.., b=..55%", 10, &[(4, 10), (0, 5)]),
        ("a=2..,a=..6", 10, &[(2, 6)]),
        ("a=population", 100, &[(50, 51)]),
        ("population", 10, &[(5, 5), (3, 3), (0, 0), (2, 2)]),
        ("equal", 10, &[(3, 4), (3, 4), (3, 4)]),
        ("c, d=2,a=3", 10, &[(3, 3), (2, 2)]),
        ("(unlabelled)=0", 10, &[(0, 0)]),
    ];
    for (target, k, expected) in cases {
        assert_eq!(seats(target, k, None), expected, "{target}");
    }
    assert_eq!(seats("a=50%", 100, Some(0.0004)), [(48, 52)]);
    assert_eq!(seats("a=50%", 100, Some(0.00039)), [(49, 51)]);
    assert_eq!(seats("a=1", 200, Some(1.0)), [(0, 200)]);
    assert!(
        audit("a=50%", 7, None).unwrap().notes.iter().any(|note| note.contains("3.5 of 7 seats, rounded to 3 to 4"))
    );
    assert!(audit("a=25%..60%", 10, None).unwrap().notes.iter().any(|note| note.contains("rounded to 3 to 6")));
    assert!(!audit("a=30%", 10, None).unwrap().notes.iter().any(|note| note.contains("rounded")));
    assert!(audit("a=33%", 10, None).unwrap().notes.iter().any(|note| note.contains("3.3 of 10 seats, rounded to 3")));
}

#[test]
fn unfairness_is_the_mean_squared_distance_to_the_nearer_end() {
    let unfairness = |target| audit(target, 10, None).unwrap().before.unfairness;
    assert_eq!(unfairness("a=5"), 0.25);
    assert_eq!(unfairness("a=2..8"), 0.04);
    assert_eq!(unfairness("a=7,b=1"), 0.05);
    assert_eq!(unfairness("a=5.."), 0.0);
}

#[test]
fn impossible_requests_are_refused_with_the_arithmetic() {
    let cases = [
        ("a=6,b=5", 10, "at least 6 (a) + 5 (b) = 11 seats, but k is 10"),
        ("a=1,b=1,(unlabelled)=1", 10, "at most 1 (a) + 1 (b) + 5 (c, d) + 1 ((unlabelled)) = 8 seats"),
        ("c, d=6", 10, "needs 6 seats but has only 5 nodes"),
        ("a=11", 10, "no top 10 can hold"),
        ("a=6..4", 10, "no top 10 can hold"),
        ("a=41%..49%", 10, "4.1 to 4.9 seats"),
        ("a=3,a=4", 10, "at least 4 and at most 3"),
        ("A=3", 10, r#"no group "A"; the groups are "a" (101), "b" (60), "c, d" (5) and "(unlabelled)" (34)"#),
        ("a=1", 0, "from 1 to 200"),
        ("a=1", 201, "from 1 to 200"),
        ("a=1.5", 10, "between 0 and 1"),
        ("a=-1", 10, "between 0 and 1"),
        ("a=nan", 10, "between 0 and 1"),
        ("a=half", 10, "expected seats"),
        ("a", 10, "write GROUP=50"),
        ("", 10, "empty"),
    ];
    for (target, k, expected) in cases {
        let message = audit(target, k, None).unwrap_err().to_string();
        assert!(message.contains(expected), "{target}: {message}");
    }
}

#[test]
fn a_target_tells_its_one_group_and_its_tolerance() {
    let target = |text: &str| text.parse::<Target>().unwrap();
    assert_eq!(target("a=4..").only_group(), Some("a"));
    assert_eq!((target("a=1,b=2").only_group(), target("equal").only_group()), (None, None));
    assert_eq!(target("a=1").with_tolerance(Some(0.1)).tolerance(), Some(0.1));
}
