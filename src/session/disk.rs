//! A direct search.

use std::sync::Arc;

use crate::halt::Halt;
use crate::output::{Sink, Totals};
use crate::pipeline::{self, Plan};
use crate::source::{Disk, Source};

pub(super) fn search_disk(plan: Plan, sink: &mut dyn Sink) -> Result<Totals, Halt> {
    let disk: Arc<dyn Source> = Arc::new(Disk);
    pipeline::run(&Arc::new(plan), &disk, sink)
}
