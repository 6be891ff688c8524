//! Pajek's `.net`: `*Vertices`, then `*Arcs`, `*Edges`, their list forms, or `*Matrix`.
//! A project file's `*Partition` and `*Vector` become node attributes, and an edge's value its `weight`.

use super::document::{Document, ParseError, Weights};
use crate::columns::Numeral;
use crate::limits;
use crate::spelling::{is_number, quoted};

const SHAPES: [&str; 7] = ["ellipse", "box", "diamond", "triangle", "cross", "empty", "house"];

#[derive(Clone, Copy)]
enum Section {
    None,
    Vertices,
    Pairs {
        mutual: bool,
    },
    Lists {
        mutual: bool,
    },
    Matrix {
        row: u64,
    },
    /// A value for each vertex in turn.
    Values {
        vertex: u64,
    },
}

fn words(mut line: &str) -> Result<Vec<&str>, String> {
    let mut words = Vec::new();
    loop {
        line = line.trim_start();
        let (word, rest) = match line.strip_prefix('"') {
            _ if line.is_empty() => return Ok(words),
            Some(rest) => {
                let is_escaped = |at: usize| rest[..at].ends_with('\\') && rest[at + 1..].contains('"');
                let close = rest.match_indices('"').map(|(at, _)| at).find(|&at| !is_escaped(at));
                let close = close.ok_or("a quote is opened and never closed")?;
                (&rest[..close], &rest[close + 1..])
            }
            None => line.split_once(char::is_whitespace).unwrap_or((line, "")),
        };
        words.push(word);
        line = rest;
    }
}

struct PajekParser {
    document: Document,
    section: Section,
    /// How many vertices were declared. Those that no line names are made at the end.
    declared: Option<u64>,
    /// Some writers number from 0.
    has_zero: bool,
    lines: usize,
    /// In a two-mode network, how many vertices are of the first mode.
    first_mode: Option<u64>,
    /// The name of the last partition or vector.
    attribute: String,
    /// Where the line starts.
    place: usize,
}

fn unescaped(word: &str) -> String {
    html_escape::decode_html_entities(&word.replace("\\\"", "\"")).into_owned()
}

impl PajekParser {
    fn vertex(&mut self, word: &str) -> Result<u32, String> {
        let count = self.declared.ok_or("*Vertices must come first")?;
        let number = word.parse::<u64>().ok().filter(|&number| number <= count && (number > 0 || self.has_zero));
        let number = number.ok_or_else(|| format!("{} is not a vertex number from 1 to {count}", quoted(word)))?;
        Ok(self.document.node(&number.to_string()))
    }

    fn link(&mut self, source: &str, target: &str, mutual: bool) -> Result<(), String> {
        let ends = [self.vertex(source)?, self.vertex(target)?];
        self.document.add_edge(ends, mutual, self.place);
        Ok(())
    }

    /// The rows of the matrix, and the vertices before its first column.
    fn matrix_shape(&self) -> (u64, u64) {
        self.first_mode.map_or((self.declared.unwrap_or(0), 0), |first| (first, first))
    }

    fn check_matrix(&self) -> Result<(), String> {
        let (rows, _) = self.matrix_shape();
        match self.section {
            Section::Matrix { row } if row != rows + 1 => Err(format!("the matrix does not have {rows} rows")),
            _ => Ok(()),
        }
    }

    fn heading(&mut self, words: &[&str]) -> Result<Section, String> {
        self.check_matrix()?;
        Ok(match words[0].to_lowercase().as_str() {
            "*network" if self.declared.is_none() => Section::None,
            "*vertices" if self.declared.is_none() => {
                let count = words
                    .get(1)
                    .and_then(|count| count.parse().ok())
                    .ok_or("*Vertices needs the number of vertices")?;
                limits::check_declared_nodes(count, self.lines)?;
                self.declared = Some(count);
                self.first_mode =
                    words.get(2).and_then(|first| first.parse().ok()).filter(|&first| first > 0 && first < count);
                Section::Vertices
            }
            kind @ ("*arcs" | "*edges") => Section::Pairs { mutual: kind == "*edges" },
            kind @ ("*arcslist" | "*edgeslist") => Section::Lists { mutual: kind == "*edgeslist" },
            "*matrix" => Section::Matrix { row: 1 },
            kind @ ("*partition" | "*vector" | "*permutation" | "*cluster") => {
                self.attribute = if words.len() > 1 { words[1..].join(" ") } else { kind[1..].to_owned() };
                Section::Values { vertex: 1 }
            }
            "*vertices" if matches!(self.section, Section::Values { vertex: 1 }) => self.section,
            "*description" => self.section,
            _ => return Err(format!("{} is not supported here; give one network to a file", quoted(words[0]))),
        })
    }

