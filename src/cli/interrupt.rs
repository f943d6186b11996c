//! Handles signals: Ctrl-C, the SIGTERM with which a batch system ends a job, and the signals that resource limits raise.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, Mutex};
use std::time::{Duration, Instant};

use crate::{Event, Stage};
use signal_hook::consts::{SIGABRT, SIGINT, SIGTERM};

/// How long the job has to stop by itself. One product with a very large matrix can take longer.
const PATIENCE: Duration = Duration::from_millis(1200);
const POLL: Duration = Duration::from_millis(50);

/// The number of the signal that was received, or 0 if there has been none.
static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);
/// The mean time of an iteration, in milliseconds.
static ITERATION: AtomicU64 = AtomicU64::new(0);
static STAGE: Mutex<Stage> = Mutex::new(Stage::Reading);

/// Makes SIGINT and SIGTERM ask the job to stop. If it takes too long to do so, `give_up` is called and the process ends. Only the first
/// call counts.
pub fn listen(give_up: impl FnOnce() + Send + 'static) {
    static IS_LISTENING: AtomicBool = AtomicBool::new(false);
    if IS_LISTENING.swap(true, Ordering::Relaxed) {
        return;
    }
    let watch = move || {
        let mut asked = None;
        loop {
            std::thread::sleep(POLL);
            if is_asked() && may_be_cut_off(asked.get_or_insert_with(Instant::now).elapsed()) {
                give_up();
                return end_if_asked();
            }
        }
    };
    // Without the watcher or a handler, the signal ends the process at once, which loses no finished frequency.
    if std::thread::Builder::new().stack_size(1 << 18).spawn(watch).is_ok() {
        for signal in [SIGINT, SIGTERM] {
            let _ = signal_hook::flag::register_usize(signal, SIGNAL.clone(), signal as usize);
        }
    }
}

/// Catches SIGXFSZ, so that a file which exceeds `ulimit -f` gives an error like a full disk instead of ending the process.
pub fn survive_file_limit() {
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
}

/// Under `ulimit -v`, turns an abort into exit status 2 instead of a crash with a core dump. Solves are planned within
/// that limit, but any small allocation may still exceed it, and Rust then reports the failure and aborts.
pub fn refuse_at_address_space_limit() {
    let limits = std::fs::read_to_string("/proc/self/limits").unwrap_or_default();
    let soft_limit =
        limits.lines().find_map(|line| line.strip_prefix("Max address space")?.split_whitespace().next());
    if soft_limit.is_some_and(|limit| limit != "unlimited") {
        let _ = signal_hook::flag::register_conditional_shutdown(SIGABRT, 2, Arc::new(true.into()));
    }
}

/// Records the job's stage and its time per iteration, and stops the job once a signal has been received.
pub fn observe(event: Event<'_>) -> ControlFlow<()> {
    match event {
        Event::Stage(stage, _) => enter(stage),
        Event::Iteration(step) => {
            ITERATION.store((1e3 * step.seconds) as u64 / step.iteration.max(1) as u64, Ordering::Relaxed)
        }
        _ => {}
    }
    if is_asked() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
}

pub fn enter(stage: Stage) {
    // Gmsh and its files must be cleared away before any command ends.
    if stage == Stage::Tessellating {
        listen(|| ());
    }
    if let Ok(mut current) = STAGE.lock() {
        *current = stage;
    }
}

/// Whether the process may end now, having `waited` for the job to stop. Preparing the input has nothing to save,
/// writing must finish, Gmsh must be cleared away, and a solve needs a few more products to have an iterate to save.
fn may_be_cut_off(waited: Duration) -> bool {
    match STAGE.lock().map_or(Stage::Solving, |stage| *stage) {
        Stage::Reading | Stage::Joining | Stage::Remeshing => waited > 2 * POLL,
        Stage::Writing | Stage::Tessellating => waited > 30 * PATIENCE,
        Stage::Solving => waited > PATIENCE + 6 * Duration::from_millis(ITERATION.load(Ordering::Relaxed)),
        _ => waited > PATIENCE,
    }
}

pub fn is_asked() -> bool {
    SIGNAL.load(Ordering::Relaxed) != 0
}

/// If a signal was received, ends the process as that signal would have, so that a shell's loop or a batch system sees it.
pub fn end_if_asked() {
    let signal = SIGNAL.load(Ordering::Relaxed) as i32;
    if signal != 0 {
        let _ = signal_hook::low_level::emulate_default_handler(signal);
        std::process::exit(128 + signal);
    }
}
