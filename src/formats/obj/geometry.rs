//! An OBJ file's vertices and faces. The text is cut into chunks, which are counted and then parsed in parallel.

use super::statements::{parts, statements, words};
use crate::formats::soup::{self, Faces, Vertices, colors};
use crate::formats::source;
use crate::formats::text::{self, Numbers};
use crate::{Error, Place, Result};
use glam::{DVec3, Vec2, Vec3};
use rayon::prelude::*;
use std::path::Path;

const NONE: u32 = u32::MAX;
/// What the numbers of a corner such as `3/1/2` count.
const KINDS: [&str; 3] = ["vertex", "texture coordinate", "normal"];

/// So many of each of [`KINDS`].
type Counts = [usize; 3];

/// Any statement but a vertex or a face.
pub(super) struct Statement {
    pub line: usize,
    /// How many faces come before it.
    pub faces: usize,
    pub text: String,
    /// The ends of its points or of its line's pieces. A point has one vertex twice.
    pub strokes: Vec<[u32; 2]>,
}

/// What a file holds, or a chunk of one.
#[derive(Default)]
pub(super) struct Geometry {
    pub positions: Vec<DVec3>,
    /// No longer than `positions`. NaN where a vertex has none.
    colors: Vec<Vec3>,
    uvs: Vec<Vec2>,
    normals: Vec<Vec3>,
    /// Their corners are positions.
    pub faces: Faces,
    /// The texture coordinate and normal of each corner, unless the file has neither.
    attributes: Vec<[u32; 2]>,
    pub statements: Vec<Statement>,
    pub numbers: Numbers,
}

fn count(chunk: &str) -> Counts {
    let mut counts = Counts::default();
    for (_, statement) in statements(chunk).filter(|(_, statement)| statement.starts_with('v')) {
        match parts(&statement).0 {
            "v" => counts[0] += 1,
            "vt" => counts[1] += 1,
            "vn" => counts[2] += 1,
            _ => {}
        }
    }
    counts
}

impl Geometry {
    pub fn read(path: &Path, text: &str) -> Result<Self> {
        let chunks = text::chunks(text, |line| !line.ends_with('\\'));
        let measure = |chunk: &&str| (count(chunk), chunk.bytes().filter(|&byte| byte == b'\n').count());
        let mut totals = Counts::default();
        let mut lines = 0;
        let mut starts = Vec::new();
        for (counts, own_lines) in chunks.par_iter().map(measure).collect::<Vec<_>>() {
            starts.push((totals, lines));
            totals = [0, 1, 2].map(|kind| totals[kind] + counts[kind]);
            lines += own_lines;
        }
        let parse = |(chunk, (before, lines)): (&str, (Counts, usize))| {
            let mut geometry = Self::default();
            for (line, statement) in statements(chunk) {
                let added = geometry.add(&statement, lines + line, before, totals);
                added.map_err(|cause| Error::format(path, Place::Line(lines + line), cause))?;
            }
            Ok(geometry)
        };
        let parsed: Vec<Result<Self>> = chunks.into_par_iter().zip(starts).map(parse).collect();
        let corners = parsed.iter().flatten().map(|chunk| chunk.faces.corners.len()).sum();
        let mut all = Self::default();
        all.positions.reserve_exact(totals[0]);
        all.faces.corners.reserve_exact(corners);
        for chunk in parsed {
            all.append(chunk?);
        }
        Ok(all)
    }

    /// `before` is what the earlier chunks hold, and `totals` what all do.
    fn add(&mut self, statement: &str, line: usize, before: Counts, totals: Counts) -> Result<(), String> {
        let (keyword, rest) = parts(statement);
        let mut words = words(rest);
        let so_far = [before[0] + self.positions.len(), before[1] + self.uvs.len(), before[2] + self.normals.len()];
        match keyword {
            "v" => {
                let position = DVec3::from(self.numbers.several(&mut words)?);
                if words.clone().nth(2).is_some() {
                    self.colors.resize(self.positions.len(), Vec3::NAN);
                    self.colors.push(DVec3::from(self.numbers.several(&mut words)?).as_vec3());
                }
                self.positions.push(position);
            }
            "vt" => {
                let [u] = self.numbers.several(&mut words)?;
                let v = words.next().map_or(Ok(0.0), |word| self.numbers.one(word))?;
                self.uvs.push(soup::uv(u, v));
            }
            "vn" => self.normals.push(DVec3::from(self.numbers.several(&mut words)?).as_vec3()),
            "f" | "fo" => {
                let first = self.faces.corners.len();
                for word in words {
                    let [position, uv, normal] = corner(word, so_far, totals)?;
                    self.faces.corners.push(position);
                    if totals[1] + totals[2] > 0 {
                        self.attributes.push([uv, normal]);
                    }
                }
                Faces::check_length(self.faces.corners.len() - first)?;
                self.faces.close();
            }
            "p" | "l" => {
                let ends: Vec<_> =
                    words.map(|word| Ok(corner(word, so_far, totals)?[0])).collect::<Result<_, String>>()?;
                let strokes = match keyword {
                    "p" => ends.iter().map(|&end| [end; 2]).collect(),
                    _ => ends.windows(2).map(|pair| [pair[0], pair[1]]).collect(),
                };
                self.statements.push(Statement { line, faces: self.faces.count(), text: keyword.into(), strokes });
            }
            _ => self.statements.push(Statement {
                line,
                faces: self.faces.count(),
                text: statement.into(),
                strokes: Vec::new(),
            }),
        }
        Ok(())
    }

