//! Further columns of the group file: a control, and what people call the nodes.

use fairtop::{Graph, Groups, Message, NodeId, NoteCode, Param, counted, message};
use indexmap::IndexSet;

use crate::Layout;
use crate::columns::Quantity;
use crate::spelling::is_missing;

/// A control with more different numbers than this is cut into tenths.
const MOST_NUMBERS: usize = 20;
const CUTS: usize = 10;

/// A text for each node, which may be empty.
#[derive(Debug, Clone, Default)]
pub struct TextByNode {
    values: Vec<String>,
    codes: Vec<u32>,
}

/// What the group file says of each node beyond its label, as far as that was asked for.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct NodeTexts {
    /// The values of the control.
    pub control: Option<TextByNode>,
    /// What people call the nodes.
    pub names: Option<TextByNode>,
}

impl NodeTexts {
    /// From its two fields.
    pub fn new([control, names]: [Option<TextByNode>; 2]) -> Self {
        Self { control, names }
    }
}

impl TextByNode {
    /// From the text of each node, in node order.
    pub fn new<'a>(texts: impl IntoIterator<Item = &'a str>) -> Self {
        let mut values: IndexSet<&str, foldhash::fast::RandomState> = IndexSet::default();
        let codes = texts.into_iter().map(|text| values.insert_full(text.trim()).0 as u32).collect();
        Self { values: values.into_iter().map(str::to_owned).collect(), codes }
    }

    /// The text of one node.
    pub fn of(&self, node: NodeId) -> &str {
        self.codes.get(node.index()).map_or("", |&code| &self.values[code as usize])
    }

    /// Each node's stratum, for [`Groups::with_strata`]. Many different numbers are cut into tenths of the eligible
    /// nodes, with equal numbers kept together. Nodes without a value are a stratum of their own.
    pub fn strata(&self, graph: &Graph, groups: &Groups, layout: &Layout, notes: &mut Vec<Message>) -> Vec<u32> {
        let eligible = || graph.nodes().filter(|&node| groups.is_eligible(node));
        let numbers = layout.numbers(Quantity::Score, self.values.iter().map(String::as_str)).ok();
        let mut rising: Vec<f64> =
            numbers.iter().flat_map(|all| eligible().map(|node| all[self.codes[node.index()] as usize])).collect();
        rising.retain(|number| !number.is_nan());
        rising.sort_unstable_by(f64::total_cmp);
        let mut upper_ends = rising.clone();
        upper_ends.dedup();
        if upper_ends.len() > MOST_NUMBERS {
            let cause = format!(" has {} different numbers, so they are cut into tenths", upper_ends.len());
            notes.push(message!(NoteCode::Control, Param::ControlColumn, cause));
            upper_ends = (1..CUTS).map(|cut| rising[(rising.len() - 1) * cut / CUTS]).collect();
        }
        let stratum = |(code, text): (usize, &String)| match &numbers {
            _ if is_missing(text) => 0,
            Some(numbers) => {
                1 + upper_ends.partition_point(|&end| end < numbers[code]).min(self.codes.len() - 1) as u32
            }
            None => 1 + code as u32,
        };
        let by_code: Vec<u32> = self.values.iter().enumerate().map(stratum).collect();
        let strata: Vec<u32> = self.codes.iter().map(|&code| by_code[code as usize]).collect();

        let missing = eligible().filter(|node| strata[node.index()] == 0).count();
        if missing > 0 {
            let cause = format!(" has no value for {}, which are compared among themselves", counted(missing, "node"));
            notes.push(message!(NoteCode::Control, Param::ControlColumn, cause));
        }
        if numbers.is_none() && 2 * self.values.len() > groups.population() {
            let cause = " has a value of its own for most nodes, so it explains any gap; give years or classes";
            notes.push(message!(NoteCode::Control, Param::ControlColumn, cause));
        }
        strata
    }
}
