//! The limits on this process's memory, from Linux's `/proc` and `/sys` and from the environment.

use std::path::Path;

const KIB: u64 = 1 << 10;
const MIB: u64 = 1 << 20;
/// mimalloc reserves address space in arenas of this size, ahead of any need.
const ARENA_BYTES: u64 = 1 << 30;

/// What one limit leaves.
#[derive(Debug, PartialEq)]
pub(super) struct Room {
    pub bytes: u64,
    /// In the user's words.
    pub limit: &'static str,
}

pub(super) struct System<'a> {
    /// The folder that holds `proc` and `sys`.
    root: &'a Path,
    variable: &'a dyn Fn(&str) -> Option<String>,
}

/// The number after `label`, on the line that starts with it. `None` also for `max` and `unlimited`.
fn field(text: &str, label: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

impl System<'_> {
    pub fn real() -> Self {
        Self { root: Path::new("/"), variable: &|name| std::env::var(name).ok() }
    }

    /// Under the tightest limit.
    pub fn room(&self) -> Option<Room> {
        let status = self.read("proc/self/status");
        let resident = field(&status, "RssAnon:").unwrap_or(0) * KIB;
        let left_of = |mebibytes: u64| mebibytes.saturating_mul(MIB).saturating_sub(resident);
        if let Some(mebibytes) = self.number("UMBRAY_MEMORY") {
            return Some(Room { bytes: left_of(mebibytes), limit: "UMBRAY_MEMORY" });
        }
        let limits = self.read("proc/self/limits");
        let mapped = |label| field(&status, label).unwrap_or(0) * KIB;
        // What is reserved and not yet used counts against these limits already, and can still be had.
        let reserved = mapped("VmData:").min(ARENA_BYTES).saturating_sub(resident);
        let unmapped = |limit, used| Some(field(&limits, limit)?.saturating_sub(mapped(used)).max(reserved));
        let rooms = [
            (self.slurm_mebibytes().map(left_of), "the Slurm job's --mem"),
            (self.control_groups(), "the limit of the container or job (its cgroup)"),
            (unmapped("Max address space", "VmSize:"), "the limit on address space (ulimit -v)"),
            (unmapped("Max data size", "VmData:"), "the limit on data (ulimit -d)"),
            (self.machine(), "what else runs on this machine"),
        ];
        let known = rooms.into_iter().filter_map(|(bytes, limit)| Some(Room { bytes: bytes?, limit }));
        known.min_by_key(|room| room.bytes)
    }

    /// Empty if it cannot be read.
    fn read(&self, path: impl AsRef<Path>) -> String {
        std::fs::read_to_string(self.root.join(path)).unwrap_or_default()
    }

    /// To Slurm, a limit of 0 is none.
    fn number(&self, name: &str) -> Option<u64> {
        (self.variable)(name)?.trim().parse().ok().filter(|&number| number > 0)
    }

    fn machine(&self) -> Option<u64> {
        let text = self.read("proc/meminfo");
        Some((field(&text, "MemAvailable:")? + field(&text, "SwapFree:").unwrap_or(0)) * KIB)
    }

    /// A cluster may enforce this by polling, with no cgroup to show it.
    fn slurm_mebibytes(&self) -> Option<u64> {
        let by_cpu = || Some(self.number("SLURM_MEM_PER_CPU")?.saturating_mul(self.number("SLURM_CPUS_ON_NODE")?));
        self.number("SLURM_MEM_PER_NODE").or_else(by_cpu)
    }

    /// The limit of every group above ours holds too. In a container only the topmost may be there to read.
    fn control_groups(&self) -> Option<u64> {
        let groups = self.read("proc/self/cgroup");
        let room_under = |line: &str| {
            let (controllers, path) = line.split_once(':')?.1.split_once(":/")?;
            // The page cache is given up on demand, so it does not count as used.
            let (mount, limit_file, used_labels) = if controllers.is_empty() {
                ("sys/fs/cgroup", "memory.max", ["anon ", "shmem "])
            } else if controllers.split(',').any(|name| name == "memory") {
                ("sys/fs/cgroup/memory", "memory.limit_in_bytes", ["total_rss ", "total_shmem "])
            } else {
                return None;
            };
            let room_in = |group: &Path| {
                let folder = Path::new(mount).join(group);
                let limit = field(&self.read(folder.join(limit_file)), "")?;
                let statistics = self.read(folder.join("memory.stat"));
                Some(limit.saturating_sub(used_labels.iter().filter_map(|label| field(&statistics, label)).sum()))
            };
            Path::new(path).ancestors().filter_map(room_in).min()
        };
        groups.lines().filter_map(room_under).min()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The MiB that are left to a process of 10 MiB, with these files and variables.
    fn left(files: &[(&str, &str)], variables: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        let status = ("proc/self/status", "VmSize:\t 1126400 kB\nRssAnon:\t 10240 kB\nVmData:\t 1075200 kB\n");
        for (name, text) in files.iter().chain([&status]) {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        let variable = |name: &str| variables.iter().find(|pair| pair.0 == name).map(|pair| pair.1.to_owned());
        System { root: root.path(), variable: &variable }.room().map(|room| room.bytes / MIB)
    }

    #[test]
    fn a_group_above_ours_limits_us_and_its_page_cache_is_free() {
        let version_2 = [
            ("proc/self/cgroup", "0::/job/step\n"),
            ("sys/fs/cgroup/job/step/memory.max", "max\n"),
            ("sys/fs/cgroup/job/memory.max", "104857600\n"),
            ("sys/fs/cgroup/job/memory.stat", "anon 31457280\nfile 52428800\nanon_thp 1048576\n"),
        ];
        assert_eq!(left(&version_2, &[]), Some(70));
        let version_1 = [
            ("proc/self/cgroup", "5:cpu:/other\n4:memory:/docker/abc\n"),
            ("sys/fs/cgroup/memory/other/memory.limit_in_bytes", "1\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "104857600\n"),
            ("sys/fs/cgroup/memory/memory.stat", "total_cache 52428800\ntotal_rss 20971520\n"),
        ];
        assert_eq!(left(&version_1, &[]), Some(80));
    }

    #[test]
    fn the_tightest_limit_counts() {
        let machine = ("proc/meminfo", "MemAvailable:  4096000 kB\nSwapFree:  1024000 kB\n");
        let limits =
            ("proc/self/limits", "Max data size  unlimited  unlimited\nMax address space  4294967296  unlimited\n");
        assert_eq!(left(&[], &[]), None);
        assert_eq!(left(&[machine], &[("SLURM_MEM_PER_NODE", "0")]), Some(5000));
        assert_eq!(left(&[machine, limits], &[]), Some(4096 - 1100));
        assert_eq!(left(&[machine, limits], &[("SLURM_MEM_PER_CPU", "100"), ("SLURM_CPUS_ON_NODE", "4")]), Some(390));
        assert_eq!(left(&[machine, limits], &[("UMBRAY_MEMORY", "9010")]), Some(9000));
    }
}
