//! Looking for a model's textures and material libraries where they have ended up.
//!
//! A model names them by paths on its author's machine. Archives and download sites then move them into a folder of
//! their own, and convert them.

use super::source;
use crate::scene::Scene;
use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

/// What the names of folders for textures start with.
const TEXTURE_FOLDERS: [&str; 7] = ["tex", "map", "image", "img", "material", "sourceimages", "bitmap"];
const MODELS: [&str; 5] = ["obj", "gltf", "glb", "ply", "stl"];
const IMAGES: [&str; 10] = ["png", "jpg", "jpeg", "tga", "tif", "tiff", "bmp", "webp", "dds", "gif"];
/// No more folders than this are listed.
const MOST_FOLDERS: usize = 200;

/// Finds the files that one file names.
pub(super) struct Search {
    referrer: PathBuf,
    /// The nearest file of each name, in lower case. It is made when it is first needed.
    nearby: Option<HashMap<String, PathBuf>>,
    has_warned: bool,
}

#[derive(Default)]
struct Listing {
    files: Vec<PathBuf>,
    folders: Vec<PathBuf>,
}

impl Search {
    pub fn new(referrer: &Path) -> Self {
        Self { referrer: referrer.into(), nearby: None, has_warned: false }
    }

    /// The image that `name` means. If there is none, where it should be.
    pub fn image(&mut self, name: &str, scene: &mut Scene) -> PathBuf {
        self.find(name, &IMAGES, scene)
    }

    /// Likewise, and it becomes one of the scene's sources.
    pub fn texture(&mut self, name: &str, scene: &mut Scene) -> PathBuf {
        let file = self.image(name, scene);
        scene.sources.insert(file.clone());
        file
    }

    /// The file that `name` means. Failing all else, it may have one of the other `extensions`.
    pub fn find(&mut self, name: &str, extensions: &[&str], scene: &mut Scene) -> PathBuf {
        let name = name.trim_matches(['"', '\'']);
        let named = source::locate(&self.referrer, name);
        if named.exists() {
            return named;
        }
        let Some(found) = self.elsewhere(name, extensions) else { return named };
        if !std::mem::replace(&mut self.has_warned, true) {
            let name: String = name.chars().filter(|letter| !letter.is_control()).take(200).collect();
            let warning = format!("`{name}` is not there, so {} is used; likewise for any others", found.display());
            scene.warn_about(&self.referrer, warning);
        }
        found
    }

    fn elsewhere(&mut self, name: &str, extensions: &[&str]) -> Option<PathBuf> {
        const MOST_STEPS: usize = 8;
        let name = percent_encoding::percent_decode_str(name).decode_utf8_lossy();
        let steps: Vec<_> = name.split(['/', '\\']).filter(|step| !step.is_empty()).collect();
        // The longest end of the path that is there.
        let mut ends = (steps.len().saturating_sub(MOST_STEPS)..steps.len()).map(|first| steps[first..].join("/"));
        let end = ends.find_map(|end| Some(source::locate(&self.referrer, &end)).filter(|file| file.is_file()));
        if end.is_some() {
            return end;
        }
        let nearby = self.nearby.get_or_insert_with(|| nearby_files(&self.referrer));
        let file_name = steps.last()?.to_lowercase();
        let stem = file_name.rsplit_once('.').map_or(&*file_name, |(stem, _)| stem);
        let converted = extensions.iter().map(|extension| format!("{stem}.{extension}"));
        std::iter::once(file_name.clone()).chain(converted).find_map(|name| nearby.get(&name).cloned())
    }
}

fn lower_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn is_for_textures(folder: &Path) -> bool {
    let name = lower_name(folder);
    TEXTURE_FOLDERS.iter().any(|start| name.starts_with(start)) || name.contains("texture")
}

/// Sorted, with the folders for textures first, so that the same file is found on every machine.
fn list(folder: &Path) -> Listing {
    let mut listing = Listing::default();
    for entry in fs::read_dir(Path::new(".").join(folder)).into_iter().flatten().flatten() {
        let path = folder.join(entry.file_name());
        let is_folder = entry.file_type().is_ok_and(|kind| kind.is_dir() || kind.is_symlink() && path.is_dir());
        if !lower_name(&path).starts_with('.') {
            if is_folder { &mut listing.folders } else { &mut listing.files }.push(path);
        }
    }
    listing.files.sort();
    listing.folders.sort_by_cached_key(|folder| (!is_for_textures(folder), folder.clone()));
    listing
}

/// The files beside the referrer, up to two folders below it, in folders for textures beside its own, and just above
/// it. A folder that holds another model is that model's, and is left alone.
fn nearby_files(referrer: &Path) -> HashMap<String, PathBuf> {
    let folder = referrer.parent().unwrap_or(Path::new(""));
    let own = list(folder);
    let above = list(&folder.join(".."));
    let siblings = above.folders.into_iter().filter(|folder| is_for_textures(folder));
    let mut folders: Vec<_> = own.folders.into_iter().chain(siblings).collect();
    folders.sort_by_key(|folder| !is_for_textures(folder));
    let first_level = folders.len();
    let mut files = own.files;
    let mut next = 0;
    while next < folders.len().min(MOST_FOLDERS) {
        let listing = list(&folders[next]);
        let has_model = listing.files.iter().any(|file| MODELS.contains(&source::extension(file).as_str()));
        if !has_model || is_for_textures(&folders[next]) {
            files.extend(listing.files);
            folders.extend(listing.folders.into_iter().filter(|_| next < first_level));
        }
        next += 1;
    }
    // Later entries replace earlier ones, so the nearest come last.
    files.into_iter().chain(above.files).rev().map(|file| (lower_name(&file), file)).collect()
}
