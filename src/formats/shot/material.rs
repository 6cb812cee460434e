//! A shot's `[materials]`.

use super::table::Table;
use super::value::Value;
use crate::color::srgb_byte;
use crate::formats::image;
use crate::scene::{AlphaMode, Encoding, Material, Pbr, Scene, Texture};
use crate::{Error, Result, limits};
use glam::{DVec2, Vec3};
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

const KEYS: &[&str] = &[
    "color",
    "texture",
    "checker",
    "repeat",
    "metallic",
    "roughness",
    "transmission",
    "ior",
    "thin",
    "emissive",
    "glow",
    "alpha",
    "cutout",
    "clearcoat",
    "sheen",
    "sheen_roughness",
    "unlit",
    "specular",
    "specular_color",
    "clearcoat_roughness",
    "attenuation_color",
    "attenuation_distance",
    "thickness",
    "dispersion",
    "anisotropy",
    "anisotropy_rotation",
    "iridescence",
    "iridescence_ior",
    "iridescence_thickness",
    "diffuse_transmission",
    "diffuse_transmission_color",
];

#[derive(Default)]
pub(super) struct Materials {
    named: HashMap<String, Arc<Material>>,
    images: HashMap<PathBuf, Texture>,
    checkers: HashMap<[[u8; 4]; 2], Texture>,
    pub plain: Arc<Material>,
}

impl Materials {
    pub fn read(materials: Option<Value>, scene: &mut Scene) -> Result<Self> {
        let mut all = Self::default();
        if let Some(materials) = materials {
            for value in materials.table()?.values() {
                let material = all.define(value, scene)?;
                all.named.insert(value.key.into(), material);
            }
        }
        Ok(all)
    }

    /// The material that `value` names, or spells out as a table.
    pub fn get(&mut self, value: Value, scene: &mut Scene) -> Result<Arc<Material>> {
        match value.text() {
            Ok(name) => self.named.get(name).cloned().ok_or_else(|| value.unknown("material", name, self.named.keys())),
            Err(_) => self.define(value, scene),
        }
    }

    fn define(&mut self, value: Value, scene: &mut Scene) -> Result<Arc<Material>> {
        let table = value.table()?;
        table.allow(&[KEYS])?;
        table.exclude("texture", "checker")?;
        let mut texture = match table.get("checker") {
            Some(colors) => Some(self.checker(colors)?),
            None => table.read("texture", |name| self.image(name, scene))?.flatten(),
        };
        if let (Some(repeat), Some(texture)) = (table.read("repeat", |value| value.each(Value::number))?, &mut texture)
        {
            texture.repeat = DVec2::from(repeat).as_vec2();
        }
        let plain = Pbr::default();
        let transmission = table.read("transmission", Value::share)?.unwrap_or(0.0);
        let glow = table.read("glow", Value::not_negative)?.unwrap_or(1.0) as f32;
        let (alpha, cutout) = (table.read("alpha", Value::share)?, table.read("cutout", Value::share)?);
        let is_clear = transmission > 0.0;
        Ok(Arc::new(Material::Pbr(Pbr {
            color: table.read("color", Value::color)?.unwrap_or(if texture.is_some() || is_clear {
                Vec3::ONE
            } else {
                plain.color
            }),
            texture,
            metallic: table.read("metallic", Value::share)?.unwrap_or(plain.metallic),
            roughness: table.read("roughness", Value::share)?.unwrap_or(if is_clear { 0.0 } else { plain.roughness }),
            transmission,
            ior: table.read("ior", |value| value.within(0.1..=10.0))?.map_or(plain.ior, |ior| ior as f32),
            thin: table.read("thin", Value::flag)?.unwrap_or(plain.thin),
            emissive: table.read("emissive", Value::color)?.unwrap_or(plain.emissive) * glow,
            alpha: alpha.unwrap_or(1.0),
            alpha_mode: cutout.map(AlphaMode::Mask).or(alpha.map(|_| AlphaMode::Blend)).unwrap_or(AlphaMode::Opaque),
            clearcoat: table.read("clearcoat", Value::share)?.unwrap_or(0.0),
            sheen_color: table.read("sheen", Value::color)?.unwrap_or(plain.sheen_color),
            sheen_roughness: table.read("sheen_roughness", Value::share)?.unwrap_or(0.5),
            unlit: table.read("unlit", Value::flag)?.unwrap_or(false),
            ..extensions(&table)?
        })))
    }

