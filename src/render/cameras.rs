//! What a data set needs to know beside its pictures: each frame's camera, and the objects' names.

use super::renderer::Renderer;
use crate::scene::Pose;
use crate::{Calibration, Result};

impl Renderer {
    /// The camera of each of `frames`.
    ///
    /// # Errors
    /// If there is no such frame.
    pub fn cameras(&self, frames: &[u32]) -> Result<Vec<Calibration>> {
        let scene = self.scene();
        let mut pose = Pose::new(scene, self.pipeline.time_of(0).time);
        let camera = |&frame: &u32| {
            self.check_frame(frame)?;
            let moment = self.pipeline.time_of(frame);
            pose.update(scene, moment.time);
            let camera = self.pipeline.calibration(&pose, moment);
            Ok(scene.file_from_scene.map_or(camera, |axes| camera.turned(axes)))
        };
        frames.iter().map(camera).collect()
    }

    /// Whether its frames are those of the scene's animation, and not a turntable's, views, or one instant.
    pub fn plays_animation(&self) -> bool {
        self.pipeline.setup.schedule.is_the_timeline()
    }

    /// The name of each object, in the order of their numbers in the id pass, which start at 1. It is that of its
    /// node, or of the nearest one above that has a name; else `object` and its number.
    pub fn object_names(&self) -> Vec<String> {
        let numbered = (1_u32..).zip(self.scene().object_names());
        numbered.map(|(id, name)| if name.is_empty() { format!("object {id}") } else { name.into() }).collect()
    }
}
