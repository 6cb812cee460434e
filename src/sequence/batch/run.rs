//! Working through a batch.
//!
//! Several workers each take one model at a time, from reading it to writing its files, on a few threads of their own.
//! There is one more than the cores need, so the cores have work while a model is being read.

use super::memory::{self, Budget, Share};
use super::plan::{Batch, Model};
use super::report::{ModelReport, ModelStatus};
use crate::render::{Footprint, Setup};
use crate::{Error, Film, FrameList, ImageFormat, Place, Renderer, Result, Scene, Stats, load_with, threads};
use rayon::ThreadPool;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::Instant;

/// A picture keeps one thread well busy for each so many pixels.
const PIXELS_PER_THREAD: u64 = 256 * 256;
/// The memory that models may share, where the system does not say how much there is.
const FALLBACK_BYTES: u64 = 2 << 30;
/// Progress is counted in these parts of a model.
const STEPS: u64 = 1 << 16;

/// What the workers share.
struct Crew<'a> {
    batch: &'a Batch,
    /// The places of the models that nobody has taken yet.
    queue: Mutex<std::slice::Iter<'a, u32>>,
    budget: Budget,
    /// The most bytes for one model.
    limit: u64,
    /// Hears of so many more [`STEPS`].
    advance: &'a (dyn Fn(u64) + Sync),
}

/// The work on one model, as far as it has got.
struct Task<'a> {
    model: &'a Model,
    share: Share<'a>,
    warnings: Vec<String>,
    stats: Stats,
    steps: AtomicU64,
}

impl Batch {
    /// Renders the models that have these `places` among [`Self::models`], from 0; or all. `progress` hears what share
    /// is done, often and from any thread. `report` hears of each model as it ends. Returns the totals.
    ///
    /// # Errors
    /// If there is no such place, it is [stopped](Self::stop), or `report` fails. A model that fails is only reported.
    pub fn run(
        &self,
        places: Option<&FrameList>,
        progress: impl Fn(f64) + Sync,
        mut report: impl FnMut(&ModelReport) -> Result<()>,
    ) -> Result<Stats> {
        let places = places.unwrap_or(&self.all).frames();
        if let Some(place) = places.iter().find(|&&place| place as usize >= self.models.len()) {
            let last = self.models.len() - 1;
            return Err(Error::Setting(format!("there is no model {place}: the models are 0-{last}")));
        }
        let pools = self.pools(places.len())?;
        let steps = AtomicU64::new(0);
        let all_steps = (places.len() as u64 * STEPS) as f64;
        let available = crate::available_memory();
        let crew = Crew {
            batch: self,
            queue: Mutex::new(places.iter()),
            budget: Budget::new(self.settings.memory.or(available.map(|bytes| bytes / 2)).unwrap_or(FALLBACK_BYTES)),
            limit: self.settings.memory.or(available).unwrap_or(u64::MAX),
            advance: &|more| progress((steps.fetch_add(more, Relaxed) + more) as f64 / all_steps),
        };
        let mut totals = Stats::default();
        std::thread::scope(|scope| {
            let (sender, receiver) = mpsc::sync_channel(pools.len());
            for pool in &pools {
                let sender = sender.clone();
                let crew = &crew;
                scope.spawn(move || {
                    std::iter::from_fn(|| crew.next(pool)).try_for_each(|ended| sender.send(ended).ok())
                });
            }
            drop(sender);
            receiver.into_iter().try_for_each(|(ended, stats): (ModelReport, Stats)| {
                totals.add(&stats);
                totals.triangles += stats.triangles;
                report(&ended)
            })
        })?;
        self.stop.check().map(|()| totals)
    }

    /// The threads of each worker, for so many models.
    fn pools(&self, models: usize) -> Result<Vec<Arc<ThreadPool>>> {
        let render = &self.settings.render;
        let cores = render.threads.unwrap_or_else(threads::default_threads);
        let for_picture = render
            .size
            .map_or(cores, |[width, height]| (u64::from(width) * u64::from(height) / PIXELS_PER_THREAD) as usize);
        let each = for_picture.max(cores.div_ceil(models.max(1))).min(cores);
        let workers = (cores.div_ceil(each) + 1).min(models);
        (0..workers).map(|_| threads::pool(Some(each)).map(Arc::new)).collect()
    }
}

