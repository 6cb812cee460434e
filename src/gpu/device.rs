//! The device: buffers, targets, passes and read-backs. Its errors become failures, never panics.

use super::{Batch, Bound, Outcome, Program};
use bytemuck::Pod;
use rustc_hash::FxHashMap;
use std::marker::PhantomData;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};
use wgpu::{BufferUsages, TextureFormat, TextureUsages};

/// Work that takes longer than this counts as a lost device.
const PATIENCE: Duration = Duration::from_secs(120);
const QUERIES_IN_A_SET: usize = 4096;

pub(crate) struct Gpu {
    pub name: String,
    pub is_software: bool,
    /// The most texels along a target's side.
    pub texture_side: u32,
    link: Arc<Link>,
    /// By the program's entry point, which no two share.
    pipelines: AssertUnwindSafe<Mutex<FxHashMap<&'static str, Pipeline>>>,
}

// A panic can leave wgpu's handles no worse than a lost device, which is allowed for.
struct Link {
    device: AssertUnwindSafe<wgpu::Device>,
    queue: AssertUnwindSafe<wgpu::Queue>,
    failure: Arc<OnceLock<String>>,
}

#[derive(Clone)]
enum Pipeline {
    Render(wgpu::RenderPipeline),
    Compute(wgpu::ComputePipeline),
}

pub(crate) struct Buffer(AssertUnwindSafe<wgpu::Buffer>);

/// A depth buffer, and perhaps two numbers for each pixel.
pub(crate) struct Target {
    depth: AssertUnwindSafe<wgpu::Texture>,
    ids: AssertUnwindSafe<Option<wgpu::Texture>>,
}

/// Work that is submitted together.
pub(crate) struct Commands<'a> {
    gpu: &'a Gpu,
    encoder: wgpu::CommandEncoder,
}

/// Values on their way back, once their commands have been submitted.
pub(crate) struct Readback<T> {
    link: Arc<Link>,
    buffer: Buffer,
    is_mapped: Arc<OnceLock<bool>>,
    /// The bytes of a row, without its padding and with.
    row: [usize; 2],
    values: PhantomData<T>,
}

impl Gpu {
    pub fn open() -> Outcome<Self> {
        let mut description = wgpu::InstanceDescriptor::new_without_display_handle();
        description.flags = wgpu::InstanceFlags::empty();
        let power_preference = wgpu::PowerPreference::from_env().unwrap_or(wgpu::PowerPreference::HighPerformance);
        let wish = wgpu::RequestAdapterOptions { power_preference, ..Default::default() };
        let adapter = pollster::block_on(wgpu::Instance::new(description.with_env()).request_adapter(&wish));
        let adapter = adapter.map_err(|_| "no GPU adapter was found".to_owned())?;
        let (about, limits) = (adapter.get_info(), adapter.limits());
        let wish = wgpu::DeviceDescriptor { required_limits: limits.clone(), ..Default::default() };
        let opened = pollster::block_on(adapter.request_device(&wish));
        let (device, queue) =
            opened.map_err(|cause| format!("the GPU adapter {} cannot be opened: {cause}", about.name))?;

        let failure = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (Arc::clone(&failure), Arc::clone(&failure));
        device.on_uncaptured_error(Arc::new(move |cause: wgpu::Error| {
            on_error.get_or_init(|| {
                format!("the GPU failed: {}", cause.to_string().split_whitespace().collect::<Vec<_>>().join(" "))
            });
        }));
        device.set_device_lost_callback(move |_, _| _ = on_loss.set(LOST.into()));
        Ok(Self {
            is_software: about.device_type == wgpu::DeviceType::Cpu,
            name: about.name,
            texture_side: limits.max_texture_dimension_2d,
            link: Arc::new(Link { device: AssertUnwindSafe(device), queue: AssertUnwindSafe(queue), failure }),
            pipelines: AssertUnwindSafe(Mutex::default()),
        })
    }

    /// Fails if the device ever has.
    pub fn check(&self) -> Outcome<()> {
        self.link.check()
    }

    #[cfg(test)]
    pub fn lose(&self) {
        self.link.device.destroy();
    }

    fn create(&self, size: u64, usage: BufferUsages) -> wgpu::Buffer {
        self.link.device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
    }

