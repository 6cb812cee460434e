//! Data sets: views, passes, cameras, batches and ray queries.

pub mod batch;
mod manual;
mod ray_queries;
pub mod views;
