//! `KHR_materials_variants`: other materials for the same meshes.

use super::document::{Document, items};
use crate::Result;
use crate::scene::Scene;
use gltf::json::Index;

const EXTENSION: &str = "KHR_materials_variants";

/// Lists the variants in `scene`, and gives each primitive the material that it has in the one that is `wanted`.
pub(super) fn choose(document: &mut Document, wanted: Option<&str>, scene: &mut Scene) -> Result<()> {
    scene.variants = Document::names_in(&document.json["extensions"][EXTENSION]["variants"]);
    let Some(wanted) = wanted else { return Ok(()) };
    let variant = document.find("variant", &scene.variants, wanted)?;
    for mesh in 0..document.root.meshes.len() {
        for primitive in 0..document.root.meshes[mesh].primitives.len() {
            let place = format!("meshes[{mesh}].primitives[{primitive}]");
            let mappings =
                items(&document.json["meshes"][mesh]["primitives"][primitive]["extensions"][EXTENSION]["mappings"]);
            if let Some(mapping) = mappings.iter().find(|mapping| items(&mapping["variants"]).contains(&variant.into()))
            {
                let material = document.require(mapping, "material", &place)?;
                document.root.meshes[mesh].primitives[primitive].material = Some(Index::new(material));
            }
        }
    }
    Ok(())
}
