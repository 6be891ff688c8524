//! Tables that have two columns of names, and yet are no lists of edges. Each is refused with the way to read it.

use fairtop::{Param, message};
use foldhash::{HashMap, HashSet};

use super::profile::Profile;
use super::{Evidence, Kind};
use crate::failure::Result;
use crate::members::split_list;
use crate::spelling::quoted;

impl Evidence {
    /// Refuses the exports of other programs in which a row is not simply an edge.
    pub(super) fn refuse_exports(&self) -> Result<()> {
        let has = |heading: &str| self.headings().any(|own| own == heading);
        let lacks_start = || self.headed("start").is_some_and(|at| self.values(at).any(str::is_empty));
        if ["_labels", "_start", "_end"].into_iter().all(has) && lacks_start() {
            return Err(self.fault(
                "it is Neo4j's export of a whole graph, with the rows of the nodes above those of the edges; \
                export the relationships alone, or delete the rows that have no _start",
            ));
        }
        Ok(())
    }

    /// Refuses Cytoscape's table of edges, unless columns for the ends were added to it.
    pub(super) fn refuse_joined_ends(&self) -> Result<()> {
        let Some((name, interaction)) = self.headed("name").zip(self.headed("interaction")) else { return Ok(()) };
        let holds_both = |(name, interaction): (&str, &str)| name.contains(&format!(" ({interaction}) "));
        match self.values(name).zip(self.values(interaction)).next() {
            Some(row) if holds_both(row) && !self.has_paired_headings() => Err(self.fault(format!(
                "it is Cytoscape's edge table, with both ends in one column, as in {}; export the network as GraphML",
                quoted(row.0)
            ))),
            _ => Ok(()),
        }
    }

    /// Refuses a sheet of papers with a list of authors, whichever columns stand beside that.
    pub(super) fn refuse_member_lists(&self) -> Result<()> {
        let mut columns = (0..self.width).filter(|&at| self.heading(at).is_member());
        if self.has_paired_headings() { Ok(()) } else { columns.try_for_each(|at| self.refuse_lists([at; 2])) }
    }

    /// Refuses an end whose cells hold several nodes each.
    pub(super) fn refuse_lists(&self, ends: [usize; 2]) -> Result<()> {
        let Some((column, example)) = ends.into_iter().find_map(|at| Some((at, self.listing_cell(at, ends)?))) else {
            return Ok(());
        };
        let [name, value] = [self.describe(column), self.option_value(column)];
        let example = if example.is_empty() { String::new() } else { format!(", such as {}", quoted(example)) };
        Err(self.fault(message!(
            "{name} holds lists{example}; to link every two members of a list, give ",
            Param::Members,
            " {value}; if they are the targets of the row's node, explode them to one value a row; if each cell is one name, give ",
            Param::Format,
            " edges"
        )))
    }

    /// A cell of a column of lists, if it is one. Names such as `auth0|17` and `Lee, A` hold the same marks, but their
    /// parts keep their places and their number, and are no nodes elsewhere.
    fn listing_cell(&self, column: usize, ends: [usize; 2]) -> Option<&str> {
        if self.kind(column) == Kind::Nested {
            return Some("");
        }
        let cells = self.distinct(column);
        let whole: HashSet<&str> = ends.iter().flat_map(|&at| self.values(at)).collect();
        let is_listed = |split: &dyn Fn(&str) -> Vec<String>, is_sure_mark: bool| {
            let lists: Vec<Vec<String>> = cells.iter().map(|cell| split(cell)).collect();
            let mut places: HashMap<&str, HashSet<usize>> = HashMap::default();
            for list in lists.iter().filter(|list| list.len() > 1) {
                list.iter().enumerate().for_each(|(place, part)| _ = places.entry(part).or_default().insert(place));
            }
            let recurring = places.iter().filter(|(part, places)| places.len() > 1 || whole.contains(*part)).count();
            let several = lists.iter().filter(|list| list.len() > 1).count();
            let lengths = lists.iter().map(Vec::len).collect::<HashSet<_>>().len();
            let is_common = 5 * several >= lists.len();
            let is_headed = self.heading(column).is_member() && several > 0;
            match is_sure_mark {
                true => is_headed || (recurring > 1 && 4 * recurring >= places.len()) || (lengths > 2 && is_common),
                false => is_common && ((recurring > 2 && 2 * recurring >= places.len()) || (is_headed && lengths > 2)),
            }
        };
        let is_bracketed = |cell: &&str| ["['", "[\"", "{'", "{\"", "c(\""].iter().any(|start| cell.starts_with(start));
        let by_marks = |cell: &str| split_list(cell).unwrap_or_default().into_iter().map(String::from).collect();
        let by_commas = |cell: &str| {
            cell.split(',').flat_map(|part| part.split(" and ")).map(|part| part.trim().to_owned()).collect()
        };
        let example = |marks: &[char]| self.values(column).find(|cell| cell.contains(marks)).unwrap_or_default();
        if is_listed(&by_marks, true) || cells.iter().filter(|cell| is_bracketed(cell)).count() * 2 > cells.len() {
            return Some(example(&[';', '|', ',']));
        }
        is_listed(&by_commas, false).then(|| example(&[',', ' ']))
    }

    /// The columns of the gathering and of its member, where the `ends` are headed like `paper` and `author`.
    pub(super) fn memberships(&self, ends: [usize; 2]) -> Option<[usize; 2]> {
        let fits = |&[gathering, member]: &[usize; 2]| self.heading(gathering).gathers(&self.heading(member));
        [ends, [ends[1], ends[0]]].into_iter().find(fits)
    }

    /// Refuses a row for each author of each paper, unless the papers are meant to be ranked.
    pub(super) fn refuse_memberships(&self, ends: [usize; 2]) -> Result<()> {
        let Some([gathering, member]) = self.memberships(ends) else { return Ok(()) };
        let ranks_gatherings = match self.known_nodes {
            Some(_) => self.knows(&Profile::of(self, gathering)),
            None => ends[1] == gathering,
        };
        if ranks_gatherings {
            return Ok(());
        }
        let [by, members] = [gathering, member].map(|at| self.option_value(at));
        let [gathering, member] = [gathering, member].map(|at| self.describe(at));
        Err(self.fault(message!(
            "it has a row for each {member} of each {gathering}; to link those who share one, give ",
            Param::Members,
            " {members} ",
            Param::By,
            " {by}; to keep both kinds of node, give ",
            Param::TwoMode,
            " or ",
            self.options_for(ends)
        )))
    }
}
