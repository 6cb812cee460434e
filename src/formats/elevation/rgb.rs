//! Heights that are packed into colours: Mapbox's Terrain-RGB, and Terrarium.

use crate::terrain::Provenance;

/// A colour as one number, which single precision holds exactly.
#[inline]
pub(super) fn pack(red: f32, green: f32, blue: f32) -> f32 {
    65_536.0 * red + 256.0 * green + blue
}

fn terrain_rgb(packed: f32) -> f32 {
    (-10_000.0 + 0.1 * f64::from(packed)) as f32
}

fn terrarium(packed: f32) -> f32 {
    packed / 256.0 - 32_768.0
}

/// Turns packed colours into heights. The earth's heights have a red below 3 in one encoding and above 84 in the
/// other, so the two cannot be confused. Colours that fit neither, such as a photograph's, are refused.
pub(super) fn decode(values: &mut [f32], provenance: &mut Provenance) -> Result<(), String> {
    let highest = terrain_rgb(values.iter().copied().fold(0.0, f32::max));
    let height: fn(f32) -> f32 = if highest <= 30_000.0 {
        provenance.note("its colours are read as Terrain-RGB");
        if highest > 9000.0 {
            provenance.note("it is higher than the earth; if its step is not 0.1 m, set --z-scale");
        }
        terrain_rgb
    } else if is_terrarium(values) {
        provenance.note("its colours are read as Terrarium");
        // Black is its mark for no data.
        |packed| if packed == 0.0 { f32::NAN } else { terrarium(packed) }
    } else {
        return Err(format!(
            "it is a colour picture and not heights: as Terrain-RGB it would be {highest:.0} m high, and it is no ground as Terrarium"
        ));
    };
    values.iter_mut().for_each(|value| *value = height(*value));
    Ok(())
}

/// Whether they are the earth's heights, and neighbours differ by less than a step of red on average.
fn is_terrarium(values: &[f32]) -> bool {
    let heights = || values.iter().filter(|&&packed| packed > 0.0).map(|&packed| terrarium(packed));
    let steps: f64 = heights().zip(heights().skip(1)).map(|(a, b)| f64::from((a - b).abs())).sum();
    heights().all(|height| (-11_500.0..9000.0).contains(&height)) && steps < 256.0 * heights().count() as f64
}
