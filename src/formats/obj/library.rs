//! Finding an OBJ file's MTL libraries, and the material that each of its names means.

use super::maps::{Built, Recipe};
use super::material::{Definition, Draft};
use super::statements::{parts, statements, words};
use crate::error::suggestion;
use crate::formats::search::Search;
use crate::formats::{image, source};
use crate::scene::{Material, Scene};
use rayon::prelude::*;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The materials that a model uses, before their images are read.
pub(super) struct Library<'a> {
    model: &'a Path,
    /// By the names that the model has for them.
    used: BTreeMap<&'a str, Draft>,
}

impl<'a> Library<'a> {
    /// Reads the files that the `mtllib` statements of `model` name, for the materials that its faces `use`. The empty
    /// name is that of faces with no `usemtl`. Whatever is wrong with a library is only a warning.
    pub fn read(model: &'a Path, mtllibs: &[&str], uses: impl Iterator<Item = &'a str>, scene: &mut Scene) -> Self {
        let uses: BTreeSet<_> = uses.collect();
        let has_usemtl = uses.iter().any(|name| !name.is_empty());
        let files = find_files(model, mtllibs, has_usemtl, scene);
        let mut is_whole = !files.is_empty();
        if has_usemtl && files.is_empty() {
            scene.warn_about(model, "it names materials, but no `mtllib`; going on without them");
        }
        let mut drafts = BTreeMap::new();
        for file in files {
            scene.sources.insert(file.clone());
            match source::text(&file) {
                Ok(text) => drafts.extend(read_file(&file, &text, scene)),
                Err(cause) => {
                    scene.warn(format!("{cause}; going on without these materials"));
                    is_whole = false;
                }
            }
        }

        let mut used = BTreeMap::new();
        for &name in uses.iter().filter(|name| !name.is_empty() || !has_usemtl) {
            let Some(draft) = drafts.get(name).or_else(|| substitute(model, name, &drafts, is_whole, scene)) else {
                continue;
            };
            draft.warnings.iter().for_each(|warning| scene.warn(warning.clone()));
            used.insert(name, draft.clone());
        }
        // Some exporters write transparency where opacity belongs.
        if used.len() == uses.len() && !used.is_empty() && used.values().all(Draft::is_invisible) {
            scene.warn_about(model, "all its materials have `d 0`, which would hide it, so they are drawn opaque");
            used.values_mut().for_each(Draft::make_opaque);
        }
        Self { model, used }
    }

    pub fn is_unused(&self) -> bool {
        self.used.is_empty()
    }

    pub fn has_textures(&self) -> bool {
        self.used.values().any(|draft| draft.recipes().next().is_some())
    }

    /// Reads the images, in parallel.
    pub fn materials(self, scene: &mut Scene) -> crate::Result<BTreeMap<&'a str, Arc<Material>>> {
        let recipes: BTreeSet<Recipe> = self.used.values().flat_map(Draft::recipes).cloned().collect();
        let built: BTreeMap<&Recipe, Built> = recipes.par_iter().map(|recipe| (recipe, recipe.build())).collect();
        for failure in built.values().flat_map(|built| &built.failures) {
            scene.warn(image::going_on_without(failure)?);
        }
        let mut materials = BTreeMap::new();
        for (name, draft) in self.used {
            let pbr = draft.finish(&|recipe| &built[recipe], &mut |warning| scene.warn_about(self.model, warning));
            materials.insert(name, Arc::new(Material::Pbr(pbr)));
        }
        Ok(materials)
    }
}

/// A model that has been renamed along with its library still names the old one.
fn find_files(model: &Path, mtllibs: &[&str], has_usemtl: bool, scene: &mut Scene) -> Vec<PathBuf> {
    let mut search = Search::new(model);
    let mut files = Vec::new();
    let mut seen = BTreeSet::new();
    for &names in mtllibs.iter().filter(|names| !names.is_empty() && seen.insert(**names)) {
        let is_list =
            !source::locate(model, names).exists() && words(names).all(|name| name.to_lowercase().ends_with(".mtl"));
        let names = if is_list { words(names).collect() } else { vec![names] };
        for file in names.into_iter().map(|name| search.find(name, &["mtl"], scene)) {
            files.extend((!files.contains(&file)).then_some(file));
        }
    }
    if (has_usemtl || !files.is_empty()) && !files.iter().any(|file| file.exists()) {
        let stem = model.file_stem().unwrap_or_default().to_string_lossy();
        let namesake = source::locate(model, &format!("{stem}.mtl"));
        if namesake.is_file() {
            let lack =
                files.first().map_or("it has no `mtllib`".into(), |file| format!("{} is missing", file.display()));
            scene.warn_about(model, format!("{lack}, so {} is used", namesake.display()));
            return vec![namesake];
        }
    }
    files
}

fn read_file(path: &Path, text: &str, scene: &mut Scene) -> Vec<(String, Draft)> {
    let mut comments = text.lines().map(str::trim).take_while(|line| line.is_empty() || line.starts_with('#'));
    let is_from_blender = comments.any(|comment| comment.contains("Blender"));
    let mut definitions: Vec<(String, Definition)> = Vec::new();
    for (line, statement) in statements(text) {
        let (keyword, rest) = parts(&statement);
        if keyword.eq_ignore_ascii_case("newmtl") {
            definitions.push((rest.into(), Definition::new(path, is_from_blender)));
        } else if let Some((_, latest)) = definitions.last_mut() {
            latest.add(keyword, rest, line);
        }
    }
    let mut search = Search::new(path);
    definitions.into_iter().map(|(name, definition)| (name, definition.draft(&mut search, scene))).collect()
}

/// The material for a name that the libraries lack, if it is plain which is meant.
fn substitute<'d>(
    model: &Path,
    name: &str,
    drafts: &'d BTreeMap<String, Draft>,
    is_whole: bool,
    scene: &mut Scene,
) -> Option<&'d Draft> {
    let plain = |name: &str| name.trim_matches('"').to_lowercase().replace(' ', "_");
    let wanted = plain(name);
    let alike = drafts.iter().find(|(known, _)| plain(known) == wanted);
    let only = drafts.first_key_value().filter(|_| name.is_empty() && drafts.len() == 1);
    let lack = match name {
        "" => "it has no `usemtl`".into(),
        _ => format!("there is no material `{}`", source::excerpt(name)),
    };
    if let Some((known, draft)) = alike.or(only) {
        scene.warn_about(model, format!("{lack}, so `{}` is used", source::excerpt(known)));
        return Some(draft);
    }
    if name.is_empty() && !drafts.is_empty() {
        scene.warn_about(model, format!("{lack}, so none of the {} materials of its library is used", drafts.len()));
    } else if is_whole && !["", "(null)", "None"].contains(&name) {
        // Blender writes those two for faces that have none.
        scene.warn_about(model, format!("{lack}; {}", suggestion(name, drafts.keys().map(String::as_str))));
    }
    None
}
