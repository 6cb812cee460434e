//! A name of its own for each model.

use std::collections::{BTreeMap, HashSet};
use std::path::{Component, Path, PathBuf};

/// What tells names apart on any file system, some of which ignore case.
pub(super) fn key(name: &str) -> String {
    name.to_lowercase()
}

/// A file's name, after so many of the folders that it is in.
fn spelled(file: &Path, folders: usize, with_extension: bool) -> String {
    let above = file.components().rev().skip(1).filter(|part| matches!(part, Component::Normal(_)));
    let mut words: Vec<_> = above.take(folders).map(Component::as_os_str).collect();
    words.reverse();
    // A stem of dots alone would lead to another folder.
    let stem = file.file_stem().filter(|stem| *stem != "." && *stem != "..");
    words.push(stem.or(file.file_name()).unwrap_or("model".as_ref()));
    words.extend(file.extension().filter(|_| with_extension));
    words.iter().map(|word| word.to_string_lossy()).collect::<Vec<_>>().join("_")
}

/// The names of files that have these absolute paths, whatever their order. A name is the file's own without the
/// extension. Files that would share one get their extensions, or as few of their folders as tell them apart, or a number.
pub(super) fn distinct(files: &[PathBuf]) -> Vec<String> {
    let mut names: Vec<_> = files.iter().map(|file| spelled(file, 0, false)).collect();
    let mut groups: BTreeMap<String, Vec<usize>> = BTreeMap::new();
    for (index, name) in names.iter().enumerate() {
        groups.entry(key(name)).or_default().push(index);
    }
    let mut taken: HashSet<_> = groups.keys().cloned().collect();
    for mut group in groups.into_values().filter(|group| group.len() > 1) {
        group.sort_by_key(|&index| &files[index]);
        let deepest = group.iter().map(|&index| files[index].components().count()).max().unwrap_or(0);
        let spellings = (0..deepest).flat_map(|folders| [(folders, false), (folders, true)]);
        let variety = |&(folders, with_extension): &(usize, bool)| {
            let keys = group.iter().map(|&index| key(&spelled(&files[index], folders, with_extension)));
            keys.collect::<HashSet<_>>().len()
        };
        let most = variety(&(deepest, true));
        let (folders, with_extension) = spellings.into_iter().find(|way| variety(way) == most).unwrap_or((0, true));
        for index in group {
            let plain = spelled(&files[index], folders, with_extension);
            let numbered = (1_u64..).map(|number| format!("{plain}_{number}"));
            let mut candidates = std::iter::once(plain.clone()).chain(numbered);
            names[index] = candidates.find(|name| taken.insert(key(name))).unwrap_or_default();
        }
    }
    names
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(files: &str) -> String {
        distinct(&files.split(' ').map(PathBuf::from).collect::<Vec<_>>()).join(" ")
    }

    #[test]
    fn like_named_files_get_as_little_more_as_tells_them_apart() {
        assert_eq!(names("/m/a.glb /m/b.v2.glb"), "a b.v2");
        assert_eq!(names("/m/a.glb /m/a.obj /m/b.obj"), "a_glb a_obj b");
        assert_eq!(names("/m/x/mesh/a.obj /m/y/mesh/a.obj"), "x_mesh_a y_mesh_a");
        assert_eq!(names("/m/x/a.obj /m/y/a.obj /m/y/a.stl"), "x_a_obj y_a_obj y_a_stl");
        assert_eq!(names("/m/a.obj /m/A.obj"), "a_2 A_1");
        assert_eq!(names("/m/x/a.obj /m/y/a.obj /m/x_a.obj"), "x_a_1 y_a x_a");
        assert_eq!(names("/m/...obj"), "...obj");
    }
}
