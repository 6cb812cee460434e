//! The binary tree that the builder hands to the wide tree.

use crate::geometry::Aabb;

/// No builder makes a deeper tree, so traversal stacks have a fixed size.
pub(super) const MAX_DEPTH: usize = 72;

/// A box to build a tree over.
#[derive(Clone, Copy)]
pub(super) struct Item {
    pub bounds: Aabb,
    pub id: u32,
}

pub(super) enum Binary {
    /// One to four item ids; the rest of the array repeats the first.
    Leaf {
        bounds: Aabb,
        ids: [u32; 4],
        count: u8,
    },
    Fork {
        bounds: Aabb,
        children: Box<[Binary; 2]>,
    },
}

impl Binary {
    pub fn leaf(items: &[Item]) -> Self {
        Self::Leaf {
            bounds: Aabb::union_of(items.iter().map(|item| item.bounds)),
            ids: std::array::from_fn(|i| items.get(i).unwrap_or(&items[0]).id),
            count: items.len() as u8,
        }
    }

    pub fn fork(left: Self, right: Self) -> Self {
        Self::Fork { bounds: left.bounds().union(right.bounds()), children: Box::new([left, right]) }
    }

    pub fn bounds(&self) -> Aabb {
        let (Self::Leaf { bounds, .. } | Self::Fork { bounds, .. }) = self;
        *bounds
    }
}
