//! The shaders are checked without a GPU.

use super::*;
use std::io::Write;
use std::mem::offset_of;

/// The GPU; or `None`, after saying that the running test is skipped, which under CI fails it.
pub(crate) fn gpu() -> Option<Gpu> {
    let skip = |cause: &String| {
        assert!(std::env::var("CI").as_deref() != Ok("true"), "{cause}, and CI=true skips nothing");
        writeln!(std::io::stderr(), "SKIPPED {}: {cause}", std::thread::current().name().unwrap_or("a test")).unwrap();
    };
    Gpu::open().inspect_err(skip).ok()
}

#[test]
fn every_shader_is_valid_for_any_adapter() {
    let files: Vec<_> = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/shaders")).unwrap().collect();
    assert!(!files.is_empty());
    for path in files.into_iter().map(|entry| entry.unwrap().path()) {
        let source = std::fs::read_to_string(&path).unwrap();
        let module =
            naga::front::wgsl::parse_str(&source).unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
        let mut validator =
            naga::valid::Validator::new(naga::valid::ValidationFlags::all(), naga::valid::Capabilities::empty());
        validator.validate(&module).unwrap_or_else(|error| panic!("{}: {error:?}", path.display()));
    }
}

macro_rules! assert_layout {
    ($stage:ident :: $name:ident { $($field:ident)* }) => {{
        let module = naga::front::wgsl::parse_str($stage::SOURCE).unwrap();
        let found = module.types.iter().find(|(_, kind)| kind.name.as_deref() == Some(stringify!($name))).unwrap();
        let naga::TypeInner::Struct { members, span } = &found.1.inner else { panic!("not a struct") };
        let theirs: Vec<_> = members.iter().map(|member| (member.name.as_deref().unwrap(), member.offset as usize)).collect();
        assert_eq!(theirs, [$((stringify!($field), offset_of!($stage::$name, $field))),*]);
        assert_eq!(*span as usize, size_of::<$stage::$name>());
    }};
}

#[test]
fn structs_are_laid_out_as_the_shaders_have_them() {
    assert_layout!(raster::Draw { clip_from_mesh first_vertex first_triangle instance first_primitive });
    assert_layout!(hidden_boxes::Candidate { box_from_screen region parent });
    assert_layout!(terrain_lod::Block { middle error half void_error });
    assert_layout!(terrain_lod::Viewer { view_from_field half_view allowed parallel per_error per_void_error slant unseen_tolerance });
    assert_layout!(terrain_query::Window { light size curvature ceiling per_metre wall_metres });
    assert_layout!(terrain_query::Cell { point reach suspect });
    assert_layout!(slabs::Page { axis way points slabs first_slab });
}
