//! Calls that run off the event loop, each on a thread of its own so that Node's file I/O pool stays free.

use crate::reply::NodeReply;
use arrowfit_core::{door, job::Job};
use napi::Env;
use napi::bindgen_prelude::*;
use napi_derive::napi;
use std::cell::RefCell;
use std::sync::Arc;
use std::thread::JoinHandle;

const STACK_BYTES: usize = 8 << 20;

type Running = Vec<(Arc<Job>, JoinHandle<()>)>;

thread_local! {
    /// The calls that this JavaScript thread started; `None` until it has a cleanup hook.
    static RUNNING: RefCell<Option<Running>> = const { RefCell::new(None) };
}

/// A worker that is terminated frees its memory, so its calls must have stopped reading by then.
fn stop_all((): ()) {
    let running = RUNNING.take().unwrap_or_default();
    running.iter().for_each(|(job, _)| job.cancel());
    running.into_iter().for_each(|(_, thread)| drop(thread.join()));
}

#[napi]
pub struct BackgroundCall(Arc<Job>);

#[napi]
impl BackgroundCall {
    #[napi(constructor)]
    pub fn new(threads: u32) -> Self {
        Self(Arc::new(Job::new(threads as usize)))
    }

    #[napi]
    pub fn cancel(&self) {
        self.0.cancel();
    }

    #[napi]
    pub fn progress(&self) -> f64 {
        self.0.progress()
    }

    /// Each `Uint8Array` holds a reference that keeps its memory alive until the call ends.
    #[napi(catch_unwind)]
    pub fn start<'e>(
        &self,
        env: &'e Env,
        name: String,
        request: &[u8],
        buffers: Vec<Uint8Array>,
    ) -> Result<Object<'e>> {
        let (deferred, promise) = env.create_deferred()?;
        if RUNNING.with_borrow(Option::is_none) {
            env.add_env_cleanup_hook((), stop_all)?;
        }
        let (job, request) = (Arc::clone(&self.0), request.to_vec());
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
            let lent: Vec<&[u8]> = buffers.iter().map(|buffer| &buffer[..]).collect();
            let reply = door::call(&name, &request, &lent, &job);
            deferred.resolve(move |_| {
                drop(buffers);
                Ok(NodeReply::new(reply, true))
            });
        })?;
        RUNNING.with_borrow_mut(|running| {
            let running = running.get_or_insert_default();
            running.retain(|(_, thread)| !thread.is_finished());
            running.push((Arc::clone(&self.0), thread));
        });
        Ok(promise)
    }
}
