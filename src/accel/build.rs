//! Building the wide tree from the top down. A node splits its largest child again and again until it is full.

use super::sah::{Cut, Item, halve};
use super::wide::{Link, MAX_DEPTH, Node, WIDTH, WideTree};
use crate::geometry::Aabb;
use arrayvec::ArrayVec;
use rayon::prelude::*;

/// The cost of one more box, in primitive tests.
const BOX_COST: f32 = 1.5;
/// Below this many items, one thread builds a whole subtree.
const PARALLEL_ITEMS: usize = 1 << 13;
/// From here on items are halved, which ends within [`MAX_DEPTH`] for any count that fits an id.
const HALVING_DEPTH: usize = MAX_DEPTH - 32;

/// How much time a tree is worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effort {
    /// Cuts are judged by a sample of the items, and the lowest nodes are filled by halving.
    Quick,
    /// Every cut is judged by all of its items.
    Thorough,
}

impl WideTree {
    /// Builds over the items that are not empty, with at most `leaf_size` in a leaf.
    pub fn build(mut items: Vec<Item>, leaf_size: usize, effort: Effort) -> Self {
        items.retain(|item| !item.bounds().is_empty());
        let mut tree = Self::default();
        if !items.is_empty() {
            let builder = Builder { leaf_size, effort };
            let top = builder.top(builder.span(&mut items, f32::MAX, 0));
            drop(items);
            let [nodes, leaves] = top.size();
            tree.nodes.reserve_exact(nodes);
            tree.leaves.reserve_exact(leaves);
            (tree.bounds, tree.root) = top.append_to(&mut tree);
        }
        tree
    }

    /// Like [`Self::build`], with one box in each leaf. An item's id is its place in `boxes`.
    pub fn over(boxes: impl Iterator<Item = Aabb>, effort: Effort) -> Self {
        Self::build((0..).zip(boxes).map(|(id, bounds)| Item::new(id, bounds)).collect(), 1, effort)
    }
}

/// The items of a child.
struct Span<'a> {
    items: &'a mut [Item],
    /// Roughly.
    half_area: f32,
    /// The splits that led to it.
    depth: usize,
    is_leaf: bool,
}

/// The upper nodes, over subtrees that were built apart.
enum Top {
    Node(Vec<Top>),
    Subtree(WideTree),
}

#[derive(Clone, Copy)]
struct Builder {
    leaf_size: usize,
    effort: Effort,
}

impl Builder {
    fn span(self, items: &mut [Item], half_area: f32, depth: usize) -> Span<'_> {
        let is_worth_splitting = |items: &[Item]| {
            let as_leaf = (items.len() as f32 - BOX_COST) * bounds_of(items).half_area();
            depth < HALVING_DEPTH && Cut::best(items, 1).is_some_and(|cut| cut.cost < as_leaf)
        };
        let is_leaf = items.len() == 1
            || items.len() <= self.leaf_size && (self.effort == Effort::Quick || !is_worth_splitting(items));
        Span { items, half_area, depth, is_leaf }
    }

    /// Whether so many items are to fill the leaves of one node.
    fn fills_a_node(self, count: usize) -> bool {
        self.effort == Effort::Quick && self.leaf_size > 1 && count <= WIDTH * self.leaf_size
    }

    fn split<'a>(self, Span { items, half_area, depth, .. }: Span<'a>) -> [Span<'a>; 2] {
        let count = items.len();
        // The sample grows with the square root of the count. An odd step does not follow a mesh's regular order.
        let step = if self.effort == Effort::Quick { (count.isqrt() / 3) | 1 } else { 1 };
        let cut = (depth < HALVING_DEPTH && !self.fills_a_node(count)).then(|| Cut::best(items, step)).flatten();
        let cut = cut.map(|cut| (cut.partition(items), cut.half_areas));
        let (middle, half_areas) = cut.filter(|(middle, _)| (1..count).contains(middle)).unwrap_or_else(|| {
            let middle = if count > self.leaf_size { (count / 2).next_multiple_of(self.leaf_size) } else { count / 2 };
            halve(items, middle);
            (middle, [half_area / 2.0; 2])
        });
        let (left, right) = items.split_at_mut(middle);
        [self.span(left, half_areas[0], depth + 1), self.span(right, half_areas[1], depth + 1)]
    }

    fn children<'a>(self, span: Span<'a>) -> ArrayVec<Span<'a>, WIDTH> {
        let mut children = ArrayVec::new();
        children.push(span);
        while !children.is_full() {
            // What would fill a node of its own stays whole, unless all its leaves have room here.
            let room = (children.remaining_capacity() + 1) * self.leaf_size;
            let is_open =
                |child: &Span| !child.is_leaf && (!self.fills_a_node(child.items.len()) || child.items.len() <= room);
            let open = children.iter().enumerate().filter(|(_, child)| is_open(child));
            let Some((largest, _)) = open.max_by(|a, b| a.1.half_area.total_cmp(&b.1.half_area)) else { break };
            let halves = self.split(children.swap_remove(largest));
            children.extend(halves);
        }
        children
    }

    fn top(self, span: Span) -> Top {
        if span.items.len() >= PARALLEL_ITEMS {
            let children: Vec<_> = self.children(span).into_iter().collect();
            return Top::Node(children.into_par_iter().map(|child| self.top(child)).collect());
        }
        let mut tree = WideTree::default();
        (tree.bounds, tree.root) = self.subtree(span, &mut tree);
        Top::Subtree(tree)
    }

    fn subtree(self, span: Span, tree: &mut WideTree) -> (Aabb, Link) {
        if span.is_leaf {
            let items = &*span.items;
            tree.leaves.push(std::array::from_fn(|at| items.get(at).unwrap_or(&items[0]).id));
            return (bounds_of(items), Link::to_leaf(tree.leaves.len() - 1, items.len() as u8));
        }
        add_node(tree, self.children(span), |child, tree| self.subtree(child, tree))
    }
}

fn bounds_of(items: &[Item]) -> Aabb {
    Aabb::union_of(items.iter().map(Item::bounds))
}

/// Adds a node, and after it what `add_child` makes of each child.
fn add_node<Child>(
    tree: &mut WideTree,
    children: impl IntoIterator<Item = Child>,
    add_child: impl Fn(Child, &mut WideTree) -> (Aabb, Link),
) -> (Aabb, Link) {
    let index = tree.nodes.len();
    tree.nodes.push(Node::over([]));
    let children: ArrayVec<_, WIDTH> = children.into_iter().map(|child| add_child(child, tree)).collect();
    tree.nodes[index] = Node::over(children.iter().copied());
    (Aabb::union_of(children.iter().map(|child| child.0)), Link::to_node(index))
}

impl Top {
    /// Its nodes and leaves.
    fn size(&self) -> [usize; 2] {
        match self {
            Self::Node(children) => children.iter().map(Self::size).fold([1, 0], |a, b| [a[0] + b[0], a[1] + b[1]]),
            Self::Subtree(tree) => [tree.nodes.len(), tree.leaves.len()],
        }
    }

    fn append_to(self, tree: &mut WideTree) -> (Aabb, Link) {
        match self {
            Self::Node(children) => add_node(tree, children, Self::append_to),
            Self::Subtree(subtree) => {
                let [nodes, leaves] = [tree.nodes.len(), tree.leaves.len()];
                tree.nodes.extend(subtree.nodes.iter().map(|node| node.relinked(|link| link.after(nodes, leaves))));
                tree.leaves.extend(subtree.leaves);
                (subtree.bounds, subtree.root.after(nodes, leaves))
            }
        }
    }
}