    fn image(&mut self, name: Value, scene: &mut Scene) -> Result<Option<Texture>> {
        name.text()?;
        let Ok(path) = name.path().inspect_err(|cause| scene.warn(format!("{cause}; going on without it"))) else {
            return Ok(None);
        };
        if !self.images.contains_key(&path) {
            scene.sources.insert(path.clone());
            match image::read(&path, Encoding::Srgb) {
                Ok(texture) => drop(self.images.insert(path.clone(), texture)),
                Err(cause @ Error::Read { .. }) => scene.warn(format!("{}; going on without it", name.error(cause))),
                Err(cause) => return Err(name.error(cause)),
            }
        }
        Ok(self.images.get(&path).cloned())
    }

    /// Two squares by two, each large enough to keep a sharp edge from close by.
    fn checker(&mut self, colors: Value) -> Result<Texture> {
        const SQUARE: u32 = 256;
        let [first, second] = colors.tuple("an array of 2 colours")?;
        let colors = [first.color()?, second.color()?]
            .map(|color| [srgb_byte(color.x), srgb_byte(color.y), srgb_byte(color.z), 255]);
        if let Some(known) = self.checkers.get(&colors) {
            return Ok(known.clone());
        }
        let texel = |at: u32| colors[((at / SQUARE + at / (2 * SQUARE * SQUARE)) % 2) as usize];
        let rgba: Vec<_> = (0..4 * SQUARE * SQUARE).flat_map(texel).collect();
        let texture = Texture::new(2 * SQUARE, 2 * SQUARE, &rgba, Encoding::Srgb)?;
        Ok(self.checkers.entry(colors).or_insert(texture).clone())
    }
}

/// A plain material, with what `table` says of the rarer extensions.
fn extensions(table: &Table) -> Result<Pbr> {
    let mut pbr = Pbr::default();
    let numbers = [
        ("specular", &mut pbr.specular, 0.0..=1.0),
        ("clearcoat_roughness", &mut pbr.clearcoat_roughness, 0.0..=1.0),
        ("attenuation_distance", &mut pbr.attenuation_distance, 1e-9..=limits::COORDINATE),
        ("thickness", &mut pbr.thickness, 0.0..=limits::COORDINATE),
        ("dispersion", &mut pbr.dispersion, 0.0..=20.0),
        ("anisotropy", &mut pbr.anisotropy, 0.0..=1.0),
        ("anisotropy_rotation", &mut pbr.anisotropy_rotation_degrees, -360.0..=360.0),
        ("iridescence", &mut pbr.iridescence, 0.0..=1.0),
        ("iridescence_ior", &mut pbr.iridescence_ior, 1.0..=10.0),
        ("iridescence_thickness", &mut pbr.iridescence_nanometres[1], 0.0..=1e6),
        ("diffuse_transmission", &mut pbr.diffuse_transmission, 0.0..=1.0),
    ];
    for (key, field, range) in numbers {
        *field = table.read(key, |value| value.within(range))?.map_or(*field, |number| number as f32);
    }
    let colors = [
        ("specular_color", &mut pbr.specular_color),
        ("attenuation_color", &mut pbr.attenuation_color),
        ("diffuse_transmission_color", &mut pbr.diffuse_transmission_color),
    ];
    for (key, field) in colors {
        *field = table.read(key, Value::color)?.unwrap_or(*field);
    }
    Ok(pbr)
}
