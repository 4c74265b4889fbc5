//! The master against scripted bytes and the simulator, on a virtual clock.

mod adam;
mod manuals;
mod planning;
mod rig;
mod scan;
mod schedule;
mod serial_faults;
mod soak;
mod tcp_faults;
mod writes;
