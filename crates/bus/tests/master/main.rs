//! The master against scripted bytes and the simulator, on a virtual clock.

mod actions;
mod adam;
mod catalogue;
mod changing_soak;
mod clash;
mod evidence;
mod manuals;
mod network;
mod pipeline;
mod planning;
mod polling;
mod quirks;
mod rig;
mod scan;
mod schedule;
mod serial_faults;
mod soak;
mod tcp_faults;
mod udp;
mod writes;
