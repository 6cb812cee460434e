//! The flags that say which files a render writes.

use crate::choices::DataFormatFlag;
use crate::flags::DATA_SETS;
use crate::job::Job;
use std::path::PathBuf;
use umbray::{Error, Outputs, Result, Settings};

#[derive(clap::Args)]
pub struct OutputFlags {
    /// A .png, .jpg, .ppm or .exr file, in which #### is the frame number; or an .mp4, .webm, .gif or .apng video.
    /// {pass} is the pass's name, and {name} the scene's [default: the scene's name, as PNG]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    /// The format of the depth, normal, id and motion passes [default: the output's]
    #[arg(long, value_enum, value_name = "FORMAT", help_heading = DATA_SETS)]
    data_format: Option<DataFormatFlag>,
    /// Write each frame's camera, as NeRF's transforms.json; {name} works here too
    #[arg(long, value_name = "FILE", help_heading = DATA_SETS)]
    cameras: Option<PathBuf>,
}

impl OutputFlags {
    /// The outputs, and the job's settings as their format needs them.
    pub fn plan(&self, job: &Job, default: PathBuf) -> Result<(Outputs, Settings)> {
        if self.cameras.as_ref().is_some_and(|path| path.as_os_str() == "-") {
            return Err(Error::Setting("--cameras needs a file, since the paths in it are relative to it".into()));
        }
        let mut outputs = Outputs::new(self.output.clone().unwrap_or(default));
        outputs.passes = job.picture.passes();
        outputs.data_format = self.data_format.map(Into::into);
        outputs.cameras.clone_from(&self.cameras);
        let mut settings = job.picture.settings_of_first_pass()?;
        settings.time = job.time;
        if job.time.is_some() && job.frames.is_some() && settings.views.is_none() {
            return Err(Error::Setting("--time makes one still, so it takes --frames only with --views".into()));
        }
        outputs.suit(&mut settings)?;
        Ok((outputs, settings))
    }

    /// The same, for the job's one scene.
    pub fn plan_scene(&self, job: &Job) -> Result<(Outputs, Settings)> {
        // A height map that is a PNG already must not get its own name.
        let kind = if job.default_output("png").file_name() == job.scene.file_name() { "view.png" } else { "png" };
        let (mut outputs, settings) = self.plan(job, job.default_output(kind))?;
        outputs.name = job.scene.file_stem().map(|stem| stem.to_string_lossy().into_owned());
        Ok((outputs, settings))
    }
}