    /// A buffer of zeros, for shaders.
    pub fn buffer(&self, bytes: usize) -> Outcome<Buffer> {
        let limits = self.link.device.limits();
        let most = limits.max_buffer_size.min(limits.max_storage_buffer_binding_size);
        if bytes as u64 > most {
            return Err(format!("a buffer of {bytes} bytes is past the GPU's limit of {most}"));
        }
        let usage = BufferUsages::STORAGE | BufferUsages::UNIFORM | BufferUsages::COPY_DST | BufferUsages::COPY_SRC;
        // An array must have room for an element even when it is empty.
        Ok(Buffer(AssertUnwindSafe(self.create(bytes.max(256) as u64, usage))))
    }

    pub fn upload<T: Pod>(&self, values: &[T]) -> Outcome<Buffer> {
        self.buffer(size_of_val(values)).inspect(|buffer| self.write(buffer, 0, values))
    }

    /// Overwrites values from number `first` on, before the commands that are submitted next.
    pub fn write<T: Pod>(&self, buffer: &Buffer, first: usize, values: &[T]) {
        self.link.queue.write_buffer(&buffer.0, (first * size_of::<T>()) as u64, bytemuck::cast_slice(values));
    }

    pub fn target(&self, [width, height]: [u32; 2], has_ids: bool) -> Outcome<Target> {
        let most_pixels = self.link.device.limits().max_buffer_size / 8;
        if width.max(height) > self.texture_side
            || u64::from(width.next_multiple_of(64)) * u64::from(height) > most_pixels
        {
            return Err(format!(
                "a picture of {width}x{height} is past the GPU's limit of {} a side and {most_pixels} pixels",
                self.texture_side
            ));
        }
        let texture = |format| {
            self.link.device.create_texture(&wgpu::TextureDescriptor {
                label: None,
                size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
                mip_level_count: 1,
                sample_count: 1,
                dimension: wgpu::TextureDimension::D2,
                format,
                usage: TextureUsages::RENDER_ATTACHMENT | TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_SRC,
                view_formats: &[],
                texture_binding_view_dimension: None,
            })
        };
        let (depth, ids) = (texture(TextureFormat::Depth32Float), has_ids.then(|| texture(TextureFormat::Rg32Uint)));
        Ok(Target { depth: AssertUnwindSafe(depth), ids: AssertUnwindSafe(ids) })
    }

    pub fn commands(&self) -> Commands<'_> {
        Commands { gpu: self, encoder: self.link.device.create_command_encoder(&Default::default()) }
    }

    /// `target` is `None` for a compute shader.
    fn pipeline(&self, program: &Program, target: Option<&Target>) -> Pipeline {
        let build = || {
            let (device, source) = (&self.link.device, wgpu::ShaderSource::Wgsl(program.source.into()));
            let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
            let (label, entry_point, compilation_options) =
                (Some(program.entry), Some(program.entry), Default::default());
            let Some(target) = target else {
                let description = wgpu::ComputePipelineDescriptor {
                    label,
                    layout: None,
                    module,
                    entry_point,
                    compilation_options,
                    cache: None,
                };
                return Pipeline::Compute(device.create_compute_pipeline(&description));
            };
            use wgpu::PrimitiveTopology::{LineList, PointList, TriangleList};
            let targets: Vec<_> = target.ids.iter().map(|ids| Some(ids.format().into())).collect();
            let fragment = |entry| wgpu::FragmentState {
                module,
                entry_point: Some(entry),
                compilation_options: Default::default(),
                targets: &targets,
            };
            Pipeline::Render(device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
                label,
                layout: None,
                vertex: wgpu::VertexState { module, entry_point, compilation_options, buffers: &[] },
                primitive: wgpu::PrimitiveState {
                    topology: [PointList, LineList, TriangleList][program.corners as usize - 1],
                    ..Default::default()
                },
                depth_stencil: Some(wgpu::DepthStencilState {
                    format: TextureFormat::Depth32Float,
                    depth_write_enabled: Some(program.writes_depth),
                    depth_compare: Some(if program.tests_depth {
                        wgpu::CompareFunction::Greater
                    } else {
                        wgpu::CompareFunction::Always
                    }),
                    stencil: Default::default(),
                    bias: Default::default(),
                }),
                multisample: Default::default(),
                fragment: program.fragment.map(fragment),
                multiview_mask: None,
                cache: None,
            }))
        };
        let mut known = self.pipelines.lock().unwrap_or_else(PoisonError::into_inner);
        known.entry(program.entry).or_insert_with(build).clone()
    }

    fn bind(&self, layout: &wgpu::BindGroupLayout, bindings: &[(u32, Bound)]) -> wgpu::BindGroup {
        let view = |(_, bound): &(u32, Bound)| {
            if let Bound::Depth(target) = bound { Some(target.depth.create_view(&Default::default())) } else { None }
        };
        let views: Vec<_> = bindings.iter().map(view).collect();
        let entries = bindings.iter().zip(&views).filter_map(|(&(binding, bound), view)| {
            let resource = match bound {
                Bound::Buffer(buffer) => buffer.0.as_entire_binding(),
                Bound::Depth(_) => wgpu::BindingResource::TextureView(view.as_ref()?),
            };
            Some(wgpu::BindGroupEntry { binding, resource })
        });
        self.link.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout,
            entries: &entries.collect::<Vec<_>>(),
        })
    }

    fn set(&self, pass: &mut wgpu::RenderPass, target: &Target, batch: &Batch) {
        if let Pipeline::Render(pipeline) = self.pipeline(batch.program, Some(target)) {
            pass.set_pipeline(&pipeline);
            pass.set_bind_group(0, &self.bind(&pipeline.get_bind_group_layout(0), batch.bindings), &[]);
        }
    }
}

