//! The terminal: results on stdout; progress, warnings and errors on stderr.

use std::collections::HashSet;
use std::io::{ErrorKind, IsTerminal, Write};
use std::sync::Mutex;
use std::time::Duration;

use efie_solve::__private::{Event, Printed, format_frequency, printable};
use efie_solve::Error;
use indicatif::{ProgressBar, ProgressStyle};

use crate::Result;

pub struct Console {
    /// Hidden unless stderr is a terminal.
    bar: ProgressBar,
    frequency: Mutex<String>,
    warned: Mutex<HashSet<String>>,
}

impl Console {
    pub fn new(quiet: bool) -> Self {
        let bar = if quiet || !std::io::stderr().is_terminal() {
            ProgressBar::hidden()
        } else {
            ProgressBar::new_spinner()
        };
        Self { bar, frequency: Mutex::default(), warned: Mutex::default() }
    }

    pub fn event(&self, event: Event<'_>) {
        match event {
            Event::Warning(warning) => self.warn(warning),
            _ if self.bar.is_hidden() => {}
            Event::Frequency { frequency, done, total } => {
                if let (Ok(mut shown), true) = (self.frequency.lock(), total > 1) {
                    *shown = format!("[{}/{total}] {}: ", done + 1, format_frequency(frequency));
                }
            }
            Event::Stage(name, steps) => {
                let template = if steps > 0 {
                    "{prefix} {bar:30} {percent}%, {eta} left"
                } else {
                    "{prefix} {spinner} {elapsed} {msg}"
                };
                self.bar.set_style(
                    ProgressStyle::with_template(template)
                        .unwrap_or_else(|_| ProgressStyle::default_spinner()),
                );
                self.bar.set_prefix(format!(
                    "{}{name}",
                    self.frequency.lock().map(|shown| shown.clone()).unwrap_or_default()
                ));
                self.bar.set_message("");
                self.bar.set_length(steps as u64);
                self.bar.reset();
                self.bar.enable_steady_tick(Duration::from_millis(150));
            }
            Event::Advance => self.bar.inc(1),
            Event::Residual(step) => {
                self.bar.set_message(format!("iteration {}, residual {:.1e}", step.iteration, step.residual))
            }
        }
    }

    /// Says each warning once.
    pub fn warn(&self, warning: &str) {
        if self.warned.lock().is_ok_and(|mut warned| warned.insert(warning.into())) {
            self.say("warning", warning);
        }
    }

    pub fn error(&self, message: &str) {
        self.say("error", message);
    }

    fn say(&self, kind: &str, message: &str) {
        // If stderr is closed there is nobody to tell.
        self.bar.suspend(|| drop(writeln!(std::io::stderr(), "{kind}: {}", printable(message))));
    }

    /// Prints the result and returns the exit status.
    pub fn finish(&self, result: Result<Printed>, json: bool) -> u8 {
        self.bar.finish_and_clear();
        let printed = match result {
            Ok(printed) => printed,
            Err(error) => {
                self.error(&error.to_string());
                return if matches!(
                    error,
                    Error::File { .. } | Error::Input(_) | Error::Memory(_) | Error::Singular(_)
                ) {
                    2
                } else {
                    1
                };
            }
        };
        match std::io::stdout().write_all(if json { &printed.json } else { &printed.text }.as_bytes()) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                self.error(&format!("cannot print the summary: {error}"));
                1
            }
            _ if printed.converged => 0,
            _ => 3,
        }
    }
}
