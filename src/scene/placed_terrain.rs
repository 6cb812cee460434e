//! Terrain as nodes of a scene, with its material and its water.

use super::terrain::srgb;
use super::{Look, Material, Node, NodeId, Object, Pbr, Scene, Shape, Terrain, Texture, Wrap, solids};
use crate::terrain::HeightField;
use crate::{Error, Result};
use glam::{DVec3, Vec3};
use std::sync::Arc;

impl Scene {
    /// The heights of the first terrain, if there is any.
    pub fn height_field(&self) -> Option<&HeightField> {
        self.nodes().iter().flat_map(|node| &node.objects).find_map(|object| match &object.shape {
            Shape::Terrain(terrain) => Some(terrain.field()),
            _ => None,
        })
    }

    /// Adds a node with `terrain` under `parent`, and one with its water if it has any.
    ///
    /// # Errors
    /// As for [`Self::add`], or if the exaggeration is not above 0.
    pub fn add_terrain(
        &mut self,
        parent: Option<NodeId>,
        name: &str,
        terrain: Arc<Terrain>,
        look: &Look,
    ) -> Result<NodeId> {
        if !(look.exaggeration > 0.0 && look.exaggeration.is_finite()) {
            return Err(Error::Setting(format!("the exaggeration must be above 0, not {}", look.exaggeration)));
        }
        let material = match (&look.material, &look.drape) {
            (Some(material), _) => Arc::clone(material),
            (None, drape) => {
                let texture = drape.clone().map_or_else(
                    || look.colors(terrain.field()),
                    |drape| Ok(Texture { wrap: [Wrap::Clamp; 2], ..drape }),
                )?;
                Arc::new(Material::Pbr(Pbr {
                    color: Vec3::ONE,
                    texture: Some(texture),
                    roughness: 1.0,
                    ior: 1.2,
                    ..Pbr::default()
                }))
            }
        };
        let mut node = Node::new(name);
        let extent = terrain.field().extent();
        node.transform.scale = DVec3::new(1.0, look.exaggeration, 1.0).into();
        node.objects.push(Object::new(Shape::Terrain(terrain), material));
        let id = self.add(parent, node)?;
        if let Some(level) = look.water {
            let mut node = Node::new("water");
            // Clear of a sea that the field itself has at just this level.
            node.transform.translation =
                DVec3::new(0.0, level * look.exaggeration + 1e-5 * extent.max_element(), 0.0).into();
            let water = Pbr { color: srgb(0x1D_4A66), roughness: 0.08, ior: 1.33, ..Pbr::default() };
            node.objects.push(Object::new(
                Shape::Mesh(Arc::new(solids::plane(extent.as_vec2())?)),
                Arc::new(Material::Pbr(water)),
            ));
            self.add(parent, node)?;
        }
        Ok(id)
    }
}
