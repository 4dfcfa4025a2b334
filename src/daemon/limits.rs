//! How much the daemon may take, and for how long.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};

const MOST_MEMORY_BY_DEFAULT: u64 = 4 << 30;
pub(super) const DEFAULT_IDLE: Duration = Duration::from_secs(3600);

/// `None` leaves a limit as it is.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Limits {
    pub memory: Option<usize>,
    pub watches: Option<usize>,
    pub idle: Option<Duration>,
}

pub(super) fn default_memory() -> usize {
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limit = cgroup_limit(&groups, Path::new("/sys/fs/cgroup"));
    let available = super::system::physical_memory().min(limit.unwrap_or(u64::MAX));
    (available / 4).min(MOST_MEMORY_BY_DEFAULT).try_into().unwrap_or(1 << 30)
}

/// The lowest memory limit of this process's control group and those above it.
fn cgroup_limit(groups: &str, mount: &Path) -> Option<u64> {
    let limits = groups.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, files) = match controllers {
            // Past `memory.high` a process is not killed, but it is slowed to a crawl.
            "" => (mount.to_owned(), &["memory.max", "memory.high"][..]),
            "memory" => (mount.join("memory"), &["memory.limit_in_bytes"][..]),
            _ => return None,
        };
        let read = |file: PathBuf| std::fs::read_to_string(file).ok()?.trim().parse().ok();
        let lowest =
            |group: &Path| files.iter().filter_map(|file| read(mount.join(group).join(file))).min();
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(lowest).min()
    });
    limits.min()
}

/// A number of seconds, or a number with `ms`, `s`, `m`, `h` or `d`.
pub(super) fn parse_duration(text: &str) -> Result<Duration, String> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let units = [("ms", 0.001), ("", 1.0), ("s", 1.0), ("m", 60.0), ("h", 3600.0), ("d", 86400.0)];
    let seconds = units.iter().find(|known| known.0 == unit).zip(number.parse::<f64>().ok());
    (seconds.and_then(|(unit, number)| Duration::try_from_secs_f64(number * unit.1).ok()))
        .filter(|time| !time.is_zero())
        .ok_or_else(|| format!("{text:?} is not a time such as 90s, 30m or 2h"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_cgroup_limit_above_the_process_counts() {
        let mount = tempfile::tempdir().unwrap();
        let files = [
            ("a/b/memory.max", "max\n"),
            ("a/memory.max", "3000\n"),
            ("a/memory.high", "4000\n"),
            ("c/memory.max", "max\n"),
            ("c/memory.high", "2000\n"),
            ("memory.max", "5000\n"),
            ("memory/memory.limit_in_bytes", "700\n"),
        ];
        for (path, limit) in files {
            let path = mount.path().join(path);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, limit).unwrap();
        }
        assert_eq!(cgroup_limit("0::/a/b\n", mount.path()), Some(3000));
        assert_eq!(cgroup_limit("0::/c/d\n", mount.path()), Some(2000));
        assert_eq!(cgroup_limit("5:cpu:/x\n4:memory:/docker/x\n", mount.path()), Some(700));
        assert_eq!(cgroup_limit("", mount.path()), None);
    }

    #[test]
    fn times_take_a_unit() {
        assert_eq!(parse_duration("1.5m"), Ok(Duration::from_secs(90)));
        assert_eq!(parse_duration("20"), Ok(Duration::from_secs(20)));
        assert!(["", "0", "-1s", "2w", "h"].iter().all(|text| parse_duration(text).is_err()));
    }
}