const LOST: &str = "the GPU device was lost";

impl Link {
    fn check(&self) -> Outcome<()> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }
}

impl Commands<'_> {
    /// A pass that counts starts from what the target holds, and any other from zeros.
    fn pass(&mut self, target: &Target, queries: Option<&wgpu::QuerySet>) -> wgpu::RenderPass<'_> {
        let (depth, ids) = (
            target.depth.create_view(&Default::default()),
            target.ids.as_ref().map(|ids| ids.create_view(&Default::default())),
        );
        let colors = ids.iter().map(|view| {
            Some(wgpu::RenderPassColorAttachment {
                view,
                depth_slice: None,
                resolve_target: None,
                ops: Default::default(),
            })
        });
        let load = if queries.is_some() { wgpu::LoadOp::Load } else { wgpu::LoadOp::Clear(0.0) };
        let depth_ops = Some(wgpu::Operations { load, store: wgpu::StoreOp::Store });
        self.encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &colors.collect::<Vec<_>>(),
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: &depth,
                depth_ops,
                stencil_ops: None,
            }),
            occlusion_query_set: queries,
            ..Default::default()
        })
    }

    /// Clears `target` and draws into it.
    pub fn draw(&mut self, target: &Target, batches: &[Batch]) {
        let (gpu, mut pass) = (self.gpu, self.pass(target, None));
        for batch in batches.iter().filter(|batch| !batch.draws.is_empty()) {
            gpu.set(&mut pass, target, batch);
            batch.draws.iter().for_each(|(vertices, instance)| pass.draw(vertices.clone(), *instance..instance + 1));
        }
    }

    /// Puts each draw in an occlusion query of its own. Its value is 0 if no sample passed.
    pub fn query(&mut self, target: &Target, batch: &Batch) -> Vec<Readback<u64>> {
        let gpu = self.gpu;
        let set = |draws: &[(std::ops::Range<u32>, u32)]| {
            let (count, bytes) = (draws.len() as u32, 8 * draws.len());
            let queries = gpu.link.device.create_query_set(&wgpu::QuerySetDescriptor {
                label: None,
                ty: wgpu::QueryType::Occlusion,
                count,
            });
            let mut pass = self.pass(target, Some(&queries));
            gpu.set(&mut pass, target, batch);
            for (query, (vertices, instance)) in (0..).zip(draws) {
                pass.begin_occlusion_query(query);
                pass.draw(vertices.clone(), *instance..instance + 1);
                pass.end_occlusion_query();
            }
            drop(pass);
            let resolved = gpu.create(bytes as u64, BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC);
            self.encoder.resolve_query_set(&queries, 0..count, &resolved, 0);
            self.read(&Buffer(AssertUnwindSafe(resolved)))
        };
        batch.draws.chunks(QUERIES_IN_A_SET).map(set).collect()
    }

    pub fn compute(&mut self, program: &'static Program, bindings: &[(u32, Bound)], groups: u32) {
        if let Pipeline::Compute(pipeline) = self.gpu.pipeline(program, None) {
            let mut pass = self.encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(&pipeline);
            pass.set_bind_group(0, &self.gpu.bind(&pipeline.get_bind_group_layout(0), bindings), &[]);
            pass.dispatch_workgroups(groups, 1, 1);
        }
    }

    fn readback<T>(&mut self, row: [usize; 2], rows: u32) -> Readback<T> {
        let buffer = self.gpu.create(row[1] as u64 * u64::from(rows), BufferUsages::MAP_READ | BufferUsages::COPY_DST);
        let (is_mapped, link) = (Arc::new(OnceLock::new()), Arc::clone(&self.gpu.link));
        let news = Arc::clone(&is_mapped);
        self.encoder
            .map_buffer_on_submit(&buffer, wgpu::MapMode::Read, .., move |outcome| _ = news.set(outcome.is_ok()));
        Readback { link, buffer: Buffer(AssertUnwindSafe(buffer)), is_mapped, row, values: PhantomData }
    }

    /// All of the buffer, which may be longer than was asked for.
    pub fn read<T>(&mut self, buffer: &Buffer) -> Readback<T> {
        let readback = self.readback([buffer.0.size() as usize; 2], 1);
        self.encoder.copy_buffer_to_buffer(&buffer.0, 0, &readback.buffer.0, 0, None);
        readback
    }

    pub fn read_ids(&mut self, target: &Target) -> Readback<[u32; 2]> {
        self.read_texture(target.ids.as_ref().unwrap_or(&target.depth))
    }

    pub fn read_depths(&mut self, target: &Target) -> Readback<f32> {
        self.read_texture(&target.depth)
    }

    fn read_texture<T>(&mut self, texture: &wgpu::Texture) -> Readback<T> {
        let bytes = texture.width() as usize * size_of::<T>();
        let padded = bytes.next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT as usize);
        let readback = self.readback([bytes, padded], texture.height());
        let layout =
            wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(padded as u32), rows_per_image: None };
        self.encoder.copy_texture_to_buffer(
            texture.as_image_copy(),
            wgpu::TexelCopyBufferInfo { buffer: &readback.buffer.0, layout },
            texture.size(),
        );
        readback
    }

    pub fn submit(self) {
        self.gpu.link.queue.submit([self.encoder.finish()]);
    }
}

