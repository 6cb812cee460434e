//! What stands in for the device in a build without wgpu. No value of these types can be made.

use super::{Batch, Bound, Outcome, Program};
use bytemuck::Pod;
use std::convert::Infallible;
use std::marker::PhantomData;

pub(crate) struct Gpu {
    pub name: String,
    pub is_software: bool,
    pub texture_side: u32,
    never: Infallible,
}

pub(crate) struct Buffer(Infallible);
pub(crate) struct Target(Infallible);
pub(crate) struct Commands<'a>(&'a Gpu);
pub(crate) struct Readback<T>(Infallible, PhantomData<T>);

impl Gpu {
    pub fn open() -> Outcome<Self> {
        Err("this umbray was built without the `gpu` feature".into())
    }

    pub fn check(&self) -> Outcome<()> {
        match self.never {}
    }

    pub fn buffer(&self, _bytes: usize) -> Outcome<Buffer> {
        match self.never {}
    }

    pub fn upload<T: Pod>(&self, _: &[T]) -> Outcome<Buffer> {
        match self.never {}
    }

    pub fn write<T: Pod>(&self, buffer: &Buffer, _first: usize, _: &[T]) {
        match buffer.0 {}
    }

    pub fn target(&self, _size: [u32; 2], _has_ids: bool) -> Outcome<Target> {
        match self.never {}
    }

    pub fn commands(&self) -> Commands<'_> {
        Commands(self)
    }
}

impl Commands<'_> {
    pub fn draw(&mut self, target: &Target, _: &[Batch]) {
        match target.0 {}
    }

    pub fn query(&mut self, target: &Target, _: &Batch) -> Vec<Readback<u64>> {
        match target.0 {}
    }

    pub fn compute(&mut self, _: &'static Program, _: &[(u32, Bound)], _groups: u32) {
        match self.0.never {}
    }

    pub fn read<T>(&mut self, buffer: &Buffer) -> Readback<T> {
        match buffer.0 {}
    }

    pub fn read_ids(&mut self, target: &Target) -> Readback<[u32; 2]> {
        match target.0 {}
    }

    pub fn read_depths(&mut self, target: &Target) -> Readback<f32> {
        match target.0 {}
    }

    pub fn submit(self) {
        match self.0.never {}
    }
}

impl<T: Pod> Readback<T> {
    pub fn wait(&self) -> Outcome<Vec<T>> {
        match self.0 {}
    }
}
