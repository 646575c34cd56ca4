//! How much more memory this process can have.
//!
//! Linux grants more than it has, and ends the process once that is touched. So a failed
//! allocation is not warning enough, and large blocks are compared with this first.

use std::fs::read_to_string;
use std::path::Path;

/// The bytes that this process can still take: the least of what the machine has free, and of what
/// its control groups and `ulimit` leave it. `None` where the system does not say, which is
/// everywhere but on Linux.
///
/// Asking takes some 100 µs.
pub fn available_memory() -> Option<usize> {
    if !cfg!(target_os = "linux") {
        return None;
    }
    let bytes = available(&|path| read_to_string(path).ok())?;
    Some(usize::try_from(bytes).unwrap_or(usize::MAX))
}

type Read<'a> = dyn Fn(&Path) -> Option<String> + 'a;

/// Where one version of control groups keeps its figures.
struct Hierarchy {
    /// Its name in `/proc/self/cgroup`.
    controller: &'static str,
    root: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The lines of `memory.stat` for cached files, which the usage counts but which give way.
    cached: [&'static str; 2],
}

const HIERARCHIES: [Hierarchy; 2] = [
    Hierarchy {
        controller: "",
        root: "/sys/fs/cgroup",
        limit: "memory.max",
        usage: "memory.current",
        cached: ["active_file", "inactive_file"],
    },
    Hierarchy {
        controller: "memory",
        root: "/sys/fs/cgroup/memory",
        limit: "memory.limit_in_bytes",
        usage: "memory.usage_in_bytes",
        cached: ["total_active_file", "total_inactive_file"],
    },
];

fn available(read: &Read) -> Option<u64> {
    let [machine, limits, status, groups] =
        ["/proc/meminfo", "/proc/self/limits", "/proc/self/status", "/proc/self/cgroup"]
            .map(|path| read(Path::new(path)).unwrap_or_default());
    let swap = 1024 * number(&machine, "SwapFree:").unwrap_or(0);
    let free = number(&machine, "MemAvailable:").map(|kib| 1024 * kib + swap);
    let by_ulimit =
        [("Max address space", "VmSize:"), ("Max data size", "VmData:")].map(|(limit, used)| {
            Some(number(&limits, limit)?.saturating_sub(1024 * number(&status, used)?))
        });
    let by_group =
        HIERARCHIES.map(|kind| Some(kind.available(&groups, read)?.saturating_add(swap)));
    by_ulimit.into_iter().chain(by_group).chain([free]).flatten().min()
}

impl Hierarchy {
    /// The least that the process's group, or any above it, has left.
    fn available(&self, groups: &str, read: &Read) -> Option<u64> {
        let group = groups.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(":/")?;
            controllers.split(',').any(|name| name == self.controller).then_some(path)
        })?;
        let left = |group: &Path| {
            let file = |name: &str| read(&Path::new(self.root).join(group).join(name));
            let (limit, usage) = (number(&file(self.limit)?, "")?, number(&file(self.usage)?, "")?);
            let details = file("memory.stat").unwrap_or_default();
            let cached: u64 = self.cached.iter().filter_map(|key| number(&details, key)).sum();
            Some(limit.saturating_sub(usage.saturating_sub(cached)))
        };
        Path::new(group).ancestors().filter_map(left).min()
    }
}

/// The number after `key` at the start of a line. `None` for a word such as `unlimited`.
fn number(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    const MACHINE: (&str, &str) = ("/proc/meminfo", "MemFree: 1 kB\nMemAvailable:   100 kB\n");

    fn with(files: &[(&str, &str)]) -> Option<u64> {
        available(&|path| files.iter().find(|file| Path::new(file.0) == path).map(|f| f.1.into()))
    }

    #[test]
    fn a_system_that_says_nothing_sets_no_limit() {
        assert_eq!(with(&[]), None);
        assert_eq!(with(&[MACHINE]), Some(102_400));
    }

    #[test]
    fn the_soft_ulimit_counts_less_what_is_mapped() {
        let limits = "Max data size  unlimited  unlimited\nMax address space  5000  9000  bytes\n";
        let status = ("/proc/self/status", "VmSize:\t 2 kB\nVmData:\t 1 kB\n");
        assert_eq!(with(&[MACHINE, ("/proc/self/limits", limits), status]), Some(5000 - 2048));
    }

    #[test]
    fn a_parent_group_limits_its_children_and_cached_files_give_way() {
        let files = [
            MACHINE,
            ("/proc/self/cgroup", "0::/jobs/one\n"),
            ("/sys/fs/cgroup/jobs/one/memory.max", "max\n"),
            ("/sys/fs/cgroup/jobs/one/memory.current", "10\n"),
            ("/sys/fs/cgroup/jobs/memory.max", "900\n"),
            ("/sys/fs/cgroup/jobs/memory.current", "800\n"),
            ("/sys/fs/cgroup/jobs/memory.stat", "inactive_file 30\nactive_file 20\n"),
        ];
        assert_eq!(with(&files), Some(150));
    }

    #[test]
    fn a_container_of_the_first_version_sees_its_group_as_the_root() {
        let files = [
            MACHINE,
            ("/proc/self/cgroup", "5:cpu:/other\n4:memory:/docker/abc\n"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "700\n"),
            ("/sys/fs/cgroup/memory/memory.usage_in_bytes", "200\n"),
        ];
        assert_eq!(with(&files), Some(500));
    }
}