impl Crew<'_> {
    /// Does the next model, unless there is none or the batch is stopped.
    fn next(&self, pool: &Arc<ThreadPool>) -> Option<(ModelReport, Stats)> {
        // The queue stays locked until there is room, so that small models cannot keep a large one waiting.
        let mut queue = self.queue.lock().unwrap_or_else(PoisonError::into_inner);
        let model = &self.batch.models[*queue.next()? as usize];
        let file_bytes = model.file.metadata().map_or(0, |about| about.len());
        let share = self.budget.take(memory::for_reading(file_bytes));
        drop(queue);
        self.batch.stop.check().ok()?;

        let began = Instant::now();
        let mut task = Task { model, share, warnings: Vec::new(), stats: Stats::default(), steps: AtomicU64::new(0) };
        let outcome = catch_unwind(AssertUnwindSafe(|| self.work(&mut task, file_bytes, pool)))
            .unwrap_or_else(|_| Err(Error::Scene("umbray has met a fault of its own in it".into())));
        let ended = match outcome {
            Ok(status) => model.report(status, task.warnings, None),
            // Ctrl-C reaches ffmpeg too, whose failure then says nothing of the model.
            Err(_) if self.batch.stop.is_asked() => return None,
            Err(error) => model.report(ModelStatus::Failed, task.warnings, Some(naming(model, &error))),
        };
        (self.advance)(STEPS.saturating_sub(task.steps.into_inner()));
        Some((ModelReport { seconds: began.elapsed().as_secs_f64(), ..ended }, task.stats))
    }

    fn work(&self, task: &mut Task, file_bytes: u64, pool: &Arc<ThreadPool>) -> Result<ModelStatus> {
        let batch = self.batch;
        let settings = &batch.settings;
        let receipt = batch.receipt_of(task.model);
        if let Some(warnings) = settings.resume.then(|| receipt.vouch()).flatten() {
            task.warnings = warnings;
            return Ok(ModelStatus::Kept);
        }
        let scene = self.read(task, file_bytes, pool)?;
        let mut renderer = Renderer::in_pool(Arc::new(scene), &settings.render, Arc::clone(pool))?;
        renderer.watch(&batch.stop);
        let frames = settings.frames.clone().unwrap_or_else(|| settings.outputs.all_frames(&renderer));
        let film = Film::with_outputs(&renderer, &frames, &batch.outputs_of(task.model, &frames)?)?;
        task.warnings.extend(film.warnings().map(String::from));
        // Listing a folder that all the models share, once for each, would take ever longer.
        if receipt.begin()? {
            film.remove_partials(&frames);
        }
        let is_kept = settings.resume && pool.install(|| film.is_done());
        let wanted = if settings.resume { pool.install(|| film.missing()) } else { frames };
        let rendered = film.render_unchecked(&mut renderer, &wanted, &|progress| {
            let steps = (progress.share * STEPS as f64) as u64;
            (self.advance)(steps.saturating_sub(task.steps.fetch_max(steps, Relaxed)));
        });
        let file = task.model.file.display();
        task.warnings.extend(renderer.warnings().iter().map(|warning| format!("{file}: {warning}")));
        task.stats = renderer.stats().clone();
        rendered?;
        film.encode(|_| {})?;
        receipt.write(&film, &task.warnings)?;
        Ok(if is_kept { ModelStatus::Kept } else { ModelStatus::Done })
    }

    /// Reads the model, and waits until there is room to render it.
    fn read(&self, task: &mut Task, file_bytes: u64, pool: &ThreadPool) -> Result<Scene> {
        let settings = &self.batch.settings;
        let file = &task.model.file;
        let check = |bytes: u64| {
            if bytes <= self.limit {
                return Ok(bytes);
            }
            let needed = bytes.div_ceil(1 << 20);
            let limit = self.limit >> 20;
            let remedy = if settings.memory.is_some() { "raise --memory, or lower --size" } else { "lower --size" };
            let cause =
                format!("it is too large: it needs about {needed} MiB of memory, and the limit is {limit}; {remedy}");
            Err(Error::format(file, Place::Whole, cause))
        };
        if file.is_dir() {
            std::fs::read_dir(file).map_err(|cause| Error::Read { path: file.clone(), cause })?;
        }
        check(file_bytes)?;
        let scene = pool.install(|| load_with(file, &settings.load))?;
        task.warnings = scene.warnings().to_vec();
        let size = Setup::picture_size(&scene, &settings.render)?;
        // A video's frames are PNG.
        let format = |pass| ImageFormat::of(&settings.outputs.path_of(pass)).unwrap_or(ImageFormat::Png);
        let passes = settings.outputs.passes_or(settings.render.pass);
        let passes: Vec<_> = passes.into_iter().map(|pass| (pass, Some(format(pass)))).collect();
        let pictures = Footprint { scene: &scene, settings: &settings.render, size, passes: &passes, overlaps: true };
        task.share.resize(check(memory::for_scene(&scene) + pictures.bytes())?);
        Ok(scene)
    }
}

/// The error's message, which starts with the model's path.
fn naming(model: &Model, error: &Error) -> String {
    let file = model.file.to_string_lossy();
    let message = error.to_string();
    if message.starts_with(&*file) { message } else { format!("{file}: {message}") }
}