impl<T: Pod> Readback<T> {
    /// Waits for these values alone, and not for work that was submitted later.
    pub fn wait(&self) -> Outcome<Vec<T>> {
        self.wait_at_most(PATIENCE)
    }

    fn wait_at_most(&self, patience: Duration) -> Outcome<Vec<T>> {
        let (began, fail) = (Instant::now(), |cause: &str| self.link.failure.get_or_init(|| cause.into()).clone());
        while self.is_mapped.get().is_none() {
            self.link.check()?;
            if began.elapsed() > patience {
                // Dropping a queue waits for its work without limit, so one that is stuck is never dropped.
                std::mem::forget(Arc::clone(&self.link));
                return Err(fail("the GPU does not answer"));
            }
            // Polling panics on a device error. Submitting nothing collects finished work too, and reports one.
            self.link.queue.submit([]);
            if self.is_mapped.get().is_none() {
                std::thread::sleep((began.elapsed() / 8).clamp(Duration::from_micros(50), Duration::from_millis(5)));
            }
        }
        self.link.check()?;
        let bytes = self.buffer.0.get_mapped_range(..).map_err(|_| fail(LOST))?;
        let mut values = vec![T::zeroed(); bytes.len() / self.row[1] * self.row[0] / size_of::<T>()];
        let rows = bytemuck::cast_slice_mut::<T, u8>(&mut values).chunks_mut(self.row[0]);
        rows.zip(bytes.chunks(self.row[1])).for_each(|(row, padded)| row.copy_from_slice(&padded[..row.len()]));
        Ok(values)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_queue_that_answers_is_dropped() {
        for is_stuck in [false, true] {
            let Some(gpu) = crate::gpu::tests::gpu() else { return };
            let link = Arc::downgrade(&gpu.link);
            let mut commands = gpu.commands();
            let readback = commands.read::<u32>(&gpu.buffer(4).unwrap());
            if is_stuck {
                // What has not been submitted never ends.
                assert_eq!(readback.wait_at_most(Duration::ZERO), Err("the GPU does not answer".into()));
                drop(commands);
            } else {
                commands.submit();
                assert_eq!(readback.wait().unwrap()[0], 0);
            }
            assert_eq!(gpu.check().is_err(), is_stuck);
            drop((readback, gpu));
            assert_eq!(link.upgrade().is_some(), is_stuck);
        }
    }
}
