//! How much memory there is, and large zeroed buffers.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::path::Path;

use bytemuck::Pod;
use memmap2::MmapMut;

use crate::error::{Error, Result};

/// Bytes this process can still use: the least of free memory, the room in each control group above
/// it (containers, batch systems) and the room under `ulimit -v`.
pub fn available() -> u64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    let free = Some(system.available_memory()).filter(|&bytes| bytes > 0);
    [free, cgroup_room(Path::new("/")), address_space_room()].into_iter().flatten().min().unwrap_or(u64::MAX)
}

/// The first number after `key` at the start of a line.
fn number_after(path: &Path, key: &str) -> Option<u64> {
    let text = std::fs::read_to_string(path).ok()?;
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

/// sysinfo reads only the top group, which misses a batch job's limit.
fn cgroup_room(root: &Path) -> Option<u64> {
    let membership = std::fs::read_to_string(root.join("proc/self/cgroup")).ok()?;
    let rooms = membership.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, limit, usage, cache) = match controllers {
            "" => ("sys/fs/cgroup", "memory.max", "memory.current", "inactive_file "),
            _ if controllers.split(',').any(|name| name == "memory") => (
                "sys/fs/cgroup/memory",
                "memory.limit_in_bytes",
                "memory.usage_in_bytes",
                "total_inactive_file ",
            ),
            _ => return None,
        };
        let room = |group: &Path| {
            let folder = root.join(mount).join(group);
            let read = |file: &str, key: &str| number_after(&folder.join(file), key);
            let used = read(usage, "").unwrap_or(0).saturating_sub(read("memory.stat", cache).unwrap_or(0));
            Some(read(limit, "")?.saturating_sub(used))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(room).min()
    });
    rooms.min()
}

fn address_space_room() -> Option<u64> {
    let limit = number_after(Path::new("/proc/self/limits"), "Max address space")?;
    let used = number_after(Path::new("/proc/self/status"), "VmSize:").unwrap_or(0);
    Some(limit.saturating_sub(1024 * used))
}

/// The most memory this process has held, where the system tells.
pub fn peak() -> Option<u64> {
    number_after(Path::new("/proc/self/status"), "VmHWM:").map(|kilobytes| 1024 * kilobytes)
}

/// `1.25 GB`, in powers of 1000.
pub fn format_bytes(bytes: u64) -> String {
    let units = ["B", "kB", "MB", "GB", "TB", "PB", "EB"];
    let power = (bytes.max(1).ilog10() / 3) as usize;
    let value = bytes as f64 / 1000f64.powi(power as i32);
    let decimals = if power == 0 || value >= 100.0 {
        0
    } else if value >= 10.0 {
        1
    } else {
        2
    };
    format!("{value:.decimals$} {}", units[power])
}

/// Refuses a job that needs more than `limit`, saying `what` it is and the `cure`.
pub fn ensure_fits(needed: u64, limit: u64, what: &str, cure: &str) -> Result<()> {
    if needed <= limit {
        return Ok(());
    }
    let needed = format_bytes(needed);
    let limit = format_bytes(limit);
    Err(Error::Memory(format!("{what} needs {needed} of memory but {limit} is available; {cure}")))
}

/// Splits a slice into pieces of these lengths, for threads to fill.
pub fn pieces<T>(mut all: &mut [T], lengths: impl Iterator<Item = usize>) -> Vec<&mut [T]> {
    lengths.map_while(|length| all.split_off_mut(..length)).collect()
}

/// A zeroed, page-aligned array on huge pages, which are faster to touch first and to stream.
pub struct Buffer<T> {
    map: MmapMut,
    len: usize,
    element: PhantomData<T>,
}

impl<T: Pod> Buffer<T> {
    pub fn zeroed(len: usize) -> Result<Self> {
        let bytes = len.saturating_mul(size_of::<T>());
        let map = MmapMut::map_anon(bytes.max(1)).map_err(|error| {
            let size = format_bytes(bytes as u64);
            Error::Memory(format!(
                "the system refused {size} of memory ({error}); use a coarser mesh or free some"
            ))
        })?;
        // Only a hint: the buffer works without huge pages.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Ok(Self { map, len, element: PhantomData })
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.map[..self.len * size_of::<T>()])
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.map[..self.len * size_of::<T>()])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn room(files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        cgroup_room(root.path())
    }

    #[test]
    fn a_limit_on_a_parent_group_counts_and_file_cache_is_free() {
        let files = [
            ("proc/self/cgroup", "0::/job/step\n"),
            ("sys/fs/cgroup/job/step/memory.max", "max\n"),
            ("sys/fs/cgroup/job/memory.max", "1000\n"),
            ("sys/fs/cgroup/job/memory.current", "400\n"),
            ("sys/fs/cgroup/job/memory.stat", "anon 100\ninactive_file 300\n"),
        ];
        assert_eq!(room(&files), Some(900));
        assert_eq!(room(&files[..2]), None);
    }

    #[test]
    fn a_version_1_container_sees_its_group_at_the_mount() {
        let files = [
            ("proc/self/cgroup", "5:cpu:/docker/x\n4:memory:/docker/x\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "2000\n"),
            ("sys/fs/cgroup/memory/memory.usage_in_bytes", "500\n"),
        ];
        assert_eq!(room(&files), Some(1500));
    }

    #[test]
    fn sizes_have_three_digits() {
        assert_eq!(
            [0, 999, 1_152_000_000, 23_400_000].map(format_bytes),
            ["0 B", "999 B", "1.15 GB", "23.4 MB"]
        );
    }
}