    fn line(&mut self, words: &[&str]) -> Result<(), String> {
        match (self.section, words) {
            (_, [first, ..]) if first.starts_with('*') => self.section = self.heading(words)?,
            (Section::Vertices, [number, rest @ ..]) => {
                self.has_zero |= *number == "0";
                let node = self.vertex(number)?;
                self.document.declare(&self.document.ids[node as usize].clone())?;
                let Some((label, rest)) = rest.split_first() else { return Ok(()) };
                self.document.set(node, "label", unescaped(label));
                let drawing = rest.iter().take_while(|word| is_number(word) || SHAPES.contains(word)).count();
                for pair in rest[drawing..].chunks_exact(2) {
                    self.document.set(node, pair[0], pair[1].to_owned());
                }
            }
            (Section::Pairs { mutual }, [source, target, rest @ ..]) => {
                self.link(source, target, mutual)?;
                // Whatever follows the value comes in pairs, so a word that is left over is a value too.
                let is_value = |word: &&str| Numeral::parse(word).is_some() || rest.len() % 2 == 1;
                let valued = usize::from(rest.first().is_some_and(is_value));
                if valued > 0 {
                    self.document.set_on_edge("weight", rest[0]);
                }
                for pair in rest[valued..].chunks_exact(2) {
                    self.document.set_on_edge(pair[0], pair[1]);
                }
            }
            (Section::Lists { mutual }, [source, targets @ ..]) => {
                for target in targets {
                    self.link(source, target, mutual)?;
                }
            }
            (Section::Values { vertex }, [value, ..]) => {
                let node = self.vertex(&vertex.to_string())?;
                self.document.set(node, &self.attribute, (*value).to_owned());
                self.section = Section::Values { vertex: vertex + 1 };
            }
            (Section::Matrix { row }, values) if Some(self.matrix_shape().1 + values.len() as u64) == self.declared => {
                for (value, column) in values.iter().zip(self.matrix_shape().1 + 1..) {
                    let (entry, _) =
                        Numeral::parse(value).ok_or_else(|| format!("{} is not a number", quoted(value)))?;
                    if entry.any() != 0.0 {
                        self.link(&row.to_string(), &column.to_string(), self.first_mode.is_some())?;
                        self.document.set_on_edge("weight", value);
                    }
                }
                self.section = Section::Matrix { row: row + 1 };
            }
            (Section::Matrix { .. }, _) => return Err("a row of the matrix needs a value for each vertex".into()),
            // A title.
            (Section::None, _) => {}
            _ => return Err("an edge needs two vertices".into()),
        }
        Ok(())
    }
}

pub(super) fn parse(text: &str) -> Result<Document, ParseError> {
    let lines = text.split_inclusive(['\n', '\r']);
    let mut parser = PajekParser {
        document: Document::default(),
        section: Section::None,
        declared: None,
        has_zero: false,
        lines: lines.clone().count(),
        first_mode: None,
        attribute: String::new(),
        place: 0,
    };
    parser.document.weights = Weights::Unnamed;
    for line in lines {
        let is_title = parser.declared.is_none() && !line.trim_start().starts_with('*');
        if !line.trim().is_empty() && !line.trim_start().starts_with(['%', '#']) && !is_title {
            words(line).and_then(|words| parser.line(&words)).map_err(|message| (parser.place, message))?;
        }
        parser.place += line.len();
    }
    let count = parser.declared.ok_or((parser.place, "*Vertices is missing".to_owned()))?;
    parser.check_matrix().map_err(|message| (parser.place, message))?;
    let first = u64::from(!parser.has_zero);
    for number in first..first + count {
        parser.document.node(&number.to_string());
    }
    if let Some(first_mode) = parser.first_mode {
        let is_source = |id: &String| id.parse().is_ok_and(|number: u64| number < first + first_mode);
        parser.document.sources = Some(parser.document.ids.iter().map(is_source).collect());
    }
    parser.document.prefers_labels = true;
    Ok(parser.document)
}

/// Whether the text is a `.clu` file: the number of vertices, and then one number for each.
pub(super) fn is_partition(head: &str) -> bool {
    let mut lines =
        super::foreign::content_lines(head).skip_while(|line| line.to_lowercase().starts_with("*partition"));
    let has_count = lines.next().is_some_and(|line| line.to_lowercase().starts_with("*vertices"));
    has_count && lines.clone().next().is_some() && lines.all(is_number)
}

/// A partition as a table of vertex numbers and groups.
pub(super) fn partition_as_table(text: &str) -> Result<Vec<u8>, String> {
    let mut lines =
        super::foreign::content_lines(text).skip_while(|line| line.to_lowercase().starts_with("*partition"));
    let declared = lines.next().and_then(|line| line.split_whitespace().nth(1)?.parse::<usize>().ok());
    let rows: Vec<String> = lines.zip(1..).map(|(group, vertex): (_, usize)| format!("{vertex}\t{group}\n")).collect();
    if declared != Some(rows.len()) {
        return Err(format!("the Pajek partition has {} values, which is not its number of vertices", rows.len()));
    }
    Ok(format!("node\tgroup\n{}", rows.concat()).into_bytes())
}
