//! Wavefront OBJ. Each object or group is a node, with a mesh for each of its materials.

mod geometry;
mod library;
mod maps;
mod material;
mod statements;

use super::soup::{CREASED, FLAT, Part, Soup, Vertices};
use super::source;
use super::text::Numbers;
use crate::scene::Scene;
use crate::{Error, Place, Result};
use geometry::{Geometry, Statement};
use library::Library;
use rustc_hash::{FxHashMap, FxHashSet};
use statements::{parts, words};
use std::collections::BTreeMap;
use std::path::Path;

/// Statements that say nothing about polygons.
const PASSED_OVER: [&str; 11] =
    ["vp", "mg", "lod", "bevel", "c_interp", "d_interp", "usemap", "maplib", "shadow_obj", "trace_obj", "call"];
const FREE_FORM: [&str; 16] = [
    "curv", "curv2", "surf", "cstype", "deg", "bmat", "step", "parm", "trim", "hole", "scrv", "sp", "end", "con",
    "ctech", "stech",
];

/// What the statements so far say of the faces that follow.
#[derive(Clone, Copy)]
struct State<'a> {
    /// A place in [`Outline::names`].
    group: usize,
    /// Empty if none has been chosen.
    material: &'a str,
    smoothing_group: u32,
}

/// What the statements between the faces say.
struct Outline<'a> {
    /// Of the objects and groups.
    names: Vec<&'a str>,
    libraries: Vec<&'a str>,
    /// Runs of faces, each with where it ends.
    runs: Vec<(State<'a>, usize)>,
    /// By group, material and whether they are points.
    strokes: BTreeMap<(usize, &'a str, bool), Vec<[u32; 2]>>,
}

pub(super) fn read(path: &Path) -> Result<Scene> {
    let text = source::text(path)?;
    if text.trim().is_empty() {
        return Err(Error::format(path, Place::Whole, "the file is empty"));
    }
    let mut geometry = Geometry::read(path, &text)?;
    drop(text);
    if geometry.positions.is_empty() {
        return Err(Error::format(path, Place::Whole, "it has no vertices; it may not be OBJ"));
    }
    let mut scene = Scene::for_model();
    if geometry.numbers.has_commas {
        scene.warn_about(path, Numbers::COMMAS);
    }
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let statements = std::mem::take(&mut geometry.statements);
    let outline = Outline::new(path, &stem, &statements, geometry.faces.count(), &mut scene);

    // A part is the faces of one group that have one material.
    let mut numbers: BTreeMap<_, _> =
        outline.runs.iter().map(|(state, _)| ((state.group, state.material), 0)).collect();
    numbers.values_mut().zip(0..).for_each(|(number, place)| *number = place);
    let parts: Vec<_> = numbers.keys().copied().collect();
    let used =
        parts.iter().map(|&(_, material)| material).chain(outline.strokes.keys().map(|&(_, material, _)| material));
    let library = Library::read(path, &outline.libraries, used, &mut scene);
    if geometry.faces.count() == 0 && outline.strokes.is_empty() {
        return geometry.plain_vertices().add_strokes(None, (&stem, None), &mut scene, path).map(|()| scene);
    }
    let ends = if outline.strokes.is_empty() { Vertices::default() } else { geometry.plain_vertices() };

    let (vertices, faces) = geometry.into_vertices();
    if vertices.uvs.is_empty() && library.has_textures() {
        scene.warn_about(path, "its materials have textures, but it has no texture coordinates");
    }
    let soup = Soup {
        vertices,
        faces,
        parts: outline.for_each_face(0, |state| numbers[&(state.group, state.material)]),
        smoothing_groups: outline.for_each_face(CREASED, |state| state.smoothing_group),
        has_materials: !library.is_unused(),
    };
    let (meshes, materials) = rayon::join(|| soup.into_meshes(path), || library.materials(&mut scene));
    let materials = materials?;
    let describe = |part: u32| {
        let (group, material) = parts[part as usize];
        Part { node: group, name: outline.names[group], material: materials.get(material).cloned() }
    };
    meshes?.add_to(&mut scene, path, describe)?;
    for (&(group, material, _), strokes) in &outline.strokes {
        let own = ends.pick(strokes.as_flattened());
        let strokes: Vec<_> =
            (0..).zip(strokes).map(|(at, [start, end])| [2 * at, 2 * at + u32::from(start != end)]).collect();
        own.add_strokes(Some(&strokes), (outline.names[group], materials.get(material).cloned()), &mut scene, path)?;
    }
    Ok(scene)
}

impl<'a> Outline<'a> {
    /// Faces before any group are named `stem`.
    fn new(path: &Path, stem: &'a str, statements: &'a [Statement], face_count: usize, scene: &mut Scene) -> Self {
        const MOST_STRANGERS: usize = 5;
        let mut outline = Self { names: vec![stem], libraries: Vec::new(), runs: Vec::new(), strokes: BTreeMap::new() };
        let mut state = State { group: 0, material: "", smoothing_group: CREASED };
        let mut groups = FxHashMap::default();
        // Each object numbers its smoothing groups afresh.
        let mut object = 0;
        let mut smoothing_groups = FxHashMap::default();
        let mut strangers = FxHashSet::default();
        for statement in statements {
            outline.end_run(state, statement.faces);
            match parts(&statement.text) {
                (keyword @ ("o" | "g"), name) => {
                    state.group = *groups.entry(name).or_insert(outline.names.len());
                    outline.names.extend((state.group == outline.names.len()).then_some(name));
                    object = if keyword == "o" { state.group } else { object };
                }
                ("usemtl", name) => state.material = name,
                ("mtllib", names) => outline.libraries.push(names),
                ("s", rest) => {
                    let next = CREASED + 1 + smoothing_groups.len() as u32;
                    state.smoothing_group = match words(rest).next().filter(|word| !is_off(word)) {
                        Some(name) => *smoothing_groups.entry((object, name)).or_insert(next),
                        None => FLAT,
                    };
                }
                (keyword @ ("p" | "l"), _) if !statement.strokes.is_empty() => {
                    outline
                        .strokes
                        .entry((state.group, state.material, keyword == "p"))
                        .or_default()
                        .extend(&statement.strokes);
                }
                ("p" | "l", _) => {}
                (keyword, _) if PASSED_OVER.contains(&keyword) => {}
                (keyword, _) if FREE_FORM.contains(&keyword) => {
                    scene.warn_about(path, "free-form curves and surfaces are left out; export them as polygons");
                }
                (keyword, _) if strangers.len() < MOST_STRANGERS && strangers.insert(keyword) => {
                    let cause = format!("`{}` means nothing in OBJ, and is passed over", source::excerpt(keyword));
                    scene.warn(Error::format(path, Place::Line(statement.line), cause).to_string());
                }
                _ => {}
            }
        }
        outline.end_run(state, face_count);
        outline
    }

    fn end_run(&mut self, state: State<'a>, end: usize) {
        if end > self.runs.last().map_or(0, |&(_, latest)| latest) {
            self.runs.push((state, end));
        }
    }

    /// The value for each face; none if all have the `usual` one.
    fn for_each_face(&self, usual: u32, value: impl Fn(&State) -> u32) -> Vec<u32> {
        let mut values = Vec::new();
        if self.runs.iter().any(|(state, _)| value(state) != usual) {
            self.runs.iter().for_each(|(state, end)| values.resize(*end, value(state)));
        }
        values
    }
}

fn is_off(word: &str) -> bool {
    word == "0" || word.eq_ignore_ascii_case("off")
}
