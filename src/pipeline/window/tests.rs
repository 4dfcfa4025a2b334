//! The window alone, with jobs that end in a chosen order.

use crossbeam_channel::Receiver;

use super::*;
use crate::pipeline::query::Query;

/// A window in which a job is running for each of `is_chunk`, in output order.
fn running<const N: usize>(
    mut query: Query,
    is_chunk: [bool; N],
) -> (Window, [JobId; N], Receiver<Piece>) {
    (query.walk.cwd, query.pattern.patterns) = ("/".into(), vec!["x".into()]);
    let plan = Plan::new(&query).unwrap();
    let jobs = (0..N).filter_map(|root| Job::new(Items::Roots, root..root + 1)).collect();
    let (sender, sent) = crossbeam_channel::unbounded();
    let window = Window::new(jobs, sender, &plan, 1);
    for (slot, is_chunk) in window.state.lock().slots.iter_mut().rev().zip(is_chunk) {
        slot.is_chunk = is_chunk;
    }
    let job_ids = is_chunk.map(|_| window.finish_and_take_next(None).unwrap().0);
    (window, job_ids, sent)
}

fn in_any_order() -> Query {
    Query { order: Order::Any, ..Query::default() }
}

fn output(text: &str) -> Batch {
    let piece = Piece::Output { bytes: text.into(), opens_file: false };
    Batch { pieces: vec![piece], ..Batch::default() }
}

fn finish(window: &Window, job_id: JobId, batch: Batch) {
    window.record(&mut window.state.lock(), job_id, JobResult { batch, next: Vec::new() }, true);
}

fn may_go_on(window: &Window, job_id: JobId) -> bool {
    let state = window.state.lock();
    state.may_go_on(state.position(job_id).unwrap())
}

fn printed(sent: &Receiver<Piece>) -> String {
    let text = |piece| match piece {
        Piece::Output { bytes, .. } => String::from_utf8(bytes).unwrap(),
        other => panic!("{other:?}"),
    };
    sent.try_iter().map(text).collect()
}

#[test]
fn a_whole_file_overtakes_but_not_one_that_is_half_out() {
    let (window, [slow, early, late], sent) = running(in_any_order(), [false; 3]);
    finish(&window, early, output("early "));
    window.emit(slow, output("first-half "));
    finish(&window, late, output("late"));
    finish(&window, slow, output("second-half "));
    assert_eq!(printed(&sent), "early first-half second-half late");
}

#[test]
fn chunks_neither_overtake_nor_are_parted() {
    let (window, [slow, file, head, tail, late], sent) =
        running(in_any_order(), [false, false, true, true, false]);
    finish(&window, head, output("head "));
    finish(&window, file, output("file "));
    finish(&window, slow, output("slow "));
    finish(&window, late, output("late"));
    finish(&window, tail, output("tail "));
    assert_eq!(printed(&sent), "file slow head tail late");
}

#[test]
fn too_much_parked_output_holds_back_every_job_but_the_first() {
    let (window, [first, second, third], _sent) = running(Query::default(), [false; 3]);
    finish(&window, third, output(&"x".repeat(BUDGET)));
    assert!(may_go_on(&window, first));
    assert!(!may_go_on(&window, second));
}

#[test]
fn output_that_a_success_drops_holds_back_no_earlier_job() {
    let mut query = Query::default();
    query.output.quiet = true;
    let (window, [_, second, winner, later], _sent) = running(query, [false; 4]);
    finish(&window, later, output(&"x".repeat(BUDGET)));
    let totals = Totals { successes: 1, ..Totals::default() };
    finish(&window, winner, Batch { totals, ..Batch::default() });
    assert!(may_go_on(&window, second));
}