    fn append(&mut self, chunk: Self) {
        if !chunk.colors.is_empty() {
            self.colors.resize(self.positions.len(), Vec3::NAN);
            self.colors.extend(chunk.colors);
        }
        let earlier_faces = self.faces.count();
        let later = |statement: Statement| Statement { faces: earlier_faces + statement.faces, ..statement };
        self.statements.extend(chunk.statements.into_iter().map(later));
        self.positions.extend(chunk.positions);
        self.uvs.extend(chunk.uvs);
        self.normals.extend(chunk.normals);
        self.faces.append(&chunk.faces);
        self.attributes.extend(chunk.attributes);
        self.numbers.has_commas |= chunk.numbers.has_commas;
    }

    /// A vertex for each position. In a point cloud, the normals are listed in the same order.
    pub fn plain_vertices(&mut self) -> Vertices {
        let mut vertices = Vertices::new(self.positions.len(), |vertex| self.positions[vertex]);
        if !self.colors.is_empty() {
            self.colors.resize(self.positions.len(), Vec3::NAN);
            vertices.colors = colors::linear(&self.colors, colors::full_scale(colors::greatest(&self.colors)));
        }
        if self.faces.count() == 0 && self.normals.len() == self.positions.len() {
            vertices.normals.clone_from(&self.normals);
        }
        vertices
    }

    /// A vertex for each combination of position, texture coordinate and normal, and the faces as they use those.
    pub fn into_vertices(mut self) -> (Vertices, Faces) {
        let vertices = self.plain_vertices();
        if self.attributes.is_empty() {
            return (vertices, self.faces);
        }
        /// A position seldom has more vertices than this, and repeating one does no harm.
        const MOST_TRIED: usize = 16;
        // The vertices of one position are a list, from its latest to the one before each.
        let mut latest = vec![NONE; self.positions.len()];
        let mut earlier: Vec<u32> = Vec::new();
        let mut positions = Vec::new();
        let mut attributes: Vec<[u32; 2]> = Vec::new();
        for (corner, &wanted) in self.faces.corners.iter_mut().zip(&self.attributes) {
            let head = &mut latest[*corner as usize];
            let known = std::iter::successors(Some(*head), |&vertex| earlier.get(vertex as usize).copied());
            let found = known.take(MOST_TRIED).find(|&vertex| attributes.get(vertex as usize) == Some(&wanted));
            if found.is_none() {
                earlier.push(std::mem::replace(head, positions.len() as u32));
                positions.push(*corner);
                attributes.push(wanted);
            }
            *corner = found.unwrap_or(*head);
        }
        let mut vertices = vertices.pick(&positions);
        vertices.uvs = looked_up(&self.uvs, attributes.iter().map(|&[uv, _]| uv));
        vertices.normals = looked_up(&self.normals, attributes.iter().map(|&[_, normal]| normal));
        (vertices, self.faces)
    }
}

/// Zero where there is no number, and empty if there never is.
fn looked_up<T: Copy + Default>(pool: &[T], numbers: impl Iterator<Item = u32> + Clone) -> Vec<T> {
    if numbers.clone().all(|number| number == NONE) {
        return Vec::new();
    }
    numbers.map(|number| pool.get(number as usize).copied().unwrap_or_default()).collect()
}

/// The numbers, from 0, of a corner such as `3`, `3/1`, `3//2` or `-1/-1/-1`.
#[inline]
fn corner(word: &str, so_far: Counts, totals: Counts) -> Result<[u32; 3], String> {
    let mut numbers = [NONE; 3];
    let mut start = 0;
    for (kind, bytes) in word.as_bytes().split(|&byte| byte == b'/').take(3).enumerate() {
        let field = &word[start..start + bytes.len()];
        start += bytes.len() + 1;
        // Some exporters write 0, or the number of a list that they leave out, for none.
        if kind > 0 && (field.is_empty() || field == "0" || totals[kind] == 0) {
            continue;
        }
        let number: i64 = field.parse().map_err(|_| format!("`{}` is not a face's corner", source::excerpt(word)))?;
        let (index, count) =
            if number < 0 { (so_far[kind] as i64 + number, so_far[kind]) } else { (number - 1, totals[kind]) };
        if !(0..count.min(NONE as usize) as i64).contains(&index) {
            return Err(format!("a face uses {} {number}, but there are {count}, numbered from 1", KINDS[kind]));
        }
        numbers[kind] = index as u32;
    }
    Ok(numbers)
}
